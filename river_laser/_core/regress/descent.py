"""Steps of stochastic gradient descent on the squared or the logistic loss."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import copysign, exp, fabs, pow
from cython.cimports.libc.string import memset
from cython.cimports.river_laser._core.common.memory import Array, doubles, matrix, require
from cython.cimports.river_laser._core.regress.curvature import observe, precondition, refresh

# The least curvature that a row adds, so that a confident model's steps stay finite.
_LEAST_CURVATURE = cython.declare(cython.double, 1e-4)
# In the schedule of step sizes, a logistic row counts as this times its curvature. A larger value
# would spread the iterates so widely that the loss's nonlinearity would bias their average.
LOGISTIC_ROWS = 0.01
_LOGISTIC_ROWS = cython.declare(cython.double, LOGISTIC_ROWS)
# A longer step is cut short, as its square would overflow.
_LARGEST_STEP = cython.declare(cython.double, 1e140)
# The n-th step is at least this / n times the row's Newton step.
_LEAST_GAIN = cython.declare(cython.double, 3)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _newton_direction(
    sums: cython.p_double,
    width: cython.Py_ssize_t,
    row: cython.p_double,
    bend: cython.double,
    n: cython.longlong,
    direction: cython.p_double,
) -> cython.double:
    """Write the n-th row's direction, and learn its curvature. Return its squared length."""
    square: cython.double = precondition(sums, width, row, direction) if n > 1 else 0
    # One outlier must not freeze the steps, so a row at most doubles the curvature.
    observe(sums, width, row, bend / max(bend * square, 1.0), direction + width)
    refresh(sums, width, n)
    return square if n > 1 else precondition(sums, width, row, direction)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _bounded(
    step: cython.double, direction: cython.p_double, width: cython.Py_ssize_t, n: cython.longlong
) -> cython.double:
    """The step, cut short of any that would overflow the iterates' sums."""
    largest: cython.double = 0
    j: cython.Py_ssize_t
    for j in range(width):
        largest += fabs(direction[j])
    if not fabs(step) * largest * n < _LARGEST_STEP:
        step = copysign(_LARGEST_STEP / (largest * n), step) if largest < 1e300 else 0
        memset(direction, 0, 8 * width * (step == 0))
    return step


def descend(
    rows: Any,
    start: cython.Py_ssize_t,
    stop: cython.Py_ssize_t,
    n: cython.longlong,
    settings: tuple[float, float, int, bool],
    state: Any,
    iterates: Any,
    curvature: Any = None,
) -> None:
    """Take one step for each row of target, weight and features, and record each iterate.

    `n` counts the earlier rows. `state` holds the iterate, its average since the burn-in, and the
    means of (1, *features). If `curvature` holds the sums of curvature.py, the steps are
    preconditioned. The function then records the end of each row's full Newton step in place of the
    iterate. Those points have the same mean as the iterates, and reveal its error without the
    iterates' lag.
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
    room = np.empty(2 * width)
    direction: cython.p_double = doubles(room, 2 * width)
    sums: cython.p_double = cython.NULL
    if curvature is not None:
        sums = doubles(curvature.reshape(-1), 2 * (width + 1) * width)
    row: cython.p_double
    bend: cython.double
    gain: cython.double
    beyond: cython.double = 0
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
            fitted = iterate[0]
            for j in range(1, width):
                fitted += iterate[j] * row[j + 1]
            if logistic:
                fitted = 1 / (1 + exp(-fitted))
            if sums:
                bend = max(fitted * (1 - fitted), _LEAST_CURVATURE) if logistic else 1
                sums[width] += bend * _LOGISTIC_ROWS if logistic else 1
                square = _newton_direction(sums, width, row + 1, bend * row[1], n, direction)
                gain = _LEAST_GAIN + rate * pow(sums[width], 1 - decay)
                step, beyond = row[1] * gain, n / gain - 1
            else:
                square = direction[0] = 1
                for j in range(1, width):
                    direction[j] = row[j + 1]
                    square += row[j + 1] * row[j + 1]
                step = row[1] * rate * pow(n, -decay)
            # The early steps are cut short of overshooting their own row.
            step = min(step, (4 if logistic else 1) / square) * (row[0] - fitted)
            if sums:
                step = _bounded(step, direction, width, n)
            share = 1.0 / max(n - burn_in, 1)
            for j in range(width):
                iterate[j] += step * direction[j]
                average[j] += (iterate[j] - average[j]) * share
                means[j] += ((row[j + 1] if j else 1) - means[j]) / n
                path.data[i * path.stride + j] = iterate[j] + beyond * step * direction[j]
