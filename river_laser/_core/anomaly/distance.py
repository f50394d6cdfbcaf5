"""The Mahalanobis distance of one row, where numpy's calls would cost more than the work."""

from typing import Any

import cython
from cython.cimports.libc.math import NAN, isnan
from cython.cimports.river_laser._core.common.memory import doubles
from cython.cimports.river_laser._core.common.vectors import dot

# Z-scores are clipped at this, which is far from overflow.
LARGEST = 1e100


def standardise(row: dict, names: list, means: Any, inverse_sds: Any, z: Any) -> int:
    """Write the row's z-scores. Return how many are missing."""
    size: cython.Py_ssize_t = len(names)
    centres: cython.p_double = doubles(means, size)
    scales: cython.p_double = doubles(inverse_sds, size)
    out: cython.p_double = doubles(z, size)
    largest: cython.double = LARGEST
    missing: cython.Py_ssize_t = 0
    i: cython.Py_ssize_t
    for i in range(size):
        given = row.get(names[i])
        out[i] = (
            NAN if given is None else (cython.cast(cython.double, given) - centres[i]) * scales[i]
        )
        if isnan(out[i]):
            missing += 1
        else:
            out[i] = min(max(out[i], -largest), largest)
    return missing


def squared_length(z: Any, precision: Any) -> float:
    size: cython.Py_ssize_t = len(z)
    values: cython.p_double = doubles(z, size)
    rows: cython.p_double = doubles(precision, size * size)
    total: cython.double = 0
    i: cython.Py_ssize_t
    for i in range(size):
        total += values[i] * (2 * dot(rows + i * size, values, i) + rows[i * size + i] * values[i])
    return max(total, 0.0)
