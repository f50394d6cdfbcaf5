"""The limit distributions of the open-end statistic."""

from __future__ import annotations

import functools

import numpy as np

from river_laser._common.lazy import optimize, special

_TERMS = np.arange(1, 81)
_SIGNS = (-1.0) ** (_TERMS - 1)


def tail(x: float, two_sided: bool) -> float:
    """The chance that Brownian motion on [0, 1] has a range above x, or else a rise above x."""
    if x < 0.15:
        return 1.0  # To double precision; the series would need more terms.
    if two_sided:
        terms = 8 * _TERMS * special.ndtr(-_TERMS * x)
    else:
        terms = 4 * special.ndtr(-(2 * _TERMS - 1) * x)
    return min(float(_SIGNS @ terms), 1.0)


@functools.lru_cache(maxsize=256)
def quantile(alpha: float, two_sided: bool) -> float:
    """The x whose `tail` is alpha."""
    return float(optimize.brentq(lambda x: tail(x, two_sided) - alpha, 0.1, 40, maxiter=2000))
