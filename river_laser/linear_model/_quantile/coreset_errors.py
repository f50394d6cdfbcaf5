"""Standard errors from a coreset: the curvature is a kernel sum over its weighted rows."""

from __future__ import annotations

import math

import numpy as np

from river_laser._common.input import Floats
from river_laser._core.regress.simplex import Simplex
from river_laser.linear_model._design import Design
from river_laser.linear_model._quantile.coreset import Coreset
from river_laser.linear_model._quantile.kernel import kernel_share
from river_laser.linear_model._sandwich import (
    SPARE_ROWS,
    Sandwich,
    dominated_features,
    no_error_bars,
)

# A contrast that rests on fewer rows than this has no error bar.
_LEAST_SUPPORT = 2
# In a direction with fewer rows than this in the kernel, the density is shrunk to the average.
_FEW_IN_KERNEL = 4
# Ties at the quantile would make the density infinite, so the bandwidth is at least this share of
# a typical residual.
_LEAST_BANDWIDTH = 0.03
# A residual within this share of the median one is on the fit.
_TIE = 1e-7


class CoresetErrors:
    """The matrix work behind all intervals of one fit."""

    def __init__(
        self, coreset: Coreset, fresh: Floats, breaks: Floats, start: list[int] | None
    ) -> None:
        solver, diagnosis = _solved(coreset, fresh, breaks, start)
        scores, unit = coreset.scores_with(solver, diagnosis, False)
        centres, inverses = solver.programme.table[:2, 1:]
        self.coreset, self.centres, self.inverses = coreset, centres, inverses
        rows = self._standardised(fresh)
        weights = diagnosis[2] / unit
        # The weight that each row had on its own, before it stood for others.
        own_weights = weights / np.append(coreset.repeats, np.ones(len(fresh)))
        square_weights = weights * own_weights
        self.own_weights = own_weights
        scales = np.divide(1, inverses, np.zeros(len(inverses)), where=inverses > 0)
        design = Design.of(centres.copy(), scales, (rows.T * weights) @ rows)
        n = design.weight**2 / square_weights.sum()
        self.sandwich, self.effective_n = None, n
        if n < design.rank + SPARE_ROWS:
            return

        off_fit = np.ones(len(rows), dtype=bool)
        off_fit[[i for i in solver.basis_rows() if i >= 0]] = False
        share = max(kernel_share(coreset.tau, n), SPARE_ROWS / n)
        size = abs(float(np.median(np.r_[coreset.kept(len(breaks))[:, 0], fresh[:, 0]])))
        densities, average = _densities(diagnosis[0], weights * off_fit, share, size)
        leverages = ((rows @ design.basis) ** 2).sum(axis=1) * own_weights / design.weight
        leaning = np.where(off_fit, np.minimum(leverages * _FEW_IN_KERNEL / share, 1), 1)
        densities += leaning * (average - densities)
        curvature = (rows.T * (weights * densities)) @ rows
        square_gram = (rows.T * square_weights) @ rows
        self.dominated = dominated_features(design, (rows.T**2 * own_weights).max(axis=1))
        n_scores = n / coreset.score_group(False)
        self.sandwich = Sandwich(
            coreset.tau * (1 - coreset.tau), design, curvature, square_gram, scores, n_scores
        )

    def _standardised(self, fresh: Floats) -> Floats:
        """The rows as z. They are not stored, which would double the model's size."""
        rows = np.r_[self.coreset.kept(1 + len(self.centres))[:, 1:], fresh[:, 1:]]
        rows[:, 0] = 1
        rows[:, 1:] -= self.centres
        rows[:, 1:] *= self.inverses
        return rows

    def error_bars(self, fresh: Floats, contrasts: Floats) -> tuple[Floats, Floats]:
        if self.sandwich is None:
            return no_error_bars(len(contrasts))
        errors, dofs, influences = self.sandwich.error_bars(contrasts)
        # Satterthwaite's count of the rows behind each variance.
        squares = (influences @ self._standardised(fresh).T * self.own_weights) ** 2
        repeats = np.append(self.coreset.repeats, np.ones(len(fresh)))
        variances, fourths = squares @ repeats, squares**2 @ repeats
        support = np.divide(
            variances**2, fourths, np.full(len(errors), math.inf), where=fourths > 0
        )
        return np.where(
            (support < _LEAST_SUPPORT) | contrasts[:, self.dominated].any(axis=1), math.inf, errors
        ), np.clip(support, 1, dofs)


def _solved(
    coreset: Coreset, fresh: Floats, breaks: Floats, start: list[int] | None
) -> tuple[Simplex, Floats]:
    """Solve from the basis `start`. If rows tie at the optimum, ignore it, to stay reproducible."""
    solver = coreset.solver(fresh, breaks, start)
    solver.solve()
    diagnosis = solver.diagnose()
    sizes = np.abs(diagnosis[0])
    if start and np.count_nonzero(sizes <= _TIE * np.median(sizes)) > len(breaks):
        return _solved(coreset, fresh, breaks, None)
    return solver, diagnosis


def _densities(
    residuals: Floats, weights: Floats, share: float, size: float
) -> tuple[Floats, float]:
    """The rows' heights under a biweight kernel that spans `share` of them, and their mean."""
    sizes = np.abs(residuals)
    order = np.argsort(sizes)
    ranks = np.cumsum(weights[order]) / (weights.sum() or 1)
    width, bulk = sizes[order[np.searchsorted(ranks[:-1], [share, 0.99])]]
    typical = float(weights @ np.sqrt(np.minimum(sizes, bulk)) / (weights.sum() or 1)) ** 2
    bandwidth = max(width, _LEAST_BANDWIDTH * typical, 1e-15 * size) or 1e-150
    heights = 0.9375 / bandwidth * (1 - (np.minimum(sizes, bandwidth) / bandwidth) ** 2) ** 2
    average = float(weights @ heights / (weights.sum() or 1))
    return heights, max(average, share / 4 / bandwidth)
