"""The hot loops of `LagSums`, which step both lanes over centred values in its buffer.

The results are bit for bit the same however the values are batched. The main lane does not need its
products and linear sums of the top order, so in the loops those elements hold the sum of squares
and the total.
"""

import cython
from cython.cimports.river_laser._core.common.fused import has_wide, prefetch
from cython.cimports.river_laser._core.common.pair import both, half, load, pair, plus, store, times
from cython.cimports.river_laser._core.variance.records import (
    LINEAR,
    MASS,
    MAX_ORDERS,
    PAIRS,
    PRODUCTS,
    SHADOW,
    STRIDE,
    WINDOW,
    Lane,
)
from cython.cimports.river_laser._core.variance.window import grow, slide

# Below this, whole numbers add up exactly, in any order.
_EXACT = cython.declare(cython.double, 2.0**52)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _fetch(out: cython.pointer[pair], sums: cython.p_double, orders: cython.int) -> cython.void:
    j: cython.int
    for j in range(orders):
        out[j] = load(sums + j * STRIDE)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _keep(found: cython.pointer[pair], sums: cython.p_double, orders: cython.int) -> cython.void:
    j: cython.int
    for j in range(orders):
        store(sums + j * STRIDE, found[j])


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _step(
    sums: cython.p_double,
    orders: cython.int,
    lanes: cython.pointer[cython.const[Lane]],
    steady: cython.bint,
    newest: cython.p_const_double,
    count: cython.Py_ssize_t,
    moments: cython.p_double,
    coming: cython.p_const_double,
    ramping: cython.bint,
) -> cython.void:
    """The inner loop.

    While `steady`, neither lane grows, and the terms that `telescoped` computes are left out. While
    `ramping`, both lanes grow. The values at `coming` are prefetched meanwhile.
    """
    window = cython.declare(pair[10])
    mass = cython.declare(pair[10])
    products = cython.declare(pair[10])
    linear = cython.declare(pair[10])
    top: cython.int = orders - 1
    _fetch(window, sums + WINDOW, orders)
    _fetch(mass, sums + MASS, orders)
    _fetch(products, sums + PRODUCTS, orders)
    _fetch(linear, sums + LINEAR, orders)
    linear[top] = both(moments[0], half(linear[top], 1))
    products[top] = both(moments[1], half(products[top], 1))
    mass[top] = both(0, half(mass[top], 1))

    growing: pair = both(1, 1) if ramping else both(lanes[0].growing, lanes[1].growing)
    sliding: pair = both(not lanes[0].growing, not lanes[1].growing)
    oldest0: cython.p_const_double = newest - 1 - (0 if lanes[0].growing else lanes[0].span)
    oldest1: cython.p_const_double = newest - 1 - (0 if lanes[1].growing else lanes[1].span)
    previous: pair = both(newest[-1], newest[-1])
    current: pair
    oldest: pair
    term: pair
    i: cython.Py_ssize_t
    j: cython.int
    for i in range(count):
        prefetch(coming + i)
        current = both(newest[i], newest[i])
        if ramping:
            grow(window, both(newest[i - 1], newest[i - 1]), orders)
        else:
            oldest = both(oldest0[i], oldest1[i])
            slide(window, previous, oldest if steady else times(oldest, sliding), mass, orders)
        for j in range(top, -1, -1):
            term = both(half(current, 0), half(window[j], 1)) if j == top else window[j]
            products[j] = plus(products[j], times(current, term))
            if not steady:
                mass[j] = plus(mass[j], _mass_gain(mass, j, top, growing, ramping))
                linear[j] = plus(linear[j], plus(term, times(current, mass[j])))
            elif j == top:
                linear[j] = plus(linear[j], term)
        previous = current

    moments[0], moments[1] = half(linear[top], 0), half(products[top], 0)
    linear[top], products[top] = both(0, half(linear[top], 1)), both(0, half(products[top], 1))
    _keep(window, sums + WINDOW, orders)
    _keep(products, sums + PRODUCTS, orders)
    _keep(linear, sums + LINEAR, orders)
    if not steady:
        _step_shadows(sums, orders, lanes, newest, count)
        _step_counts(sums, orders, lanes, count, ramping)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _mass_gain(
    mass: cython.pointer[pair], j: cython.int, top: cython.int, growing: pair, ramping: cython.bint
) -> pair:
    if j == 0:
        return growing
    gain: pair = mass[j - 1] if ramping else times(growing, mass[j - 1])
    return both(0, half(gain, 1)) if j == top else gain


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _step_shadows(
    sums: cython.p_double,
    orders: cython.int,
    lanes: cython.pointer[cython.const[Lane]],
    newest: cython.p_const_double,
    count: cython.Py_ssize_t,
) -> cython.void:
    shadow = cython.declare(pair[10])
    shadowing: pair = both(lanes[0].shadowing, lanes[1].shadowing)
    i: cython.Py_ssize_t
    if lanes[0].shadowing or lanes[1].shadowing:
        _fetch(shadow, sums + SHADOW, orders)
        for i in range(count):
            grow(shadow, times(shadowing, both(newest[i - 1], newest[i - 1])), orders)
        _keep(shadow, sums + SHADOW, orders)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _step_counts(
    sums: cython.p_double,
    orders: cython.int,
    lanes: cython.pointer[cython.const[Lane]],
    count: cython.Py_ssize_t,
    ramping: cython.bint,
) -> cython.void:
    """The sums of the weights are binomial coefficients, so a long ramp takes them in one go."""
    mass = cython.declare(pair[10])
    pairs = cython.declare(pair[10])
    growing: pair = both(lanes[0].growing, lanes[1].growing)
    _fetch(mass, sums + MASS, orders)
    _fetch(pairs, sums + PAIRS, orders)
    reach: cython.double = max(lanes[0].span, lanes[1].span) + count + 1
    most: cython.double = max(half(pairs[orders - 1], 0), half(pairs[orders - 1], 1))
    i: cython.Py_ssize_t
    j: cython.int
    if ramping and count > 8 and most + reach * reach * reach * reach < _EXACT:
        two: cython.double = count * (count - 1) // 2
        three: cython.double = count * (count - 1) * (count - 2) // 6
        four: cython.double = count * (count - 1) * (count - 2) * (count - 3) // 24
        steps: pair = both(count, count)
        first: pair = plus(times(steps, mass[0]), both(two, two))
        second: pair = plus(times(steps, mass[1]), times(both(two, two), mass[0]))
        second = plus(second, both(three, three))
        third: pair = plus(times(steps, mass[2]), times(both(two, two), mass[1]))
        third = plus(third, plus(times(both(three, three), mass[0]), both(four, four)))
        mass[0], pairs[0] = plus(mass[0], steps), plus(pairs[0], plus(steps, first))
        mass[1], pairs[1] = plus(mass[1], first), plus(pairs[1], plus(first, second))
        mass[2], pairs[2] = plus(mass[2], second), plus(pairs[2], plus(second, third))
    else:
        for i in range(count):  # noqa: B007
            for j in range(orders - 1, -1, -1):
                mass[j] = plus(mass[j], times(growing, mass[j - 1]) if j else growing)
                pairs[j] = plus(pairs[j], mass[j])
    _keep(mass, sums + MASS, orders)
    _keep(pairs, sums + PAIRS, orders)


