"""The Mahalanobis distance of a row, under an exponentially weighted mean and covariance."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping

import numpy as np

from river_laser._common.input import Floats
from river_laser._core.anomaly.distance import LARGEST, squared_length, standardise
from river_laser._state.tags import Tagged

# The covariance is refitted when the rows have grown by 1 / the first number, within these bounds.
_REFIT_PARTS, _LEAST_BLOCK, _LONGEST_BLOCK = 32, 64, 256
# A column's centre, the distance at which values are clipped, and its least standard deviation.
Bounds = tuple[float, float, float]


class Mahalanobis(Tagged):
    """Tracks the columns that vary, centred on `origins` and scaled by `units`, for `memory` rows.

    For each pair of columns, `sums` has the weight of the rows that have both, and over those rows
    the sum of the first column and of the products. Columns may therefore be missing, or come late.
    `ridge` keeps at least that share of a variance unexplained, because real correlations weaken.
    """

    def __init__(self, memory: int, ridge: float) -> None:
        self.n, self.memory, self.ridge = 0, memory, ridge
        self.weights: list[float] = []
        self.names: list[Hashable] = []
        self.pending: list[dict[Hashable, float]] = []
        self.origins = self.units = self.means = self.inverse_sds = np.zeros(0)
        self.sums = np.zeros((3, 0, 0))
        self.precision = np.zeros((0, 0))

    def measure(self, row: dict[Hashable, float]) -> tuple[float, Floats]:
        """The root mean square distance per column, and the z-scores. Missing ones are imputed."""
        z = np.empty(len(self.names))
        missing = standardise(row, self.names, self.means, self.inverse_sds, z)
        if missing:
            z[gaps := np.isnan(z)] = 0
            rows = self.precision[gaps]
            z[gaps] = -np.linalg.solve(rows[:, gaps], rows @ z)
        return math.sqrt(squared_length(z, self.precision) / max(len(z) - missing, 1)), z

    def shares(self, row: dict[Hashable, float]) -> dict[Hashable, float]:
        """Each column's share of the squared distance."""
        z = self.measure(row)[1]
        parts = np.maximum(z * (self.precision @ z), 0)
        return dict(zip(self.names, (parts / (parts.sum() or 1)).tolist(), strict=True))

    def add(self, row: dict[Hashable, float], weight: float = 1.0) -> bool:
        """Keep a row, and say whether it is time to `refit`."""
        self.pending.append(row)
        self.weights.append(weight)
        return len(self.pending) >= min(max(self.n // _REFIT_PARTS, _LEAST_BLOCK), _LONGEST_BLOCK)

    def refit(self, bounds: Mapping[Hashable, Bounds]) -> None:
        """Learn the rows kept. Constant columns are left out."""
        self._keep_columns({k: v for k, v in bounds.items() if 1e-300 < v[1] < 1e300})
        centre, reach, least_sd = np.reshape([bounds[name] for name in self.names], (-1, 3)).T
        rows = [[row.get(name, math.nan) for name in self.names] for row in self.pending]
        X = np.array(rows, dtype=float).reshape(len(rows), len(self.names))
        X = np.clip(X, centre - reach, centre + reach)
        present = 1.0 - np.isnan(X)
        X = np.clip(np.nan_to_num((X - self.origins) / self.units), -LARGEST, LARGEST)
        w = np.array(self.weights)
        added = np.array([present.T * w @ present, X.T * w @ present, X.T * w @ X])
        self.sums = self.sums * math.exp(-len(X) / self.memory) + added
        self.n, self.pending, self.weights = self.n + len(X), [], []

        weights = np.maximum(self.sums[0], 1e-100)
        means = self.sums[1] / weights
        covariance = self.sums[2] / weights - means * means.T
        floor = np.minimum(least_sd / self.units, LARGEST) ** 2
        sds = np.sqrt(np.maximum(covariance.diagonal(), np.maximum(floor, 1e-200)))
        correlation = np.clip(covariance / sds / sds[:, None], -1, 1)
        # The diagonal is inflated most while there are few rows, which show spurious correlations.
        np.fill_diagonal(correlation, 1 + self.ridge + len(sds) / np.maximum(weights.diagonal(), 1))
        values, vectors = np.linalg.eigh(correlation)
        self.precision = vectors / np.maximum(values, self.ridge) @ vectors.T
        self.means = self.origins + self.units * means.diagonal()
        self.inverse_sds = 1 / np.maximum(sds * self.units, 1e-300)

    def _keep_columns(self, bounds: Mapping[Hashable, Bounds]) -> None:
        kept = [place for place, name in enumerate(self.names) if name in bounds]
        known = set(self.names)
        new = [name for name in bounds if name not in known]
        if new or len(kept) < len(self.names):
            self.names = [self.names[place] for place in kept] + new
            self.origins = np.r_[self.origins[kept], [bounds[name][0] for name in new]]
            self.units = np.r_[self.units[kept], [bounds[name][1] for name in new]]
            self.sums = np.pad(self.sums[:, kept][:, :, kept], [(0, 0), *[(0, len(new))] * 2])
