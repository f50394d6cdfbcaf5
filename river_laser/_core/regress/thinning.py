"""Reduces a solved programme to a weighted sample of its rows, and the rows' scores."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import fabs, sqrt
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.river_laser._core.common.dense import Item, select
from cython.cimports.river_laser._core.common.memory import doubles, require
from cython.cimports.river_laser._core.common.vectors import dot
from cython.cimports.river_laser._core.regress.programme import Programme
from cython.cimports.river_laser._core.regress.simplex import Simplex

# This share of the sample is spread over all rows, in case the fit moves far. The rest favours
# the rows near the fit, which decide where it goes next.
_EVEN_SHARE = cython.declare(cython.double, 0.3)
# Nearness is 1 / (a row's rank + this times sqrt(tau (1 - tau))), the scale on which the fit moves.
_NEAREST = cython.declare(cython.double, 0.005)
# If the fresh rows all pull one way, the fit will move far. More is then spread evenly,
_EVEN_SHARE_MOVING = cython.declare(cython.double, 0.6)
# and this much more counts as near.
_NEAREST_MOVING = cython.declare(cython.double, 0.3)
# How often the other rows' inclusion probabilities are raised to make up for those capped at 1.
_MOST_ROUNDS = cython.declare(cython.int, 8)
# Distances are ranked in 512 bins, eight to a doubling. The median falls in this one.
_MEDIAN_BIN = cython.declare(cython.longlong, 400)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _bin(ratio: cython.double) -> cython.longlong:
    bits: cython.longlong = 0
    memcpy(cython.address(bits), cython.address(ratio), 8)
    return min(max((bits >> 49) - (1023 << 3) + _MEDIAN_BIN, 0), 511)


@cython.cfunc
def _importances(
    rows: Programme, residuals: cython.p_double, bins: cython.p_short, out: cython.p_double
) -> cython.int:
    """Write each row's importance, and its bin among the signed distances from the fit."""
    n: cython.Py_ssize_t = rows.n_loaded
    weights: cython.p_double = residuals + 2 * n
    sample = cython.declare(Item[63])
    masses = cython.declare(cython.double[512])
    nearness = cython.declare(cython.double[512])
    total: cython.double = 0
    rank: cython.double = 0
    nearest: cython.double = _NEAREST * sqrt(rows.tau * (1 - rows.tau))
    mean: cython.double = 0
    i: cython.Py_ssize_t
    k: cython.Py_ssize_t
    pull: cython.double = 0
    most_pull: cython.double = 1e-300
    for i in range(rows.n_kept, n):
        pull += residuals[n + i]
        most_pull += fabs(residuals[n + i])
    moving: cython.double = (pull / most_pull) ** 2
    even: cython.double = _EVEN_SHARE + moving * (_EVEN_SHARE_MOVING - _EVEN_SHARE)
    nearest += _NEAREST_MOVING * moving
    for k in range(63):
        i = k * n // 63
        sample[k] = Item(fabs(residuals[i]) / rows.norms[i], 1, i)
    # An odd factor keeps tied data off the edges of the bins.
    unit: cython.double = 1.0471 / (sample[min(select(sample, 63, 32), 62)].key or 1)
    memset(masses, 0, 8 * 512)
    for i in range(n):
        k = _bin(fabs(residuals[i]) / rows.norms[i] * unit)
        masses[k] += weights[i]
        bins[i] = k
    for k in range(512):
        total += masses[k]
    for k in range(512):
        nearness[k] = 1 / (nearest + rank + masses[k] / total / 2)
        rank += masses[k] / total
        mean += nearness[k] * masses[k] / total
    for k in range(512):
        nearness[k] = even + (1 - even) * nearness[k] / mean
    for i in range(n):
        out[i] = weights[i] / total * rows.norms[i] * nearness[bins[i]]
        bins[i] += 512 * (residuals[i] < 0)
    return 0


@cython.cfunc
@cython.exceptval(check=False)
def _to_chances(
    values: cython.p_double, n: cython.Py_ssize_t, wanted: cython.double
) -> cython.void:
    """Scale importances into probabilities of at most 1, which add up to nearly `wanted`."""
    factor: cython.double = 0
    capped: cython.double
    rest: cython.double
    full: cython.double
    i: cython.Py_ssize_t
    for _ in range(_MOST_ROUNDS):
        capped = rest = 0
        for i in range(n):
            full = values[i] * factor >= 1
            capped += full
            rest += (1 - full) * values[i]
        if rest == 0 or capped + factor * rest > 0.97 * wanted:
            break
        factor = (wanted - capped) / rest
    for i in range(n):
        values[i] = min(values[i] * factor, 1.0)


