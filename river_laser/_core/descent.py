"""Steps of stochastic gradient descent on the squared or the logistic loss."""

import cython
from cython.cimports.libc.math import exp, pow


def descend(
    rows: cython.double[:, ::1],
    start: cython.Py_ssize_t,
    stop: cython.Py_ssize_t,
    n: cython.longlong,
    settings: tuple[float, float, int, bool],
    state: cython.double[:, ::1],
    iterates: cython.double[:, ::1],
) -> None:
    """Step on rows of target, weight and features, after `n` earlier ones, and note each iterate.

    `state` has the iterate, its average since the burn-in, and the means of (1, *features).
    """
    rate: cython.double
    decay: cython.double
    burn_in: cython.longlong
    logistic: cython.bint
    rate, decay, burn_in, logistic = settings
    width: cython.Py_ssize_t = state.shape[1]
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
            fitted, square = state[0, 0], 1
            for j in range(1, width):
                fitted += state[0, j] * rows[i, j + 1]
                square += rows[i, j + 1] * rows[i, j + 1]
            if logistic:
                fitted = 1 / (1 + exp(-fitted))
            # The early steps are cut short of overshooting their own row.
            step = min(rows[i, 1] * rate * pow(n, -decay), (4 if logistic else 1) / square)
            step *= rows[i, 0] - fitted
            share = 1.0 / max(n - burn_in, 1)
            for j in range(width):
                value = rows[i, j + 1] if j else 1
                state[0, j] += step * value
                state[1, j] += (state[0, j] - state[1, j]) * share
                state[2, j] += (value - state[2, j]) / n
                iterates[i, j] = state[0, j]
