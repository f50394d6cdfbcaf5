"""The window sums of every column of a matrix, over the spans that a scalar LASER has chosen."""

import cython
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.river_laser._core.lag_sums import power_weight


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _grow(
    sums: cython.p_double, row: cython.p_const_double, q: cython.int, width: cython.Py_ssize_t
) -> cython.void:
    """Age the window by a step, with `row` at lag 1."""
    c: cython.Py_ssize_t
    j: cython.int
    lower: cython.p_const_double
    for j in range(q, -1, -1):
        lower = sums + (j - 1) * width if j else row
        for c in range(width):
            sums[j * width + c] += lower[c]


def follow(
    rows: cython.double[:, ::1],
    spans: cython.longlong[:, ::1],
    sums: cython.double[:, :, ::1],
    state: cython.longlong[::1],
    buffered: cython.bint,
    out: cython.double[:, :, ::1],
) -> int:
    """Write each new row, and its window's sums, plain and weighted by lag**q. Count the pairs.

    `rows` has the earlier rows still needed, at least one, then the new ones. `spans` is the new
    rows' trace. `sums` holds the window's and the shadow's sums of each order, and `state` their
    spans and the steps until the next rebuild; both are updated.
    """
    q: cython.int = sums.shape[1] - 1
    width: cython.Py_ssize_t = rows.shape[1]
    size: cython.Py_ssize_t = 8 * (q + 1) * width
    window: cython.p_double = cython.address(sums[0, 0, 0])
    shadow: cython.p_double = cython.address(sums[1, 0, 0])
    row: cython.p_const_double
    oldest: cython.p_const_double
    plain: cython.p_double
    weighted: cython.p_double
    weight: cython.double
    pairs: cython.longlong = 0
    span: cython.longlong
    lag: cython.longlong
    i: cython.Py_ssize_t
    c: cython.Py_ssize_t
    j: cython.int
    powers = cython.declare(cython.double[10])
    for j in range(q + 1):
        powers[j] = power_weight(q, j)
    with cython.nogil:
        for i in range(spans.shape[0]):
            row = cython.address(rows[rows.shape[0] - spans.shape[0] + i, 0])
            span = spans[i, 0]
            pairs += span
            if not buffered:
                if span != state[0] + 1 or (state[1] and spans[i, 1] != state[1] + 1):
                    memcpy(window, shadow, size)
                    memset(shadow, 0, size)
                if span:
                    _grow(window, row - width, q, width)
                if spans[i, 1]:
                    _grow(shadow, row - width, q, width)
            elif state[2] <= 0 or span < state[0]:
                memset(window, 0, size)
                for lag in range(span, 0, -1):
                    _grow(window, row - lag * width, q, width)
                state[2] = (span + 1) * (64 if q == 1 else 4)
            elif q == 1:
                # The usual order, in one pass.
                weight = span == state[0]
                oldest = row - (state[0] + 1) * width
                for c in range(width):
                    window[width + c] += window[c] - weight * span * oldest[c]
                    window[c] += row[c - width] - weight * oldest[c]
            else:
                _grow(window, row - width, q, width)
                weight = span == state[0]
                for j in range(q + 1):
                    for c in range(width):
                        window[j * width + c] -= weight * row[c - (state[0] + 1) * width]
                    weight = weight * (span - j) / (j + 1)
            state[0], state[1], state[2] = span, spans[i, 1], state[2] - 1

            plain, weighted = cython.address(out[i, 1, 0]), cython.address(out[i, 2, 0])
            for c in range(width):
                out[i, 0, c] = row[c]
                plain[c] = window[c]
                weighted[c] = window[c] + powers[1] * window[width + c]
            for j in range(2, q + 1):
                for c in range(width):
                    weighted[c] += powers[j] * window[j * width + c]
    return pairs