@cython.cfunc
def _tilt(rows: Programme, lost: cython.p_double) -> object:
    """The centres, and the linear term about them that makes up for the `lost` gradient."""
    n: cython.Py_ssize_t = rows.n_loaded
    size: cython.Py_ssize_t = rows.size
    k: cython.Py_ssize_t
    tilt = np.zeros((2, size))
    out: cython.p_double = doubles(tilt, 2 * size)
    for k in range(size):
        out[k] = rows.centres[k]
        if rows.inverse_scales[k]:
            out[size + k] = rows.linear[k] + dot(rows.columns + k * n, lost, n)
            out[size + k] /= rows.inverse_scales[k]
    return tilt


def thin(solver: Simplex, diagnosis: Any, wanted: int, offset: float) -> tuple:
    """Draw a systematic sample of about `wanted` rows, for which the current fit stays optimal.

    `offset` is the sample's random start. Return the reweighted rows as bytes, their indices, their
    inclusion probabilities, and the new tilt.
    """
    rows: Programme = solver.programme
    n: cython.Py_ssize_t = rows.n_loaded
    size: cython.Py_ssize_t = rows.size
    residuals: cython.p_double = doubles(diagnosis, 3 * n)
    shares: cython.p_double = residuals + n
    work = np.empty((3, n))
    chances: cython.p_double = doubles(work, 3 * n)
    lost: cython.p_double = chances + n
    bins: cython.p_short = cython.cast(cython.p_short, chances + 2 * n)
    levels = cython.declare(cython.double[1025])
    level: cython.double
    i: cython.Py_ssize_t
    k: cython.Py_ssize_t
    require(n > 0)
    rows.measure()
    _importances(rows, residuals, bins, chances)
    _to_chances(chances, n, wanted)
    for k in range(size):
        if solver.basis[k] >= 0:
            chances[solver.basis[k]] = 1

    # Systematic sampling: in bin order, pick a row whenever the summed probability passes an
    # integer.
    memset(levels, 0, 8 * 1025)
    for i in range(n):
        levels[bins[i] + 1] += chances[i]
    levels[0] = offset
    for k in range(1024):
        levels[k + 1] += levels[k]
    places = np.empty(n + 1)
    picked: cython.p_double = doubles(places, n + 1)
    count: cython.Py_ssize_t = 0
    keep: cython.bint
    for i in range(n):
        level = levels[bins[i]]
        levels[bins[i]] = level + chances[i]
        keep = (chances[i] >= 1) | (level + chances[i] >= cython.cast(cython.longlong, level) + 1)
        lost[i] = shares[i] * (1 - keep / max(chances[i], 1e-300))
        picked[count] = i
        count += keep

    kept = bytearray(8 * count * (size + 1))
    out: cython.p_double = cython.cast(cython.p_double, cython.cast(cython.p_char, kept))
    for k in range(count):
        i = cython.cast(cython.Py_ssize_t, picked[k])
        memcpy(out, rows.raw(i), 8 * (size + 1))
        out[1] = rows.faded_weight(i) / chances[i]
        out += size + 1
    indices = places[:count].astype(int)
    return bytes(kept), indices, work[0, indices], _tilt(rows, lost)


def grouped_scores(
    solver: Simplex, diagnosis: Any, group: cython.Py_ssize_t, unit: cython.double
) -> Any:
    """Sum the fresh rows' scores (share times z, divided by `unit`) and their signs, by `group`."""
    rows: Programme = solver.programme
    n: cython.Py_ssize_t = rows.n_loaded
    require(group > 0 and n == rows.n_kept + rows.n_fresh)
    shares: cython.p_double = doubles(diagnosis, 3 * n) + n
    weights: cython.p_double = shares + n
    count: cython.Py_ssize_t = (rows.n_fresh + group - 1) // group
    scores, signs = np.zeros((count, rows.size)), np.zeros(count)
    out: cython.p_double = doubles(scores, count * rows.size)
    guide: cython.p_double = doubles(signs, count)
    share: cython.double
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    k: cython.Py_ssize_t
    for k in range(count):
        for i in range(rows.n_kept + k * group, min(rows.n_kept + (k + 1) * group, n)):
            guide[k] += shares[i] / weights[i] if weights[i] else 0
            share = shares[i] / unit
            for j in range(rows.size):
                out[j] += share * rows.columns[j * n + i]
        out += rows.size
    return scores, signs
