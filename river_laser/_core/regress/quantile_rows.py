"""The passes over a batch of quantile regression that are not matrix products."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import fabs, sqrt
from cython.cimports.river_laser._core.common.memory import Array, doubles, matrix


def standardise(features: Any, centres: Any, reaches: Any, out: Any) -> bool:
    """Write (1, (x - centres) / reaches), or 0 where a reach is 0.

    Return whether all are in range.
    """
    X: Array = matrix(features)
    centre: cython.p_double = doubles(centres, X.columns)
    reach: cython.p_double = doubles(reaches, X.columns)
    row: cython.p_double = doubles(out, X.rows * (X.columns + 1))
    scratch = np.empty(2 * X.columns)
    inverses: cython.p_double = doubles(scratch, 2 * X.columns)
    limits: cython.p_double = inverses + X.columns
    outside: cython.bint = False
    gap: cython.double
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    for j in range(X.columns):
        inverses[j] = 1 / reach[j] if reach[j] else 0
        # A difference in the last digits is rounding, not variation.
        limits[j] = max(reach[j], 1e-15 * fabs(centre[j]))
    for i in range(X.rows):
        row[0] = 1
        for j in range(X.columns):
            gap = X.data[i * X.stride + j] - centre[j]
            outside |= fabs(gap) > limits[j]
            row[j + 1] = gap * inverses[j]
        row += X.columns + 1
    return not outside


def scaled(rows: Any, factors: Any) -> np.ndarray:
    """Each row times its factor. numpy's broadcast is slow on short rows."""
    X: Array = matrix(rows)
    factor: cython.p_double = doubles(factors, X.rows)
    result = np.empty((X.rows, X.columns))
    out: cython.p_double = matrix(result).data
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    for i in range(X.rows):
        for j in range(X.columns):
            out[i * X.columns + j] = X.data[i * X.stride + j] * factor[i]
    return result


def square_lengths(rows: Any, factors: Any) -> np.ndarray:
    """Each row's squared length, times its factor."""
    X: Array = matrix(rows)
    result = np.array(factors)
    out: cython.p_double = doubles(result, X.rows)
    total: cython.double
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    for i in range(X.rows):
        total = 0
        for j in range(X.columns):
            total += X.data[i * X.stride + j] ** 2
        out[i] *= total
    return result


def typical_size(values: Any) -> float:
    """A scale that neither a majority of zeros nor a heavy tail upsets."""
    count: cython.Py_ssize_t = len(values)
    residuals: cython.p_double = doubles(values, count)
    total: cython.double = 0
    i: cython.Py_ssize_t
    for i in range(count):
        total += sqrt(fabs(residuals[i]))
    return (total / count) ** 2


def smoothed_scores(values: Any, bandwidth: cython.double, tau: cython.double) -> np.ndarray:
    """The paper's H(u) + tau - 1 + u H'(u), for u = residual / bandwidth."""
    count: cython.Py_ssize_t = len(values)
    residuals: cython.p_double = doubles(values, count)
    result = np.empty(count)
    scores: cython.p_double = doubles(result, count)
    u: cython.double
    i: cython.Py_ssize_t
    for i in range(count):
        u = min(max(residuals[i] / bandwidth, -1.0), 1.0)
        scores[i] = tau - 0.5 + u * (1.875 + u * u * (1.125 * u * u - 2.5))
    return result


def densities(
    values: Any,
    bandwidth: cython.double,
    interpolated: cython.Py_ssize_t,
    row_leverages: Any,
    shrinkage: cython.double,
) -> tuple[np.ndarray, float]:
    """Each row's estimate of the density at zero, from the paper's kernel H', and their average.

    An exact fit passes through `interpolated` rows, whose zero residuals carry no information. The
    estimate from a row of high leverage is noisy, so it is shrunk towards the average by its
    leverage times `shrinkage`.
    """
    count: cython.Py_ssize_t = len(values)
    residuals: cython.p_double = doubles(values, count)
    result = np.empty(count)
    heights: cython.p_double = doubles(result, count)
    leverages: cython.p_double = doubles(row_leverages, count)
    peak: cython.double = 0.9375 / bandwidth
    total: cython.double = 0
    on_line: cython.Py_ssize_t = 0
    i: cython.Py_ssize_t
    for i in range(count):
        heights[i] = peak * (1 - min(fabs(residuals[i]) / bandwidth, 1.0) ** 2) ** 2
        total += heights[i]
        on_line += fabs(residuals[i]) <= 1e-7 * bandwidth
    interpolated = min(interpolated, on_line)
    average: cython.double = max(total - interpolated * peak, peak / 2)
    average /= max(count - interpolated, 1)
    for i in range(count):
        if interpolated and fabs(residuals[i]) <= 1e-7 * bandwidth:
            heights[i] -= (peak - average) * interpolated / on_line
        heights[i] += min(leverages[i] * shrinkage, 1.0) * (average - heights[i])
    return result, average
