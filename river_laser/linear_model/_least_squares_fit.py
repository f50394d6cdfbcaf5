"""Exact least squares from Gram sums, with the long-run covariance of its scores."""

from __future__ import annotations

import copy
import math

import numpy as np

from river_laser._common.input import Floats
from river_laser._core.common.reals import MAX_WEIGHT
from river_laser._core.regress.quantile_rows import scaled, square_lengths
from river_laser._state.tags import Tagged
from river_laser.linear_model._design import Design
from river_laser.linear_model._sandwich import (
    SPARE_ROWS,
    Sandwich,
    dominated_features,
    new_scores,
    no_error_bars,
    solve_positive,
    window_is_settled,
)
from river_laser.linear_model._shear import Shear, faint_directions

# A row's residual is inflated for its leverage, which is capped at this.
_MOST_LEVERAGE = 0.9
# Heteroskedasticity may lower a coefficient's variance, but not below this share of the usual one.
_LEAST_VARIANCE_SHARE = 0.4
# A feature that has stood still for this many half-lives keeps its coefficient, which would
# otherwise rest on weights as small as rounding errors.
_STILL_HALF_LIVES = 20
# The unit grows once a target is this many times it, far from overflow.
_LARGEST = 1e20


class LeastSquaresFit(Tagged):
    """Targets are centred on `origin` and divided by `unit`. Weights are divided by `weight_unit`.

    `squares` sums the weighted squared residuals. Learning returns a new fit and changes nothing.
    """

    def __init__(self, half_life: float) -> None:
        self.half_life = half_life
        self.n = 0
        self.origin = self.unit = self.weight_unit = self.squares = 0.0
        self.design, self.shear = Design(), Shear()
        # Under a half-life: each feature's latest value, and for how many rows it has had it.
        self.latest, self.still_for = np.zeros(0), np.zeros(0)
        self.fit = np.zeros(1)
        self.square_gram = np.zeros((1, 1))
        self.scores = new_scores(half_life)

    def coefficients(self) -> Floats:
        """The intercept, then the weights of the raw features."""
        weights = self.fit[1:] * self.unit / self.design.scales
        intercept = self.origin + self.fit[0] * self.unit - weights @ self.design.centres
        return np.r_[intercept, self.shear.raw_weights(weights)]

    @property
    def effective_n(self) -> float:
        return self.design.weight**2 / float(self.square_gram[0, 0]) if self.n else 0.0

    def after(self, batch: Floats, scored: bool = True) -> LeastSquaresFit:
        """The fit after these rows of target, weight and features.

        Only if `scored` has it errors.
        """
        twin = copy.copy(self)
        twin.design = design = copy.copy(self.design)
        y, weights = twin._in_units(batch)
        decay = 0.5 ** (len(y) / self.half_life)
        X = self.shear.applied(batch[:, 2:])
        rows, maps = design.admit(X)
        rows_map, fit_map = maps or (np.eye(len(self.fit)),) * 2
        earlier, uniform = copy.copy(design), not np.count_nonzero(weights != 1)
        weighted = rows if uniform else scaled(rows, weights)
        design.learn(gram := weighted.T @ rows, decay, twin._still_features(X))
        if (step := faint_directions(design, rows, self.shear, batch[:, 2:])) is not None:
            twin.design, twin.shear = earlier, self.shear.then(step)
            rows, maps = earlier.recombine(step, twin.shear.applied(batch[:, 2:]))
            rows_map, fit_map = rows_map @ maps[0], maps[1] @ fit_map
            weighted = rows if uniform else scaled(rows, weights)
            earlier.learn(gram := weighted.T @ rows, decay)
        # The past's normal equations hold already, so only these rows' residuals move the fit.
        basis, twin.fit = twin.design.basis, fit_map @ self.fit * (self.unit / (twin.unit or 1))
        system = basis.T @ twin.design.gram @ basis
        twin.fit = twin.fit + basis @ solve_positive(
            system, (y - rows @ twin.fit) @ weighted @ basis
        )
        twin.n += len(y)
        if scored:
            past = rows_map * decay
            twin.square_gram = past.T @ self.square_gram @ past + (
                gram if uniform else weighted.T @ weighted
            )
            shrink = self.unit / (twin.unit or 1)
            twin.scores, twin.squares = self.scores.copy(), self.squares * decay * shrink**2
            twin.scores.transform(past * shrink)
            twin._learn_scores(rows, weights, y - rows @ twin.fit, self.n)
        return twin

    def _still_features(self, X: Floats) -> np.ndarray | None:
        if self.half_life == math.inf:
            return None
        new = np.zeros(X.shape[1] - len(self.latest))
        changes = np.r_[X[::-1], [np.r_[self.latest, new]]] != X[-1]
        ages = np.r_[self.still_for, new] + len(X)
        self.latest = X[-1].copy()
        self.still_for = np.where(changes.any(axis=0), changes.argmax(axis=0), ages)
        return np.asarray(self.still_for > _STILL_HALF_LIVES * self.half_life)

    def _in_units(self, batch: Floats) -> tuple[Floats, Floats]:
        if not self.n:
            self.origin = float(np.sort(batch[:, 0])[len(batch) // 2])
            self.weight_unit = 2.0 ** (math.frexp(batch[:, 1].max())[1] - 1)
        halves = batch[:, 0] / 2 - self.origin / 2
        if (size := float(np.abs(halves).max())) > self.unit * _LARGEST:
            self.unit = 2.0 ** min(max(math.frexp(size)[1], -1000), 1000)
        weights = np.clip(batch[:, 1] / self.weight_unit, 1 / MAX_WEIGHT, math.sqrt(MAX_WEIGHT))
        if self.half_life < math.inf:
            weights *= 0.5 ** (np.arange(len(batch) - 1, -1, -1) / self.half_life)
        return halves * (2 / (self.unit or 1)), weights

    def _learn_scores(self, rows: Floats, weights: Floats, residuals: Floats, before: int) -> None:
        white = rows @ self.design.basis
        leverages = square_lengths(white, weights / self.design.weight)
        residuals /= np.sqrt(1 - np.minimum(leverages, _MOST_LEVERAGE))
        self.squares += float(weights @ residuals**2)
        guide = residuals * (rows @ self.design.equal_mix())
        settled = window_is_settled(before, self.half_life)
        self.scores.update(scaled(rows, weights * residuals), None if settled else guide)

    def sandwich(self) -> Sandwich | None:
        design, n = self.design, self.effective_n
        if n < design.rank + SPARE_ROWS:
            return None
        parts = design, design.gram, self.square_gram, self.scores, n
        variance = self.squares / design.weight or 1e-40
        return Sandwich(variance, *parts, _LEAST_VARIANCE_SHARE, self.unit or 1, self.shear)

    def error_bars(self, contrasts: Floats) -> tuple[Floats, Floats]:
        """The sandwich standard errors of contrasts of `coefficients`, and their dof."""
        if (sandwich := self.sandwich()) is None:
            return no_error_bars(len(contrasts))
        design, n = self.design, self.effective_n
        errors, dofs, _ = sandwich.error_bars(contrasts)
        # A reach is four times the farthest value.
        dominated = dominated_features(design, np.full(len(self.fit), design.weight / n / 16))
        return np.where(
            self.shear.contrasts(contrasts)[:, dominated].any(axis=1), math.inf, errors
        ), dofs
