"""The standard errors of a quantile regression, by either method."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from river_laser._common.input import Floats
from river_laser._common.lazy import special
from river_laser._matrix.cross_sums import CrossSums
from river_laser.linear_model._design import Design
from river_laser.linear_model._quantile.check_loss import solve_positive

# The few scores of a rare feature may all be small by chance, so a variance is at least this share
# of what independent rows would give.
_LEAST_SHARE = 0.8
# A row with this share of a feature's sum of squares decides its coefficient alone.
_WILD_SHARE = 0.67
# Rows beyond the number of coefficients, without which there is no density to estimate.
SPARE_ROWS = 8


@functools.lru_cache(maxsize=256)
def _bofinger_constant(tau: float) -> float:
    z = float(special.ndtri(tau))
    density = math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
    return 4.5 * density**4 / (2 * z * z + 1) ** 2


def kernel_share(tau: float, n: float) -> float:
    """The share of rows that the kernel should span: Bofinger's rule, widened for the biweight."""
    return min(3 * math.pow(_bofinger_constant(tau) / n, 0.2), 0.6)


def no_error_bars(count: int) -> tuple[Floats, Floats]:
    return np.full(count, math.inf), np.ones(count)


def wild_features(design: Design, largest_squares: Floats) -> np.ndarray:
    """The columns in which one row, such as a sentinel, is most of the weighted sum of squares.

    The fit bends to that row, by an amount that no standard error shows.
    """
    wild = largest_squares > _WILD_SHARE * design.gram.diagonal()
    return np.r_[False, wild[1:] & (design.reaches > 0)]


class Sandwich(NamedTuple):
    """The inverse curvature, on both sides of the scores' long-run covariance.

    `square_gram` sums z z' with squared weights, and `n_scores` is the effective number of scores.
    """

    tau: float
    design: Design
    curvature: Floats
    square_gram: Floats
    scores: CrossSums
    n_scores: float

    def error_bars(self, contrasts: Floats) -> tuple[Floats, Floats, Floats]:
        """Each contrast's standard error and dof, and the direction in z of a row's influence."""
        located, told = self.design.locate(contrasts)
        basis = self.design.basis
        influences = (
            basis @ solve_positive(basis.T @ self.curvature @ basis, basis.T @ located.T)
        ).T
        sizes = np.abs(influences).max(axis=1)
        influences /= np.where(sizes > 0, sizes, 1)[:, None]
        variances, dofs = self.scores.bias_corrected(influences, self.n_scores)
        squares = np.abs((influences @ self.square_gram * influences).sum(axis=1))
        variances = np.maximum(variances, _LEAST_SHARE * self.tau * (1 - self.tau) * squares)
        errors = sizes * np.sqrt(variances)
        # An error that rounding has lost is unknown, not zero.
        sound = (errors > 0) | ~contrasts.any(axis=1)
        return np.where(told & sound, errors, math.inf), dofs, influences
