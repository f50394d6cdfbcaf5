"""The bandwidth of the kernel that estimates the density at a quantile."""

from __future__ import annotations

import functools
import math

from river_laser._common.lazy import special


@functools.lru_cache(maxsize=256)
def _bofinger_constant(tau: float) -> float:
    z = float(special.ndtri(tau))
    density = math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
    return 4.5 * density**4 / (2 * z * z + 1) ** 2


def kernel_share(tau: float, n: float) -> float:
    """The share of rows that the kernel should span: Bofinger's rule, widened for the biweight."""
    return min(3 * math.pow(_bofinger_constant(tau) / n, 0.2), 0.6)
