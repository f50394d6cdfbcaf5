"""The paper's modified linear estimator, in recursive form, with safeguards.

See docs/methods/regression.md.
"""

from __future__ import annotations

import copy
import math

import numpy as np

from river_laser._common.input import Floats
from river_laser._core.common.reals import MAX_WEIGHT
from river_laser._core.regress import quantile_rows as passes
from river_laser._matrix.cross_sums import CrossSums
from river_laser._state.tags import Tagged
from river_laser.linear_model._design import Design
from river_laser.linear_model._quantile import check_loss
from river_laser.linear_model._quantile.kernel import kernel_share
from river_laser.linear_model._sandwich import (
    SPARE_ROWS,
    Sandwich,
    dominated_features,
    no_error_bars,
    solve_positive,
    window_is_settled,
)
from river_laser.stats.long_run_var import new_laser

# Fewer rows than this cannot estimate a density of their own.
FEW_ROWS = 64


class QuantileFit(Tagged):
    """The past is a quadratic about `fit`, whose Hessian is `curvature` (the paper's sum of V).

    `density` and `bandwidth` are the latest batch's. `n_contradicting` counts the latest rows that
    contradict the fit.
    """

    # Weights count in this unit, so that the squares of tiny ones do not vanish.
    weight_unit = 1.0
    # The rows learnt before the latest restart.
    n_dropped = 0

    def __init__(self, tau: float, half_life: float) -> None:
        self.tau = tau
        self.half_life = half_life
        self.n = 0
        self.n_contradicting = 0
        self.origin = self.density = self.bandwidth = 0.0
        self.design = Design()
        self.fit = np.zeros(1)
        self.curvature = np.zeros((1, 1))
        self.square_gram = np.zeros((1, 1))
        self.scores = CrossSums(new_laser(1, 1, None), 1, 1, 1)

    def copy(self) -> QuantileFit:
        twin = copy.copy(self)
        twin.design, twin.scores = copy.copy(self.design), self.scores.copy()
        return twin

    def coefficients(self) -> Floats:
        """The intercept, then the weights of the raw features."""
        weights = self.fit[1:] / self.design.scales
        return np.r_[self.origin + self.fit[0] - weights @ self.design.centres, weights]

    @property
    def effective_n(self) -> float:
        return self.design.weight**2 / float(self.square_gram[0, 0])

    def learn(self, batch: Floats, whole: bool) -> None:
        """Learn rows of target, weight and features: a `whole` batch, or the start of one."""
        if not self.n:
            self.origin = float(np.sort(batch[:, 0])[len(batch) // 2])
            self.weight_unit = 2.0 ** (math.frexp(batch[:, 1].max())[1] - 1)
        y, weights = batch[:, 0] - self.origin, batch[:, 1] / self.weight_unit
        weights = np.clip(weights, 1 / MAX_WEIGHT, MAX_WEIGHT)
        if (decay := 0.5 ** (len(y) / self.half_life)) < 1:
            weights *= 0.5 ** (np.arange(len(y) - 1, -1, -1) / self.half_life)
        rows = self._admit(batch[:, 2:], weights, decay)
        basis, rank = self.design.basis, self.design.rank
        white, residuals = rows @ basis, y - rows @ self.fit
        leverages = passes.square_lengths(white, weights / self.design.weight)
        share = float(weights.sum()) / self.design.weight
        # If the batch carries much of the total information, one linear step is not enough.
        exact = share > 0.23 or leverages.sum() > rank * share + 0.25

        if self.n:
            densities = self._densities(y, residuals, leverages, 0)
            scale = self.tau * (1 - self.tau) / self.density
            smoothing = scale * math.sqrt(rank / self.effective_n)
            gradient = (weights * passes.smoothed_scores(residuals, smoothing, self.tau)) @ white
            if whole and self._outvoted(gradient, weights, share):
                dropped = self.n_dropped + self.n
                self.__init__(self.tau, self.half_life)  # type: ignore[misc]
                self.n_dropped = dropped
                self.learn(batch, whole)
                return
            curvature = self.curvature + passes.scaled(rows, weights * densities).T @ rows
            step = solve_positive(basis.T @ curvature @ basis, gradient)
            moves = white @ step
            exact = exact or np.abs(moves).max() > self.bandwidth
        if exact:
            step = self._exact_step(y, white, residuals, weights, whole)
            moves = white @ step
            densities = self._densities(
                y, residuals - moves, leverages, round(leverages.sum() + 0.01)
            )
            curvature = self.curvature + passes.scaled(rows, weights * densities).T @ rows

        self.fit, self.curvature = self.fit + basis @ step, curvature
        self._learn_scores(rows, weights, residuals - moves)
        self.n += len(y)

    def _exact_step(
        self, y: Floats, white: Floats, residuals: Floats, weights: Floats, whole: bool
    ) -> Floats:
        """The step that minimises the batch's check loss plus the past's quadratic."""
        anchor = self.design.basis.T @ self.curvature @ self.design.basis
        if self.n + len(y) <= 2 * self.design.rank:
            # A fit that nearly interpolates can have huge weights that cancel. A light ridge
            # stops that, and leaves a fit with moderate weights exact.
            anchor += self.design.ridge() * 0.02 / (passes.typical_size(y) or 1)
        elif whole and not self.n:
            return check_loss.exact_fit(white, residuals, weights, self.tau)
        return check_loss.anchored_fit(white, residuals, weights, self.tau, anchor)

    def _admit(self, X: Floats, weights: Floats, decay: float) -> Floats:
        """Bring the past to the coordinates and the age of these rows, and return them."""
        rows, maps = self.design.admit(X)
        if decay < 1 and maps is None:
            maps = (np.eye(len(self.fit)),) * 2
        if maps is not None:
            rows_map = maps[0] * decay
            self.fit = maps[1] @ self.fit
            self.curvature = maps[0].T @ self.curvature @ rows_map
            self.square_gram = rows_map.T @ self.square_gram @ rows_map
            self.scores.transform(rows_map)
        uniform = not np.count_nonzero(weights != 1)
        weighted = rows if uniform else passes.scaled(rows, weights)
        gram = weighted.T @ rows
        self.square_gram = self.square_gram + (gram if uniform else weighted.T @ weighted)
        self.design.learn(gram, decay)
        return rows

    def _densities(
        self, y: Floats, residuals: Floats, leverages: Floats, interpolated: int
    ) -> Floats:
        """Each row's share of the curvature. Also sets `density` and `bandwidth`."""
        if self.n and len(y) < FEW_ROWS:
            return np.full(len(y), self.density)
        count = max(round(len(y) * kernel_share(self.tau, self.effective_n)), 8)
        place = min(count + interpolated, len(y) - 1)
        # Ties at the quantile, or an exact fit, would make the density infinite: hence the floors.
        self.bandwidth = (
            max(
                float(np.partition(np.abs(residuals), place)[place]),
                0.03 * passes.typical_size(residuals),
                (0.5 if interpolated > len(y) - 8 else 1e-9) * passes.typical_size(y),
                1e-15 * abs(self.origin),
            )
            or 1e-150
        )
        densities, self.density = passes.densities(
            residuals, self.bandwidth, interpolated, leverages, 4 * len(y) / count
        )
        return densities

    def _outvoted(self, gradient: Floats, weights: Floats, share: float) -> bool:
        """Whether rows that contradict the fit have become the majority of all it has learnt."""
        weight, rank = share * self.design.weight, self.design.rank
        explained = float(gradient @ gradient) / weight**2 / (self.tau * (1 - self.tau))
        noise = rank * float(weights @ weights) / weight**2
        usual_density = self.curvature[0, 0] / max(self.design.weight - weight, 1e-9 * weight)
        contradicts = explained > 0.1 + 12 * noise or usual_density > 8 * self.density
        self.n_contradicting = self.n_contradicting + len(weights) if contradicts else 0
        # Dropped rows still count, so each restart needs a stream twice as long as the last.
        voters = self.n_dropped + min(self.n + len(weights), 4 * self.half_life)
        return 2 * self.n_contradicting >= voters

    def _learn_scores(self, rows: Floats, weights: Floats, residuals: Floats) -> None:
        signs: Floats = np.float64(self.tau) - (residuals <= 1e-7 * self.bandwidth)
        settled = window_is_settled(self.n, self.half_life)
        self.scores.update(passes.scaled(rows, weights * signs), None if settled else signs)

    def sandwich(self) -> Sandwich | None:
        if not self.n or self.effective_n < self.design.rank + SPARE_ROWS:
            return None
        parts = self.curvature, self.square_gram, self.scores, self.effective_n
        return Sandwich(self.tau * (1 - self.tau), self.design, *parts)

    def error_bars(self, contrasts: Floats) -> tuple[Floats, Floats]:
        """The sandwich standard errors of contrasts of `coefficients`, and their dof."""
        if (sandwich := self.sandwich()) is None:
            return no_error_bars(len(contrasts))
        design, (errors, dofs, _) = self.design, sandwich.error_bars(contrasts)
        # A reach is four times the farthest value.
        dominated = dominated_features(
            design, np.full(len(self.fit), design.weight / self.effective_n / 16)
        )
        return np.where(contrasts[:, dominated].any(axis=1), math.inf, errors), dofs
