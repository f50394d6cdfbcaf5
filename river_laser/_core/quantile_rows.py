"""The passes over a batch of quantile regression that are not matrix products."""

import cython
import numpy as np
from cython.cimports.libc.math import fabs, sqrt
from cython.cimports.river_laser._core.records import Values


def standardise(
    X: cython.double[:, :], centres: Values, reaches: Values, rows: cython.double[:, ::1]
) -> bool:
    """Write (1, (x - centres) / reaches), or 0 for no reach. Return whether all were in reach."""
    inverses: cython.double[::1] = np.empty(X.shape[1])
    limits: cython.double[::1] = np.empty(X.shape[1])
    outside: cython.bint = False
    gap: cython.double
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    for j in range(X.shape[1]):
        inverses[j] = 1 / reaches[j] if reaches[j] else 0
        # A difference in the last digits is rounding, not variation.
        limits[j] = max(reaches[j], 1e-15 * fabs(centres[j]))
    for i in range(X.shape[0]):
        rows[i, 0] = 1
        for j in range(X.shape[1]):
            gap = X[i, j] - centres[j]
            outside |= fabs(gap) > limits[j]
            rows[i, j + 1] = gap * inverses[j]
    return not outside


def scaled(rows: cython.double[:, ::1], factors: Values) -> np.ndarray:
    """Each row times its factor. numpy's broadcast is slow on short rows."""
    result = np.empty((rows.shape[0], rows.shape[1]))
    out: cython.double[:, ::1] = result
    factor: cython.double
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    for i in range(rows.shape[0]):
        factor = factors[i]
        for j in range(rows.shape[1]):
            out[i, j] = rows[i, j] * factor
    return result


def square_lengths(rows: cython.double[:, ::1], factors: Values) -> np.ndarray:
    """Each row's squared length, times its factor."""
    result = np.empty(rows.shape[0])
    out: cython.double[::1] = result
    total: cython.double
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    for i in range(rows.shape[0]):
        total = 0
        for j in range(rows.shape[1]):
            total += rows[i, j] * rows[i, j]
        out[i] = total * factors[i]
    return result


def typical_size(residuals: Values) -> float:
    """A scale that neither a majority of zeros nor a heavy tail upsets."""
    total: cython.double = 0
    i: cython.Py_ssize_t
    for i in range(residuals.shape[0]):
        total += sqrt(fabs(residuals[i]))
    return (total / residuals.shape[0]) ** 2


def smoothed_scores(residuals: Values, bandwidth: cython.double, tau: cython.double) -> np.ndarray:
    """The paper's H(u) + tau - 1 + u H'(u), for u = residual / bandwidth."""
    result = np.empty(residuals.shape[0])
    scores: cython.double[::1] = result
    u: cython.double
    i: cython.Py_ssize_t
    for i in range(residuals.shape[0]):
        u = min(max(residuals[i] / bandwidth, -1.0), 1.0)
        scores[i] = tau - 0.5 + u * (1.875 + u * u * (1.125 * u * u - 2.5))
    return result


def densities(
    residuals: Values,
    bandwidth: cython.double,
    interpolated: cython.Py_ssize_t,
    leverages: Values,
    doubt: cython.double,
) -> tuple[np.ndarray, float]:
    """Each row's estimate of the density at zero, from the paper's kernel H', and their average.

    An exact fit passes through `interpolated` rows, which say nothing. A row in a direction that
    few others share says little, so it leans on the average by its leverage times `doubt`.
    """
    count: cython.Py_ssize_t = residuals.shape[0]
    result = np.empty(count)
    heights: cython.double[::1] = result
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
        heights[i] += min(leverages[i] * doubt, 1.0) * (average - heights[i])
    return result, average
