"""Lagged products of one series, summed a run of values at a time."""

import cython
from cython.cimports.libc.math import ldexp
from cython.cimports.libc.string import memmove, memset
from cython.cimports.river_laser._core.common.fused import has_fma
from cython.cimports.river_laser._core.common.pair import both, half, load, pair, plus, times
from cython.cimports.river_laser._core.variance.records import MAX_LAG, Lags


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _multiply(
    values: cython.p_const_double, count: cython.Py_ssize_t, products: cython.p_double
) -> cython.void:
    """Add the products at lags 1 to 32. The inner loop is shaped for the compiler to vectorise."""
    sums = cython.declare(cython.double[32])
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    memset(sums, 0, 8 * MAX_LAG)
    for i in range(count):
        for j in range(MAX_LAG):
            sums[j] += values[i] * values[i + j - MAX_LAG]
    for j in range(MAX_LAG):
        products[MAX_LAG - j] += sums[j]


def _multiply_fused(
    values: cython.p_const_double, count: cython.Py_ssize_t, products: cython.p_double
) -> None:
    _multiply(values, count, products)


def settle(lags: cython.pointer[Lags], above: cython.pointer[Lags]) -> None:
    """Sum the waiting values, and queue the means of their pairs in `above`, if there is one."""
    count: cython.int = lags.waiting
    values: cython.p_double = lags.values + MAX_LAG
    queue: cython.p_double
    total: pair = both(0, 0)
    squares: pair = both(0, 0)
    two: pair
    i: cython.int
    if has_fma():
        _multiply_fused(values, count, lags.products)
    else:
        _multiply(values, count, lags.products)
    for i in range(0, count, 2):
        two = load(values + i) if i + 1 < count else both(values[i], 0)
        total, squares = plus(total, two), plus(squares, times(two, two))
    lags.products[0] += half(squares, 0) + half(squares, 1)

    # The sums of the later and the earlier members of the pairs at each lag.
    later: cython.double = half(total, 0) + half(total, 1)
    earlier: cython.double = later
    unpaired: cython.int = 0
    for i in range(MAX_LAG + 1):
        if i > lags.known and unpaired < count:
            later -= values[unpaired]
            unpaired += 1
        if i:
            earlier += values[-i] - values[count - i]
        lags.linear[i] += later + earlier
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
