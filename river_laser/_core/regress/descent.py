"""Steps of stochastic gradient descent on the squared or the logistic loss."""

from typing import Any

import cython
from cython.cimports.libc.math import exp, pow
from cython.cimports.river_laser._core.common.memory import Array, doubles, matrix, require


def descend(
    rows: Any,
    start: cython.Py_ssize_t,
    stop: cython.Py_ssize_t,
    n: cython.longlong,
    settings: tuple[float, float, int, bool],
    state: Any,
    iterates: Any,
) -> None:
    """Step on rows of target, weight and features, after `n` earlier ones, and note each iterate.

    `state` has the iterate, its average since the burn-in, and the means of (1, *features).
    """
    rate: cython.double
    decay: cython.double
    burn_in: cython.longlong
    logistic: cython.bint
    rate, decay, burn_in, logistic = settings
    table: Array = matrix(rows)
    path: Array = matrix(iterates)
    width: cython.Py_ssize_t = table.columns - 1
    require(0 <= start <= stop <= min(table.rows, path.rows) and path.columns == width > 0)
    iterate: cython.p_double = doubles(state, 3 * width)
    average: cython.p_double = iterate + width
    means: cython.p_double = average + width
    row: cython.p_double
    value: cython.double
    fitted: cython.double
    square: cython.double
    step: cython.double
    share: cython.double
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    with cython.nogil:
        for i in range(start, stop):
            n += 1
            row = table.data + i * table.stride
            fitted, square = iterate[0], 1
            for j in range(1, width):
                fitted += iterate[j] * row[j + 1]
                square += row[j + 1] * row[j + 1]
            if logistic:
                fitted = 1 / (1 + exp(-fitted))
            # The early steps are cut short of overshooting their own row.
            step = min(row[1] * rate * pow(n, -decay), (4 if logistic else 1) / square)
            step *= row[0] - fitted
            share = 1.0 / max(n - burn_in, 1)
            for j in range(width):
                value = row[j + 1] if j else 1
                iterate[j] += step * value
                average[j] += (iterate[j] - average[j]) * share
                means[j] += (value - means[j]) / n
                path.data[i * path.stride + j] = iterate[j]
