"""The paper's modified linear estimator, in recursive form, with safeguards. See docs/method.md."""

from __future__ import annotations

import copy
import math

import numpy as np

from river_laser._input import Floats
from river_laser._matrix.cross_sums import CrossSums
from river_laser.linear_model import _check_loss, _density
from river_laser.linear_model._design import Design
from river_laser.stats.long_run_var import new_laser

# Fewer rows than this cannot estimate a density of their own.
FEW_ROWS = 64


class QuantileFit:
    """The past is a quadratic about `fit`, whose Hessian is `curvature` (the paper's sum of V).

    `density` and `bandwidth` are the latest batch's. `discord` counts the latest rows that
    contradict the fit.
    """

    def __init__(self, tau: float, half_life: float) -> None:
        self.tau = tau
        self.half_life = half_life
        self.n = 0
        self.discord = 0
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
        y, weights, decay = batch[:, 0], batch[:, 1], 0.5 ** (len(batch) / self.half_life)
        if decay < 1:
            weights = weights * 0.5 ** (np.arange(len(y) - 1, -1, -1) / self.half_life)
        if not self.n:
            self.origin = float(np.sort(y)[len(y) // 2])
        rows = self._admit(batch[:, 2:], weights, decay)
        white = rows @ self.design.basis
        residuals = y - self.origin - rows @ self.fit
        anchor = self.design.basis.T @ self.curvature @ self.design.basis
        leverages = np.einsum("ij,ij->i", white, white) * (weights / self.design.weight)
        # Where the batch holds much of what is known, one linear step is not enough.
        exact = leverages.sum() > self.design.rank * weights.sum() / self.design.weight + 0.25
        exact |= weights.sum() > 0.23 * self.design.weight

        if self.n:
            densities = self._densities(y, residuals, leverages, 0)
            scale = self.tau * (1 - self.tau) / self.density
            smoothing = scale * math.sqrt(self.design.rank / self.effective_n)
            scores = _density.smoothed_score(residuals / smoothing, self.tau)
            gradient = (weights * scores) @ white
            if whole and self._outvoted(gradient, weights):
                self.__init__(self.tau, self.half_life)  # type: ignore[misc]
                self.learn(batch, whole)
                return
            curvature = (white.T * (weights * densities)) @ white
            step = _check_loss.solve_positive(anchor + curvature, gradient)
            exact |= np.abs(white @ step).max() > self.bandwidth
        if self.n + len(y) <= 2 * self.design.rank:
            # A fit that nearly interpolates can have huge weights that cancel. A light ridge
            # stops that, and leaves a fit with moderate weights exact.
            anchor += self.design.ridge() * 0.02 / (_check_loss.typical_size(y - self.origin) or 1)
        if exact and whole and not anchor.any():
            step = _check_loss.exact_fit(white, residuals, weights, self.tau)
        elif exact:
            step = _check_loss.anchored_fit(white, residuals, weights, self.tau, anchor)
        residuals = residuals - white @ step
        if exact:
            densities = self._densities(y, residuals, leverages, round(leverages.sum() + 0.01))

        self.fit = self.fit + self.design.basis @ step
        self.curvature = self.curvature + (rows.T * (weights * densities)) @ rows
        self._learn_scores(rows, weights, residuals)
        self.n += len(y)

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
        weighted = rows.T * weights
        self.square_gram = self.square_gram + weighted @ weighted.T
        self.design.learn(weighted @ rows, decay)
        return rows

    def _densities(
        self, y: Floats, residuals: Floats, leverages: Floats, interpolated: int
    ) -> Floats:
        """Each row's share of the curvature. Also sets `density` and `bandwidth`."""
        if self.n and len(y) < FEW_ROWS:
            return np.full(len(y), self.density)
        count = max(round(len(y) * _density.kernel_share(self.tau, self.effective_n)), 8)
        # Ties at the quantile, or an exact fit, would make the density infinite.
        share = 0.5 if interpolated > len(y) - 8 else 1e-9
        least = share * _check_loss.typical_size(y - self.origin)
        least = max(least, 0.03 * _check_loss.typical_size(residuals), 1e-15 * abs(self.origin))
        least = least or 1e-150
        densities, self.bandwidth = _density.kernel_weights(residuals, count, interpolated, least)
        self.density = max(float(densities.mean()), 0.5 / len(y) / self.bandwidth)
        # In a direction that few rows share, the kernel catches too few: lean on the average.
        doubt = np.minimum(leverages * (4 * len(y) / count), 1)
        return densities + doubt * (self.density - densities)

    def _outvoted(self, gradient: Floats, weights: Floats) -> bool:
        """Whether rows that contradict the fit have become the majority of all it has learnt."""
        weight, rank = float(weights.sum()), self.design.rank
        explained = float(gradient @ gradient) / weight**2 / (self.tau * (1 - self.tau))
        noise = rank * float(weights @ weights) / weight**2
        usual_density = self.curvature[0, 0] / max(self.design.weight - weight, 1e-9 * weight)
        contradicts = explained > 0.1 + 12 * noise or usual_density > 8 * self.density
        self.discord = self.discord + len(weights) if contradicts else 0
        return 2 * self.discord >= min(self.n + len(weights), 4 * self.half_life)

    def _learn_scores(self, rows: Floats, weights: Floats, residuals: Floats) -> None:
        signs = np.where(residuals > 1e-7 * self.bandwidth, self.tau, self.tau - 1)
        # With a half-life the sample stops growing, and so must the window.
        settled = self.n > max(6 * self.half_life, 2000)
        self.scores.update(rows * (weights * signs)[:, None], None if settled else signs)

    def error_bar(self, contrast: Floats) -> tuple[float, float]:
        """The sandwich standard error of a contrast of `coefficients`, and its dof."""
        located = self.design.locate(contrast) if self.n else None
        if located is None or self.effective_n < self.design.rank + 8:
            return math.inf, 1
        basis = self.design.basis
        curvature = basis.T @ self.curvature @ basis
        influence = basis @ _check_loss.solve_positive(curvature, basis.T @ located)
        size = float(np.abs(influence).max()) or 1.0
        influence /= size
        variance, dof = self.scores.cautious(influence, self.effective_n)
        # The few scores of a rare feature may all be small by chance.
        independent = self.tau * (1 - self.tau) * (influence @ self.square_gram @ influence)
        return size * math.sqrt(max(variance, 0.8 * float(independent))), dof
