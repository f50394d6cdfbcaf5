"""Lagged products of one series, summed a run of values at a time."""

import cython
from cython.cimports.libc.math import ldexp
from cython.cimports.libc.string import memmove
from cython.cimports.river_laser._core.fused import has_fma
from cython.cimports.river_laser._core.pair import both, half, load, pair, plus, times
from cython.cimports.river_laser._core.records import MAX_LAG, Lags


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _multiply(
    values: cython.p_const_double, count: cython.Py_ssize_t, products: cython.p_double
) -> cython.void:
    """Add the products at lags 1 to 32, sixteen at a time so that their sums stay in registers."""
    sums = cython.declare(pair[8])
    current: pair
    top: cython.int
    j: cython.int
    i: cython.Py_ssize_t
    for top in range(16, MAX_LAG + 1, 16):
        for j in range(8):
            sums[j] = both(0, 0)
        for i in range(count):
            current = both(values[i], values[i])
            for j in range(8):
                sums[j] = plus(sums[j], times(current, load(values + i - top + 2 * j)))
        for j in range(8):
            products[top - 2 * j] += half(sums[j], 0)
            products[top - 2 * j - 1] += half(sums[j], 1)


def _multiply_fused(
    values: cython.p_const_double, count: cython.Py_ssize_t, products: cython.p_double
) -> None:
    _multiply(values, count, products)


def settle(lags: cython.pointer[Lags], above: cython.pointer[Lags]) -> None:
    """Sum the waiting values, and queue the means of their pairs in `above`, if there is one."""
    count: cython.int = cython.cast(cython.int, lags.waiting)
    values: cython.p_double = lags.values + MAX_LAG
    queue: cython.p_double
    moments: pair = both(0, 0)
    i: cython.int
    if has_fma():
        _multiply_fused(values, count, lags.products)
    else:
        _multiply(values, count, lags.products)
    for i in range(count):
        moments = plus(moments, both(values[i], values[i] * values[i]))
    lags.products[0] += half(moments, 1)

    # The sums of the later and the earlier members of the pairs at each lag.
    later: cython.double = half(moments, 0)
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
        queue = above.values + MAX_LAG + cython.cast(cython.int, above.waiting)
        for i in range(count // 2):
            queue[i] = (values[2 * i] + values[2 * i + 1]) / 2
        above.waiting += count // 2
    memmove(lags.values, lags.values + count, 8 * MAX_LAG)
    lags.known, lags.waiting = min(lags.known + count, 1.0 * MAX_LAG), 0


def restate(lags: cython.pointer[Lags], step: cython.double, bits: cython.int) -> None:
    """Subtract `step` from every value, then divide it by 2**bits."""
    factor: cython.double = ldexp(1.0, -bits)
    first: cython.int = cython.cast(cython.int, MAX_LAG - lags.known)
    i: cython.int
    for i in range(first, MAX_LAG + cython.cast(cython.int, lags.waiting)):
        lags.values[i] = (lags.values[i] - step) * factor
    for i in range(MAX_LAG + 1):
        lags.products[i] += step * (step * lags.pairs[i] - lags.linear[i])
        lags.products[i] *= factor * factor
        lags.linear[i] = (lags.linear[i] - 2 * step * lags.pairs[i]) * factor
