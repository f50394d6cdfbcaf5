"""Two ways to tell the error of SGD's average from the path of its iterates."""

from __future__ import annotations

import copy
import functools
import math

import numpy as np
from river import conf

from river_laser._common import arguments
from river_laser._common.input import Floats
from river_laser._common.lazy import integrate, optimize
from river_laser._matrix.cross_sums import CrossSums
from river_laser._state.tags import Tagged
from river_laser.bandwidth import SLIDE_LIMIT, Bandwidth
from river_laser.linear_model.summary import Coefficient, student_coefficients
from river_laser.stats.long_run_var import new_laser


class LaserPath(Tagged):
    """The long-run covariance of the iterates. Rows are (1, *iterate), minus an early iterate."""

    def __init__(self, bandwidth: Bandwidth | None) -> None:
        self.cross = CrossSums(new_laser(1, 1, bandwidth), 1, 1, 1)

    def extended(self, rows: Floats) -> LaserPath:
        """A copy that has also learnt these rows."""
        twin = copy.copy(self)
        twin.cross = self.cross.copy()
        if (known := self.cross.sums.shape[1]) < rows.shape[1]:
            twin.cross.transform(np.eye(known, rows.shape[1]))
        # The window grows as n**0.75, so keeping its rows would soon cost more than all else.
        twin.cross.guide.limit_sliding(SLIDE_LIMIT)
        twin.cross.update(rows, rows[:, 1:].sum(axis=1))
        return twin

    def infer(self, estimates: Floats, contrasts: Floats, level: float) -> list[Coefficient]:
        n = self.cross.n
        centred = np.c_[-contrasts @ self.cross.sums[0, 0, 1:] / n, contrasts]
        variances, dofs = self.cross.bias_corrected(centred, n)
        return student_coefficients(estimates, np.sqrt(np.maximum(variances, 0)) / n, dofs, level)


class ScalingPath(Tagged):
    """Lee, Liao, Seo and Shin's random scaling: the mean square of the centred partial sums."""

    def __init__(self) -> None:
        self.totals = np.zeros(1)
        self.gram = np.zeros((1, 1))

    def extended(self, rows: Floats) -> ScalingPath:
        """A copy that has also learnt these rows."""
        twin = copy.copy(self)
        padding = 0, rows.shape[1] - len(self.totals)
        sums = np.cumsum(rows, axis=0) + np.pad(self.totals, padding)
        twin.totals, twin.gram = sums[-1].copy(), np.pad(self.gram, padding) + sums.T @ sums
        return twin

    def infer(self, estimates: Floats, contrasts: Floats, level: float) -> list[Coefficient]:
        n = self.totals[0]
        centred = np.c_[-contrasts @ self.totals[1:] / n, contrasts]
        scales = np.sqrt(np.maximum((centred @ self.gram * centred).sum(axis=1), 0) / n**3)
        quantile = scaling_quantile(arguments.probability("level", level))
        pairs = zip(estimates.tolist(), scales.tolist(), strict=True)
        return [_scaled_coefficient(*pair, quantile) for pair in pairs]


def _scaled_coefficient(estimate: float, scale: float, quantile: float) -> Coefficient:
    interval = conf.Interval(lower=estimate - scale * quantile, upper=estimate + scale * quantile)
    p_value = scaling_tail(abs(estimate) / scale) if scale else float(estimate == 0)
    # A Brownian bridge's mean square averages 1 / 6.
    return Coefficient(estimate, math.sqrt(6) * scale, interval, p_value)


def scaling_tail(x: float) -> float:
    """The chance that |N(0, 1)| exceeds x times the root mean square of a Brownian bridge.

    Craig's formula for the normal tail turns it into an integral of the bridge's Laplace transform.
    """

    def transform(angle: float) -> float:
        u = max(x, 1e-300) / math.sin(angle)
        return math.sqrt(-2 * u * math.exp(-u) / math.expm1(-2 * u)) if u < 700 else 0.0

    return float(integrate.quad(transform, 0, math.pi / 2)[0]) * 2 / math.pi


@functools.lru_cache(maxsize=64)
def scaling_quantile(level: float) -> float:
    return float(optimize.brentq(lambda x: scaling_tail(x) - (1 - level), 0, 200))
