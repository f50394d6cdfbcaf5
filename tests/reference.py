"""Slow, literal definitions that the package is tested against."""

import itertools
import math

import numpy as np


def power_span(n, Psi, psi):
    return min(math.floor(Psi * n**psi), n - 1)


def power_taper(n, Theta, theta):
    return min(math.ceil(Theta * n**theta), n)


def ramped(intended, phi):
    """The paper's s'_n, from its s_n."""
    spans = [intended[0]]
    for before, now in itertools.pairwise(intended):
        spans.append(spans[-1] + 1 if before <= spans[-1] + 1 < phi * before else now)
    return spans


def power_spans(length, Psi, psi, phi=1):
    return ramped([power_span(n, Psi, psi) for n in range(1, length + 1)], phi)


def lags(n):
    return np.abs(np.subtract.outer(np.arange(n), np.arange(n))).astype(float)


def window(spans, taper, q):
    """W_n(i, j), written out."""
    n = len(spans)
    later = np.maximum.outer(np.arange(n), np.arange(n))
    return (1 - (lags(n) / taper) ** q) * (lags(n) <= np.asarray(spans)[later])


def double_sum(x, weights, mean=None):
    """(1 / n) * the sum of weights[i, j] * (x[i] - mean) * (x[j] - mean), for values or rows."""
    x = np.asarray(x, dtype=float)
    centred = x - (x.mean(axis=0) if mean is None else mean)
    return centred.T @ weights @ centred / len(x)


def laser(x, spans, taper, q, mean=None):
    return double_sum(x, window(spans[: len(x)], taper, q), mean)


def nuisance(x, spans, taper, q):
    return double_sum(x, window(spans[: len(x)], taper, 1) * lags(len(x)) ** q)


def laser_by_lag(x, spans, taper, q):
    """The same double sum, a lag at a time, for streams too long for a matrix."""
    centred, spans = x - x.mean(), np.asarray(spans)
    total = centred @ centred
    for k in range(1, spans.max() + 1):
        total += 2 * (1 - (k / taper) ** q) * ((centred[k:] * (spans[k:] >= k)) @ centred[:-k])
    return total / len(x)


def paper_selector(x, q, Psi, Theta):
    """Yield the span, taper, estimate and nuisance estimate of the paper's automatic algorithm."""
    spans, wide_spans, taper = [0], [0], 1
    variance = moment = 0.0
    for n in range(2, len(x) + 1):
        size = (abs(moment / variance) if variance else 0) ** (2 / (2 * q + 1))
        size *= n ** (1 / (2 * q + 1))
        spans.append(spans[-1] + (spans[-1] < max(math.floor(Psi * size), 5)))
        taper += taper < max(math.floor(Theta * size), 5)
        wide = n**0.5 if n <= 1000 else max(1000**0.5, (1 + q) * n ** (1 / 3))
        wide_spans.append(math.floor(wide))
        variance = laser(x[:n], spans, taper, q)
        moment = nuisance(x[:n], wide_spans, math.ceil(wide), q)
        yield spans[-1], taper, variance, moment


def variance_constant(Psi, Theta, q, phi):
    """The paper's limit of the scaled variance, at the optimal exponents."""
    psi = 1 / (2 * q + 1)
    first, second = psi * q + psi + 1, 2 * psi * q + psi + 1
    if phi == 1:
        return (
            4 * Psi / (psi + 1)
            - 8 * Psi ** (q + 1) / Theta**q / ((q + 1) * first)
            + 4 * Psi ** (2 * q + 1) / Theta ** (2 * q) / ((2 * q + 1) * second)
        )
    middle = (phi ** (q + 2) - 1) / ((phi - 1) * (q + 1) * (q + 2) * first)
    last = (phi ** (2 * q + 2) - 1) / ((phi - 1) * (q + 1) * (2 * q + 1) * second)
    return (
        2 * Psi * (phi + 1) / (psi + 1)
        - 8 * Psi ** (q + 1) / Theta**q * middle
        + 2 * Psi ** (2 * q + 1) / Theta ** (2 * q) * last
    )
