"""The window sums of every column of a matrix, over the spans that a scalar LASER has chosen."""

from typing import Any

import cython
from cython.cimports.libc.string import memset
from cython.cimports.river_laser._core.common.memory import Array, doubles, matrix, require
from cython.cimports.river_laser._core.common.pair import both, half, pair, plus, times
from cython.cimports.river_laser._core.variance.lag_sums import power_weight
from cython.cimports.river_laser._core.variance.records import MAX_ORDERS, Place
from cython.cimports.river_laser._core.variance.window import grow, slide

# Sliding sums are rebuilt after this many spans, to remove rounding error, which grows faster at
# higher orders.
_SPANS_PER_REBUILD = cython.declare(cython.longlong, 64)
_SPANS_PER_HIGH_REBUILD = cython.declare(cython.longlong, 4)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _follow_two(
    row: cython.p_const_double,
    other: cython.Py_ssize_t,
    width: cython.Py_ssize_t,
    trace: Array,
    sums: cython.p_double,
    place: Place,
    orders: cython.int,
    out: cython.p_double,
) -> Place:
    """Follow the column at `row`, and the one that is `other` (0 or 1) further on."""
    window = cython.declare(pair[10])
    shadow = cython.declare(pair[10])
    mass = cython.declare(pair[10])
    powers = cython.declare(pair[10])
    mass_span: cython.longlong = -1
    span: cython.longlong
    shadow_span: cython.longlong
    lag: cython.longlong
    term: cython.double
    newest: pair
    weighted: pair
    i: cython.Py_ssize_t
    j: cython.int
    for j in range(orders):
        window[j] = both(sums[j * width], sums[j * width + other])
        shadow[j] = both(sums[(orders + j) * width], sums[(orders + j) * width + other])
        powers[j] = both(power_weight(orders - 1, j), power_weight(orders - 1, j))
        mass[j] = both(0, 0)
    for i in range(trace.rows):
        span = cython.cast(cython.longlong, trace.data[3 * i])
        shadow_span = cython.cast(cython.longlong, trace.data[3 * i + 1])
        newest = both(row[-width], row[other - width])
        if not trace.data[3 * i + 2]:
            if span != place.span + 1 or (
                place.shadow_span and shadow_span != place.shadow_span + 1
            ):
                for j in range(orders):
                    window[j], shadow[j] = shadow[j], both(0, 0)
            if span:
                grow(window, newest, orders)
            if shadow_span:
                grow(shadow, newest, orders)
        elif place.due <= 0 or span < place.span:
            memset(window, 0, 16 * orders)
            for lag in range(span, 0, -1):
                grow(window, both(row[-lag * width], row[other - lag * width]), orders)
            place.due = (span + 1) * (
                _SPANS_PER_REBUILD if orders == 2 else _SPANS_PER_HIGH_REBUILD
            )
        elif span > place.span:
            grow(window, newest, orders)
        else:
            if span != mass_span:
                mass_span, term = span, 1
                for j in range(orders):
                    term = term * (span - j) / (j + 1)
                    mass[j] = both(term, term)
            lag = (span + 1) * width
            slide(window, newest, both(row[-lag], row[other - lag]), mass, orders)
        place.span, place.shadow_span = span, shadow_span
        place.due -= 1

        weighted = window[0]
        for j in range(1, orders):
            weighted = plus(weighted, times(powers[j], window[j]))
        out[0], out[other] = row[0], row[other]
        out[width], out[width + other] = half(window[0], 0), half(window[0], 1)
        out[2 * width], out[2 * width + other] = half(weighted, 0), half(weighted, 1)
        row += width
        out += 3 * width
    for j in range(orders):
        sums[j * width], sums[j * width + other] = half(window[j], 0), half(window[j], 1)
        sums[(orders + j) * width] = half(shadow[j], 0)
        sums[(orders + j) * width + other] = half(shadow[j], 1)
    return place


def follow(rows: Any, trace: Any, sums: Any, state: Any, out: Any) -> tuple[int, list[int]]:
    """Write to `out` each new row, and its window's sums, plain and weighted by lag**q.

    `rows` has the earlier rows that are still needed, at least one, and then the new ones. `trace`
    has the spans that the scalar LASER chose for the new rows. `sums` holds the window's sums of
    each order, then the shadow's, and is updated. Return the number of pairs, and the new `state`,
    which has the fields of a Place.
    """
    steps: Array = matrix(trace)
    length: cython.Py_ssize_t = matrix(rows).rows
    width: cython.Py_ssize_t = matrix(rows).columns
    orders: cython.int = matrix(sums).rows // 2
    earlier: cython.Py_ssize_t = length - steps.rows
    require(2 <= orders <= MAX_ORDERS and earlier >= 1)
    first: cython.p_double = doubles(rows, length * width) + earlier * width
    totals: cython.p_double = doubles(sums, 2 * orders * width)
    result: cython.p_double = doubles(out, steps.rows * 3 * width)
    spans: cython.p_double = doubles(trace, 3 * steps.rows)
    start: Place = Place(state[0], state[1], state[2])
    end: Place = start
    pairs: cython.double = 0
    previous: cython.double = start.span
    i: cython.Py_ssize_t
    for i in range(steps.rows):
        if spans[3 * i + 2] and not 0 <= spans[3 * i] + (spans[3 * i] == previous) <= earlier + i:
            require(False)
        previous = spans[3 * i]
        pairs += previous
    for i in range(0, width, 2):
        # With a constant order the compiler keeps the sums in registers.
        if orders == 2:
            end = _follow_two(
                first + i, i + 1 < width, width, steps, totals + i, start, 2, result + i
            )
        else:
            end = _follow_two(
                first + i, i + 1 < width, width, steps, totals + i, start, orders, result + i
            )
    return int(pairs), [end.span, end.shadow_span, end.due]
