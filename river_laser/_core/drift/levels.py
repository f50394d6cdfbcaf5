"""The level of a stream on either side of a change, from a fixed amount of memory."""

import cython
from cython.cimports.libc.math import NAN, fabs
from cython.cimports.river_laser._core.common.dense import kth_largest
from cython.cimports.river_laser._core.drift.levels import CELLS, TIERS, Levels

# A block of one tier is 2 ** _BITS blocks of the tier below.
_BITS = cython.declare(cython.int, 3)
# A block this many median absolute deviations from the median block contains an outlier.
_OUTLIER = cython.declare(cython.double, 12)


def close_blocks(levels: cython.pointer[Levels], position: cython.longlong) -> None:
    tier: cython.int = 1
    k: cython.int
    while tier < TIERS and not position & 7:
        first: cython.Py_ssize_t = (tier - 1) * CELLS + ((position - 8) & (CELLS - 1))
        weight: cython.double = 0
        total: cython.double = 0
        for k in range(8):
            weight += levels.weights[first + k]
        share: cython.double = 1 / weight if weight else 0
        for k in range(8):
            total += levels.means[first + k] * (levels.weights[first + k] * share)
        position >>= _BITS
        cell: cython.Py_ssize_t = tier * CELLS + ((position - 1) & (CELLS - 1))
        levels.means[cell], levels.weights[cell] = total, weight
        tier += 1


def level_between(
    levels: cython.pointer[Levels], start: cython.longlong, stop: cython.longlong
) -> cython.double:
    """The mean of the blocks between two positions, excluding outliers, or NaN if none."""
    means = cython.declare(cython.double[384])
    weights = cython.declare(cython.double[384])
    scratch = cython.declare(cython.double[384])
    count: cython.Py_ssize_t = 0
    tier: cython.int
    i: cython.Py_ssize_t
    stop = min(stop, levels.count)
    for tier in range(TIERS):
        bits: cython.int = _BITS * tier
        closed: cython.longlong = (levels.count - 1) >> bits if tier else levels.count
        block: cython.longlong = min(stop >> bits, closed) - 1
        while block >= max(closed - CELLS, 0) and block << bits >= start:
            i = tier * CELLS + (block & (CELLS - 1))
            if levels.weights[i] > 0:
                means[count], weights[count] = levels.means[i], levels.weights[i]
                count += 1
            stop, block = block << bits, block - 1
    if not count:
        return NAN
    for i in range(count):
        scratch[i] = means[i]
    median: cython.double = kth_largest(scratch, count, count // 2)
    for i in range(count):
        scratch[i] = fabs(means[i] - median)
    # If most blocks are equal, as with rare events, the others are kept as the signal.
    reach: cython.double = _OUTLIER * kth_largest(scratch, count, (count - 1) // 2)
    mean: cython.double = 0
    weight: cython.double = 0
    for i in range(count):
        if not reach or fabs(means[i] - median) <= reach:
            weight += weights[i]
            mean = mean * (1 - weights[i] / weight) + means[i] * (weights[i] / weight)
    return mean
