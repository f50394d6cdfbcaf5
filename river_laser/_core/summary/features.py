"""The sums that show how rare and how persistent each feature is."""

from typing import Any

import cython
from cython.cimports.river_laser._core.common.memory import Array, doubles, matrix
from cython.cimports.river_laser._core.common.part import clipped


def add_moments(features: Any, table: Any, decay: cython.double) -> None:
    """Add rows to `table`, whose sums are multiplied by `decay` at each row.

    Its rows have each feature's centre, inverse unit and latest value; then the sums of the first
    four powers, and of the squared steps from row to row.
    """
    X: Array = matrix(features)
    size: cython.Py_ssize_t = X.columns
    centres: cython.p_double = doubles(table, 8 * size)
    latest: cython.p_double = centres + 2 * size
    sums: cython.p_double = centres + 3 * size
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    for i in range(X.rows):
        for j in range(size):
            z: cython.double = clipped(
                (X.data[i * X.stride + j] - centres[j]) * centres[size + j], 1e60
            )
            square: cython.double = z * z
            sums[j] = decay * sums[j] + z
            sums[size + j] = decay * sums[size + j] + square
            sums[2 * size + j] = decay * sums[2 * size + j] + square * z
            sums[3 * size + j] = decay * sums[3 * size + j] + square * square
            sums[4 * size + j] = decay * sums[4 * size + j] + (z - latest[j]) * (z - latest[j])
            latest[j] = z