def _advance_wide(
    sums: cython.p_double,
    orders: cython.int,
    lanes: cython.p_const_void,
    steady: cython.bint,
    newest: cython.p_const_double,
    count: cython.Py_ssize_t,
    moments: cython.p_double,
    coming: cython.p_const_double,
) -> None:
    """With constant arguments the compiler keeps the sums of q = 1, 2 and 3 in registers."""
    known = cython.cast(cython.pointer[cython.const[Lane]], lanes)
    if not steady:
        _step(sums, 3, known, False, newest, count, moments, coming, True)
    elif orders == 3:
        _step(sums, 3, known, True, newest, count, moments, coming, False)
    elif orders == 4:
        _step(sums, 4, known, True, newest, count, moments, coming, False)
    else:
        _step(sums, 5, known, True, newest, count, moments, coming, False)


def advance(
    sums: cython.p_double,
    orders: cython.int,
    lanes: cython.pointer[cython.const[Lane]],
    steady: cython.bint,
    newest: cython.p_const_double,
    count: cython.Py_ssize_t,
    moments: cython.p_double,
    source: cython.p_const_double,
) -> None:
    """Step over `count` values, which came from `source`. `moments` is their total and squares."""
    ramping: cython.bint = lanes[0].growing and lanes[1].growing
    if has_wide() and (orders <= 5 if steady else ramping and orders == 3):
        _advance_wide(sums, orders, lanes, steady, newest, count, moments, source + count)
    elif steady and orders == 3:
        _step(sums, 3, lanes, True, newest, count, moments, source + count, False)
    elif orders == 3:
        _step(sums, 3, lanes, False, newest, count, moments, source + count, False)
    else:
        _step(sums, orders, lanes, steady, newest, count, moments, source + count, False)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _sum_window(
    values: cython.p_const_double,
    count: cython.Py_ssize_t,
    orders: cython.int,
    out: cython.p_double,
) -> cython.void:
    window = cython.declare(pair[10])
    i: cython.Py_ssize_t
    for i in range(orders):
        window[i] = both(0, 0)
    for i in range(count):
        grow(window, both(values[i], values[i]), orders)
    for i in range(orders):
        out[i] = half(window[i], 0)


def sum_window(
    values: cython.p_const_double,
    count: cython.Py_ssize_t,
    orders: cython.int,
    out: cython.p_double,
) -> None:
    """Recompute one window's sums. `out` has room for all orders."""
    if orders <= 5:
        _sum_window(values, count, 5, out)
    else:
        _sum_window(values, count, MAX_ORDERS, out)
