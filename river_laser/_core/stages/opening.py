"""The centre and the spread of a stream's first values, robust to a few outliers.

Each function reads from 1 to `OPENING` values, and leaves them as they are.
"""

import cython
from cython.cimports.libc.math import fabs
from cython.cimports.libc.string import memcpy
from cython.cimports.river_laser._core.common.dense import kth_largest


def median_of(values: cython.p_const_double, count: cython.Py_ssize_t) -> cython.double:
    """The median. Of two middle values it takes the one nearer zero, as sentinels are large."""
    ordered = cython.declare(cython.double[16])
    memcpy(ordered, values, 8 * count)
    high: cython.double = kth_largest(ordered, count, (count - 1) // 2)
    low: cython.double = kth_largest(ordered, count, count // 2)
    return low if fabs(low) < fabs(high) else high


def spread_of(
    values: cython.p_const_double, count: cython.Py_ssize_t, centre: cython.double
) -> cython.double:
    """The distance from `centre` that a third of the values exceed, raised while they are few."""
    distances = cython.declare(cython.double[16])
    i: cython.Py_ssize_t
    for i in range(count):
        distances[i] = fabs(values[i] - centre)
    return kth_largest(distances, count, count // 3) * (1 + 2.0 / count)
