"""Finds the seasonal periods of a series. See docs/methods/drift.md."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from river_laser._core.season.spectrum import comb, explained, harmonic_test

LEAST_CYCLES = 3
# A new period needs this log evidence, plus the log of the number of candidates.
_BAR = 12.0
# A period that is already in use, or that the calendar suggests, needs only this.
_LIKELY_BAR = 8.0
# Phases must agree across cycles by this many standard errors, which a few spikes cannot reach.
_AGREEMENT = 3.0
# The best few periods from the comb filter are tested, if they have this share of the evidence.
_PROPOSALS, _PROPOSAL_SHARE = 2, 0.6
# A likely period wins over the best one if its sum of squares is within this many noise variances.
_FAVOUR = 12.0
_CALENDAR = (7, 12, 24, 48, 52, 60, 96, 144, 168, 288, 336, 365, 672, 720, 1440, 2016, 8760, 10080)
# A divisor is a period of its own if it has this share of the power, and fits this many times.
_INNER_SHARE, _INNER_TIMES = 0.3, 5
# Values are clipped at this many times the range of the middle 98%, which limits sentinels.
_REACH = 3
# Two periods share one profile if their least common multiple is at most this times the longer.
COMMON_CYCLES = 8
# A sideband lies within this share of the spacing of harmonics. A week modulating a day is at 1 /
# 7.
_SIDEBAND = 0.1
_MOST_PASSES = 4


def find_periods(values: Any, likely: tuple = ()) -> tuple:
    """The periods, in rising order. Missing values are NaN."""
    x = _standardised(values)
    if x is None:
        return ()
    longest, found = len(x) // LEAST_CYCLES, []
    bar = _BAR + math.log(longest)
    waiting = [(period, _LIKELY_BAR) for period in sorted(set(likely)) if 2 <= period <= longest]
    proposed, held = (
        False,
        2 * int(np.count_nonzero(values[1:] == values[: len(values) - 1])) > len(x),
    )
    while len(found) < _MOST_PASSES and (waiting or not proposed) and x @ x > 1e-16 * len(x):
        if not waiting:
            waiting = [(period, bar) for period in _proposals(x, _PROPOSAL_SHARE * bar)]
            proposed = True
        elif period := _confirmed(x, *waiting.pop(0), likely, found, held):
            found.append(period)
            x = x - _folded(x, period)
            waiting, proposed = [item for item in waiting if item[1] < bar], False
    return _simplest(found, longest)


def _standardised(values: Any) -> Any:
    """Fill gaps, clip outliers, detrend and scale to about 1. Return `None` if nothing is left."""
    present = np.flatnonzero(values == values)
    if len(present) < 4 * LEAST_CYCLES or 2 * len(present) < present[len(present) - 1] - present[0]:
        return None
    x = values[present] / 4
    ordered = np.sort(x)
    tail = len(x) // 100 + 1
    low, middle, high = ordered[tail], ordered[len(x) // 2], ordered[len(x) - 1 - tail]
    reach = _REACH * min(high - low, 1e300) or ordered[len(x) - 1] - ordered[0]
    if not reach > 1e-300:
        return None
    x = np.minimum(np.maximum(x - middle, -reach), reach) / reach
    if len(x) <= present[len(x) - 1] - present[0]:
        x = np.interp(np.arange(present[0], present[len(x) - 1] + 1), present, x)
    times = np.arange(len(x)) - (len(x) - 1) / 2
    return x - x.sum() / len(x) - times * ((times @ x) / (times @ times))


def _folded(x: Any, period: int) -> Any:
    """Replace each value by the mean of its phase."""
    phases = np.arange(len(x)) % period
    return (np.bincount(phases, x) / np.bincount(phases))[phases]


def _whitened(x: Any, noise: Any) -> Any:
    """The innovations of x under the AR(1) of `noise`."""
    last = len(x) - 1
    rho = (noise[1:] @ noise[:last]) / ((noise @ noise) or 1)
    y = np.concatenate(([0.0], x[1:] - max(rho, 0.0) * x[:last]))
    return y - y.sum() / len(y)


def _periodogram(y: Any, size: int) -> Any:
    spectrum = np.fft.rfft(y, size)
    return spectrum.real**2 + spectrum.imag**2


def _proposals(x: Any, least: float) -> list:
    size = 1 << (2 * len(x) - 1).bit_length()
    scores = comb(_periodogram(_whitened(x, x), size), len(x) // LEAST_CYCLES)
    found = []
    while len(found) < _PROPOSALS and scores.max() > least:
        best = int(scores.argmax())
        found.append(best)
        scores[best - best // 20 : best + best // 20 + 1] = 0
    return found


def _tested(y: Any, period: int) -> tuple:
    cycles = len(y) // period
    return harmonic_test(_periodogram(y[len(y) - cycles * period :], cycles * period), cycles)


def _confirmed(x: Any, start: int, bar: float, likely: tuple, found: list, held: bool) -> int:
    """The best period near `start`, or a divisor that has most of its power; 0 if it fails."""
    y = _whitened(x, x - _folded(x, start))
    # A seasonal peak occurs in every cycle, so clip at the size that only one value per cycle
    # reaches.
    reach = np.partition(np.abs(y), len(y) - len(y) // start)[len(y) - len(y) // start]
    y = np.minimum(np.maximum(y, -reach), reach)
    y -= y.sum() / len(y)
    evidence, harmonics, excess = _tested(y, start)
    period = _best_nearby(y, start, harmonics, likely)
    if period != start and start in likely and _misfit(x, start) < _misfit(x, period):
        # A clock change favours a period next to the true one, but not between consecutive cycles.
        period = start
    if period != start:
        evidence, harmonics, excess = _tested(y, period)
    if evidence < bar or any(_is_sideband(period, excess, other) for other in found):
        return 0
    # Held values create aliases of each frequency, which inflate the evidence.
    doubtful = held and 2 * explained(y, period, period) < y @ y
    if _agreement(y, period) < _AGREEMENT * (2 if doubtful else 1):
        return 0
    return _inner(period, excess)


def _is_sideband(period: int, excess: Any, other: int) -> bool:
    """Whether the main frequency is a sideband of another period, whose amplitude varies."""
    harmonic = int(excess.argmax()) * other / period
    beside = harmonic > 0.5 and abs(harmonic - round(harmonic)) < _SIDEBAND
    return period % other != 0 and beside


def _misfit(x: Any, period: int) -> float:
    return float(np.abs(x[period:] - x[: len(x) - period]).mean())


def _best_nearby(y: Any, start: int, harmonics: int, likely: tuple) -> int:
    longest, fits = len(y) // LEAST_CYCLES, {start: explained(y, start, harmonics)}
    best, step = start, max(start * start // (8 * len(y)), 1)
    while step:
        before = best
        for period in (before - step, before + step):
            if period not in fits and 2 <= period <= longest:
                fits[period] = explained(y, period, harmonics)
                best = period if fits[period] > fits[best] else best
        step = step if best != before and abs(best - start) < start // 10 else step // 2
    slack = _FAVOUR * (y @ y - fits[best]) / (len(y) - best)
    for period in (*_CALENDAR, *likely):
        near = abs(period - best) <= (best + 12) // 25 and period <= longest
        if near and explained(y, period, harmonics) >= fits[best] - slack:
            return int(period)
    return best


def _agreement(y: Any, period: int) -> float:
    """A self-normalised sum of each value times those of its phase in the other cycles."""
    phases = np.arange(len(y)) % period
    products = y * (np.bincount(phases, y)[phases] - y)
    return float(products.sum() / (math.sqrt(products @ products) or 1))


def _inner(period: int, excess: Any) -> int:
    """The divisor whose harmonics hold far more than their share of the power, or the period."""
    total, best, best_score = excess.sum(), period, 0.0
    for times in range(2, len(excess)):
        if period % times == 0 and period > times and total > 0:
            share = excess[::times].sum() / total
            score = share * math.log(times)
            if share >= min(max(_INNER_SHARE, 2 / times), 0.9) and score > best_score:
                best, best_score = period // times, score
    return best


def _simplest(found: list, longest: int) -> tuple:
    """Simplify the periods. One that shares a short cycle with the first is a harmonic of it."""
    periods = set(found[:1])
    for period in found[1:]:
        common = math.lcm(found[0], period)
        shared = common <= COMMON_CYCLES * max(found[0], period)
        if not shared or common <= longest:
            periods.add(common if shared else period)
    inner = {a for a in periods for b in periods if b % a == 0 and a < b < _INNER_TIMES * a}
    return tuple(sorted(periods - inner))
