"""How far a row lies from the fading mean of the rows, in their own covariance."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping

import numpy as np

from river_laser._common.input import Floats
from river_laser._core.anomaly.distance import LARGEST, squared_length, standardise
from river_laser._state.tags import Tagged

# The mean and the covariance are over about this many rows.
_MEMORY = 20_000
# They are refitted when the rows have grown by one part in this many, within these bounds.
_REFIT_PARTS, _LEAST_BLOCK, _LONGEST_BLOCK = 32, 64, 256
# A value is learnt as at most this many usual ranges outside that range: about 15 sd.
_REACH = 2
# A column's sd is at least this share of its usual range, so that a sparse one's events are usual.
_LEAST_SD = 1 / 8
# No relation is taken for tighter than this share of the variance, since real ones loosen.
_RIDGE = 0.01


class Mahalanobis(Tagged):
    """Columns that have a usual range, in `units` about `origins`.

    For each pair, `sums` has the weight of the rows with both, and there the sums of the first and
    of the products. So columns may be missing, or come late.
    """

    def __init__(self) -> None:
        self.n = 0
        self.names: list[Hashable] = []
        self.pending: list[dict[Hashable, float]] = []
        self.origins = self.units = self.means = self.inverse_sds = np.zeros(0)
        self.sums = np.zeros((3, 0, 0))
        self.precision = np.zeros((0, 0))

    def measure(self, row: dict[Hashable, float]) -> tuple[float, Floats, float]:
        """The distance a column, the z-scores and the largest. A missing one is its best guess."""
        z = np.empty(len(self.names))
        missing, farthest = standardise(row, self.names, self.means, self.inverse_sds, z)
        if missing:
            z[gaps := np.isnan(z)] = 0
            rows = self.precision[gaps]
            z[gaps] = -np.linalg.solve(rows[:, gaps], rows @ z)
        return math.sqrt(squared_length(z, self.precision) / max(len(z) - missing, 1)), z, farthest

    def add(self, row: dict[Hashable, float]) -> bool:
        """Keep a row, and say whether it is time to `refit`."""
        self.pending.append(row)
        return len(self.pending) >= min(max(self.n // _REFIT_PARTS, _LEAST_BLOCK), _LONGEST_BLOCK)

    def refit(self, usual: Mapping[Hashable, tuple[float, float, float]]) -> None:
        """`usual` has each column's usual range and median. Constant columns are left out."""
        self._keep_columns({k: v for k, v in usual.items() if 1e-300 < v[1] - v[0] < 1e300})
        low, high, _ = np.reshape([usual[name] for name in self.names], (-1, 3)).T
        rows = [[row.get(name, math.nan) for name in self.names] for row in self.pending]
        X = np.array(rows, dtype=float).reshape(len(rows), len(self.names))
        X = np.clip(X, low - _REACH * (high - low), high + _REACH * (high - low))
        present = 1.0 - np.isnan(X)
        X = np.clip(np.nan_to_num((X - self.origins) / self.units), -LARGEST, LARGEST)
        added = np.array([present.T @ present, X.T @ present, X.T @ X])
        self.sums = self.sums * math.exp(-len(X) / _MEMORY) + added
        self.n, self.pending = self.n + len(X), []

        weights = np.maximum(self.sums[0], 1)
        means = self.sums[1] / weights
        covariance = self.sums[2] / weights - means * means.T
        floor = np.minimum(_LEAST_SD * (high - low) / self.units, LARGEST) ** 2
        sds = np.sqrt(np.maximum(covariance.diagonal(), np.maximum(floor, 1e-200)))
        correlation = np.clip(covariance / sds / sds[:, None], -1, 1)
        # The floor may only loosen a relation, and few rows show false ones.
        np.fill_diagonal(correlation, 1 + _RIDGE + len(sds) / weights.diagonal())
        values, vectors = np.linalg.eigh(correlation)
        self.precision = vectors / np.maximum(values, _RIDGE) @ vectors.T
        self.means = self.origins + self.units * means.diagonal()
        self.inverse_sds = 1 / np.maximum(sds * self.units, 1e-300)

    def _keep_columns(self, usual: Mapping[Hashable, tuple[float, float, float]]) -> None:
        kept = [place for place, name in enumerate(self.names) if name in usual]
        known = set(self.names)
        new = [name for name in usual if name not in known]
        if new or len(kept) < len(self.names):
            self.names = [self.names[place] for place in kept] + new
            self.origins = np.r_[self.origins[kept], [usual[name][2] for name in new]]
            self.units = np.r_[self.units[kept], [usual[k][1] - usual[k][0] for k in new]]
            self.sums = np.pad(self.sums[:, kept][:, :, kept], [(0, 0), *[(0, len(new))] * 2])
