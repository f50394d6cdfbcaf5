"""The preconditioner of SGD: the inverse of the loss's curvature, summed over the rows so far.

`sums` holds two blocks of `width` + 1 rows, in which column j > 0 belongs to feature j. The first
block is up to date. It has a row of the total weight and the features' means, a row for the
caller's use, and then the scatter matrix. The second block is refreshed now and then. It has a copy
of that first row, a row of the next count to refresh at and the inverse square roots of the
scatter's diagonal, and then the Cholesky factor of the correlations.
"""

import cython
from cython.cimports.libc.math import sqrt
from cython.cimports.libc.string import memcpy
from cython.cimports.river_laser._core.common.dense import cholesky
from cython.cimports.river_laser._core.common.vectors import add_rows, dot

# The factor is refreshed each time the count has grown by 1 / this.
_REFRESH_PARTS = cython.declare(cython.longlong, 8)
# A ridge worth this many rows of uncorrelated features, which stabilises the first steps.
_PRIOR_ROWS = cython.declare(cython.double, 4)
# The smallest ridge, which keeps equal columns from dividing by rounding error.
_LEAST_RIDGE = cython.declare(cython.double, 1e-9)


def precondition(
    sums: cython.p_double,
    width: cython.Py_ssize_t,
    features: cython.p_const_double,
    direction: cython.p_double,
) -> cython.double:
    """Write the inverse curvature times (1, *features), and return its product with that row."""
    frozen: cython.p_double = sums + (width + 1) * width
    scales: cython.p_double = frozen + width
    row: cython.p_double
    gap: cython.double
    j: cython.Py_ssize_t
    for j in range(1, width):
        row = frozen + (j + 1) * width
        gap = (features[j] - frozen[j]) * scales[j] - dot(row + 1, direction + 1, j - 1)
        direction[j] = gap * row[j]
    for j in range(width - 1, 0, -1):
        row = frozen + (j + 1) * width
        direction[j] *= row[j]
        gap = -direction[j]
        add_rows(direction + 1, cython.address(gap), row + 1, 0, 1, j - 1)
    leverage: cython.double = 1 / sums[0]
    shrink: cython.double = frozen[0] * leverage
    direction[0] = leverage
    for j in range(1, width):
        gap = features[j] - frozen[j]
        direction[j] *= scales[j] * shrink
        if not scales[j] and sums[(j + 1) * width + j] > 1e-300:
            # The feature has begun to vary since the refresh.
            direction[j] = gap / sums[(j + 1) * width + j]
        leverage += gap * direction[j]
        direction[0] -= frozen[j] * direction[j]
    return leverage


def observe(
    sums: cython.p_double,
    width: cython.Py_ssize_t,
    features: cython.p_const_double,
    weight: cython.double,
    gaps: cython.p_double,
) -> None:
    """Add a row by Welford's recursion. `gaps` is scratch space."""
    j: cython.Py_ssize_t
    before: cython.double = sums[0]
    sums[0] += weight
    share: cython.double = weight / sums[0]
    for j in range(1, width):
        gaps[j] = features[j] - sums[j]
        sums[j] += share * gaps[j]
        factor: cython.double = before * share * gaps[j]
        if factor:
            add_rows(sums + (j + 1) * width + 1, cython.address(factor), gaps + 1, 0, 1, j)


def refresh(sums: cython.p_double, width: cython.Py_ssize_t, n: cython.longlong) -> None:
    """Factor the sums of n rows, if that is due. The factor's diagonal is kept inverted."""
    frozen: cython.p_double = sums + (width + 1) * width
    scales: cython.p_double = frozen + width
    if n < scales[0]:
        return
    memcpy(frozen, sums, 8 * width)
    scales[0] = n + 1 + n // _REFRESH_PARTS
    ridge: cython.double = max(_PRIOR_ROWS / n, _LEAST_RIDGE)
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    for i in range(1, width):
        scatter: cython.p_double = sums + (i + 1) * width
        row: cython.p_double = frozen + (i + 1) * width
        scales[i] = 1 / sqrt(scatter[i]) if scatter[i] > 1e-300 else 0
        for j in range(1, i):
            row[j] = scatter[j] * scales[i] * scales[j]
        row[i] = 1 + ridge
    cholesky(frozen + 2 * width + 1, width - 1, width, ridge)
    for i in range(1, width):
        frozen[(i + 1) * width + i] = 1 / frozen[(i + 1) * width + i]
