"""Lagged products of one series, summed a run of values at a time."""

import cython
from cython.cimports.libc.math import ldexp
from cython.cimports.libc.string import memmove
from cython.cimports.river_laser._core.common.pair import both, half, load, pair, plus, times
from cython.cimports.river_laser._core.variance.lag_products import add_lag_products
from cython.cimports.river_laser._core.variance.records import MAX_LAG, Lags


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _sum_of_eight(x: cython.pointer[pair]) -> cython.double:
    two: pair = plus(plus(x[0], x[1]), plus(x[2], x[3]))
    return half(two, 0) + half(two, 1)


def settle(lags: cython.pointer[Lags], above: cython.pointer[Lags]) -> None:
    """Sum the waiting values, and queue the means of their pairs in `above`, if there is one."""
    count: cython.int = lags.waiting
    values: cython.p_double = lags.values + MAX_LAG
    queue: cython.p_double
    totals = cython.declare(pair[4])
    squares = cython.declare(pair[4])
    i: cython.int
    j: cython.int
    two: pair
    # How much the earlier members of the pairs at each lag exceed the run's own sum.
    excess = cython.declare(cython.double[33])
    running: cython.double = 0
    excess[0] = 0
    for i in range(1, MAX_LAG + 1):
        running += values[-i] - values[count - i]
        excess[i] = running
    add_lag_products(values, count, lags.products)
    for j in range(4):
        totals[j] = squares[j] = both(0, 0)
    for i in range(count // 8):
        for j in range(4):
            two = load(values + 8 * i + 2 * j)
            totals[j], squares[j] = plus(totals[j], two), plus(squares[j], times(two, two))
    total: cython.double = _sum_of_eight(totals)
    lags.products[0] += _sum_of_eight(squares)
    for i in range(count - count % 8, count):
        total += values[i]
        lags.products[0] += values[i] * values[i]

    later: cython.double = total
    unpaired: cython.int = 0
    for i in range(lags.known + 1):
        lags.linear[i] += 2 * total + excess[i]
        lags.pairs[i] += count
    for i in range(lags.known + 1, MAX_LAG + 1):
        if unpaired < count:
            later -= values[unpaired]
            unpaired += 1
        lags.linear[i] += later + total + excess[i]
        lags.pairs[i] += count - unpaired

    if above:
        queue = above.values + MAX_LAG + above.waiting
        for i in range(count // 2):
            queue[i] = (values[2 * i] + values[2 * i + 1]) / 2
        above.waiting += count // 2
    memmove(lags.values, lags.values + count, 8 * MAX_LAG)
    lags.known, lags.waiting = min(lags.known + count, MAX_LAG), 0


def restate(lags: cython.pointer[Lags], step: cython.double, bits: cython.int) -> None:
    """Subtract `step` from every value, then divide it by 2**bits."""
    factor: cython.double = ldexp(1.0, -bits)
    first: cython.int = MAX_LAG - lags.known
    i: cython.int
    for i in range(first, MAX_LAG + lags.waiting):
        lags.values[i] = (lags.values[i] - step) * factor
    for i in range(MAX_LAG + 1):
        lags.products[i] += step * (step * lags.pairs[i] - lags.linear[i])
        lags.products[i] *= factor * factor
        lags.linear[i] = (lags.linear[i] - 2 * step * lags.pairs[i]) * factor
