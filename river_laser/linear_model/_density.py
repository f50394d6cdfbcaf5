"""The density of residuals at zero, which is the check loss's curvature."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from river_laser._input import Floats


def biweight(u: Floats) -> Floats:
    """The paper's H'."""
    return 15 / 16 * np.maximum(1 - u * u, 0) ** 2


def smoothed_score(u: Floats, tau: float) -> Floats:
    """The paper's H(u) + tau - 1 + u H'(u)."""
    u = np.minimum(np.maximum(u, -1), 1)
    square = u * u
    return tau - 0.5 + u * (15 / 8 + square * (9 / 8 * square - 5 / 2))


def kernel_share(tau: float, n: float) -> float:
    """The share of rows that the kernel should span: Bofinger's rule, widened for the biweight."""
    z = float(special.ndtri(tau))
    density = math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
    return min(3 * (4.5 * density**4 / (2 * z * z + 1) ** 2 / n) ** 0.2, 0.6)


def kernel_weights(
    residuals: Floats, count: int, interpolated: int, least: float
) -> tuple[Floats, float]:
    """Each row's estimate of the density, and the bandwidth: the distance to the count-th nearest.

    An exact fit passes through `interpolated` rows, which say nothing. They get the average.
    """
    sizes = np.abs(residuals)
    place = min(count + interpolated, len(sizes) - 1)
    bandwidth = max(float(np.partition(sizes, place)[place]), least)
    weights = biweight(np.minimum(sizes, bandwidth) / bandwidth) / bandwidth
    if interpolated:
        on_line = sizes <= 1e-7 * bandwidth
        peak, others = 15 / 16 / bandwidth, max(len(sizes) - interpolated, 1)
        interpolated = min(interpolated, int(on_line.sum()))
        average = max(weights.sum() - interpolated * peak, peak / 2) / others
        if interpolated:
            weights[on_line] -= (peak - average) * interpolated / on_line.sum()
    return weights, bandwidth
