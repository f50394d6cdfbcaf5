"""The regressors for the error of the seasonal naive forecast.

Every term is a difference, so that the series' level does not matter.
"""

import cython
from cython.cimports.libc.math import isnan
from cython.cimports.river_laser._core.forecast.history import History, back, mean

# A phase's mean is taken over this many cycles.
_SEASONS = cython.declare(cython.Py_ssize_t, 7)


def count_terms(period: cython.Py_ssize_t, longest: cython.Py_ssize_t) -> cython.Py_ssize_t:
    return 7 if period == 1 else 10 + 5 * (longest > period)


def oldest_age(
    period: cython.Py_ssize_t, longest: cython.Py_ssize_t, horizon: cython.Py_ssize_t
) -> cython.Py_ssize_t:
    """How far back the terms look."""
    return max(_SEASONS * period, 2 * longest, 64) + horizon + period + 3


@cython.cfunc
@cython.exceptval(check=False)
def _phase_gap(y: History, age: cython.Py_ssize_t, period: cython.Py_ssize_t) -> cython.double:
    """The mean of a value's phase over the latest cycles, minus the value."""
    count: cython.Py_ssize_t = min(_SEASONS, (y.length - 1 - age) // period + 1)
    total: cython.double = 0
    k: cython.Py_ssize_t
    for k in range(1, count):
        total += back(y, age + k * period) - back(y, age)
    return total / count


def fill_terms(
    y: History,
    step: cython.Py_ssize_t,
    period: cython.Py_ssize_t,
    longest: cython.Py_ssize_t,
    out: cython.p_double,
) -> cython.double:
    """Write the terms, and return the seasonal naive forecast. A term that lacks data is 0."""
    lag: cython.Py_ssize_t = period * ((step + period - 1) // period)
    now: cython.double = back(y, 0)
    naive: cython.double = back(y, lag - step) if lag - step < y.length else now
    i: cython.Py_ssize_t
    out[0], out[1], out[2] = now - back(y, lag), back(y, 1) - back(y, lag + 1), now - back(y, 1)
    if period == 1:
        out[3], out[4], out[5] = mean(y, 4, 0) - now, mean(y, 16, 0) - now, mean(y, 64, 0) - now
        out[6] = mean(y, 16, 0) - mean(y, 16, 16)
    else:
        out[3] = now - naive
        out[4] = mean(y, period, 0) - mean(y, period, period)
        out[5] = mean(y, 3, 0) - mean(y, 3, lag)
        out[6] = back(y, lag - step + period) - naive
        out[7] = back(y, lag + period) - back(y, lag)
        out[8], out[9] = _phase_gap(y, lag - step, period), _phase_gap(y, lag, period)
    if longest > period > 1:
        week: cython.Py_ssize_t = longest * ((step + longest - 1) // longest)
        out[10], out[11] = back(y, week - step) - naive, now - back(y, week)
        out[12], out[13] = back(y, week + longest - step) - naive, now - back(y, week + longest)
        out[14] = mean(y, period, 0) - mean(y, period, longest)
    for i in range(count_terms(period, longest)):
        out[i] = 0 if isnan(out[i]) else out[i]
    return naive
