"""Ridge regression on `size` terms, from the lower triangle of the sums of products.

The sums have one row and column more, for the target, which comes last.
"""

import cython
from cython.cimports.river_laser._core.common.dense import cholesky


def add_outer(
    gram: cython.p_double,
    row: cython.p_const_double,
    width: cython.Py_ssize_t,
    weight: cython.double,
) -> None:
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    for i in range(width):
        factor: cython.double = weight * row[i]
        for j in range(i + 1):
            gram[i * width + j] += factor * row[j]


def factorise(
    gram: cython.p_const_double,
    size: cython.Py_ssize_t,
    share: cython.double,
    floor: cython.double,
    factor: cython.p_double,
) -> None:
    """The Cholesky factor, with each term's sum of squares raised by a `share` and by `floor`."""
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    for i in range(size):
        for j in range(i):
            factor[i * size + j] = gram[i * (size + 1) + j]
        factor[i * size + i] = gram[i * (size + 2)] * (1 + share) + floor or 1
    cholesky(factor, size, size, 1e-300)
