"""The standard errors of a linear model, from the long-run covariance of its scores."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from river_laser._common.input import Floats
from river_laser._common.lazy import lapack
from river_laser._matrix.cross_sums import CrossSums
from river_laser.linear_model._design import Design
from river_laser.linear_model._shear import Shear
from river_laser.stats.long_run_var import new_laser

# The few scores of a rare feature may all be small by chance, so a variance is at least this share
# of what independent rows would give.
_LEAST_SHARE = 0.8
# A row with this share of a feature's sum of squares decides its coefficient alone.
_DOMINANT_SHARE = 0.67
# Rows beyond the number of coefficients, without which there is no density to estimate.
SPARE_ROWS = 8
# A wider window of scores ramps, or on a drifting stream it would take more memory than the rows.
_SCORE_SLIDE_LIMIT = 256


def new_scores(half_life: float) -> CrossSums:
    """Empty sums for the long-run covariance of a model's scores."""
    scores = CrossSums(new_laser(1, 1, None), 1, 1, 1)
    scores.guide.limit_sliding(_SCORE_SLIDE_LIMIT)
    if half_life == math.inf:
        scores.check_by_blocks()
    return scores


def window_is_settled(n: int, half_life: float) -> bool:
    """With a half-life the sample stops growing, and so must the window of its scores."""
    return n > max(6 * half_life, 2000)


def solve_positive(matrix: Floats, vector: Floats) -> Floats:
    """Solve a symmetric system that rounding may have left a little short of positive definite."""
    _, solution, failed = lapack.dposv(matrix, vector)
    return np.asarray(np.linalg.lstsq(matrix, vector)[0] if failed else solution)


def no_error_bars(count: int) -> tuple[Floats, Floats]:
    return np.full(count, math.inf), np.ones(count)


def dominated_features(design: Design, largest_squares: Floats) -> np.ndarray:
    """The columns in which one row, such as a sentinel, is most of the weighted sum of squares.

    That row pulls the fit towards itself, by an amount that no standard error shows.
    """
    dominated = largest_squares > _DOMINANT_SHARE * design.gram.diagonal()
    return np.r_[False, dominated[1:] & (design.reaches > 0)]


class Sandwich(NamedTuple):
    """The sandwich estimator: the scores' long-run covariance between two inverse Hessians.

    `square_gram` sums z z' with squared weights, and `n_scores` is the effective number of scores.
    The target is in `unit`, and the design's features are the raw ones after `shear`.
    """

    score_variance: float
    design: Design
    curvature: Floats
    square_gram: Floats
    scores: CrossSums
    n_scores: float
    least_share: float = _LEAST_SHARE
    unit: float = 1.0
    shear: Shear = Shear()

    def residual_time(self) -> float:
        """The correlation time of the residuals, which are the scores of the constant."""
        constant = np.eye(1, len(self.curvature))
        variance = self.scores.bias_corrected(constant, self.n_scores)[0][0]
        return float(variance / (self.score_variance * self.square_gram[0, 0]))

    def slow_errors(self, contrasts: Floats, times: Floats) -> Floats:
        """The errors if the noise and the features, with these correlation times, are AR(1)."""
        influences, sizes, _ = self._influences(contrasts)
        own = max(self.residual_time(), 1)
        times = np.where(times > 0, (1 + times * own) / (times + own), 0)
        return np.asarray(sizes * np.sqrt(times * self._independent(influences)))

    def _independent(self, influences: Floats) -> Floats:
        return self.score_variance * np.abs(
            (influences @ self.square_gram * influences).sum(axis=1)
        )

    def _influences(self, contrasts: Floats) -> tuple[Floats, Floats, np.ndarray]:
        located, told = self.design.locate(self.shear.contrasts(contrasts))
        basis = self.design.basis
        influences = (
            basis @ solve_positive(basis.T @ self.curvature @ basis, basis.T @ located.T)
        ).T
        sizes = np.abs(influences).max(axis=1)
        return influences / np.where(sizes > 0, sizes, 1)[:, None], sizes * self.unit, told

    def error_bars(self, contrasts: Floats) -> tuple[Floats, Floats, Floats]:
        """Each contrast's standard error and dof, and the direction in z of a row's influence."""
        influences, sizes, told = self._influences(contrasts)
        variances, dofs = self.scores.bias_corrected(influences, self.n_scores)
        variances = np.maximum(variances, self.least_share * self._independent(influences))
        errors = sizes * np.sqrt(variances)
        # An error that rounding has lost is unknown, not zero.
        sound = (errors > 0) | ~contrasts.any(axis=1)
        return np.where(told & sound, errors, math.inf), dofs, influences
