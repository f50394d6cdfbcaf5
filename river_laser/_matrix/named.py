"""A long-run covariance matrix of named features, learnt a block at a time."""

from __future__ import annotations

import copy
import math
import reprlib
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from river_laser._common.blocks import BlockLearner
from river_laser._common.input import Floats
from river_laser._core.common.rows import Rows
from river_laser._core.variance.laser import Laser
from river_laser._matrix.cross_sums import CrossSums
from river_laser._matrix.estimate import MatrixEstimate
from river_laser._matrix.sums import MatrixSums
from river_laser._state.tags import Tagged

_FIRST_BLOCK, _LONG_BLOCK = 256, 2048


class Matrix(Tagged, BlockLearner):
    """Block boundaries do not depend on batching, and reading works on a copy."""

    # For each set of pooled chains that disagree: each chain's contribution to each feature's
    # error.
    disagreements: tuple[dict[Hashable, Floats], ...] = ()

    def __init__(
        self,
        guide: Laser,
        q: int,
        phi: float,
        weights: Mapping[Any, float] | None = None,
        means: Mapping[Any, float] | None = None,
    ) -> None:
        super().__init__(Rows(0, math.nan), _FIRST_BLOCK)
        self.weights = weights
        self.means = means
        self.sums = MatrixSums(CrossSums(guide, q, phi, 1))
        self._read: MatrixEstimate | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_read": None}

    @property
    def n(self) -> int:
        return self.sums.cross.n + self._pending.count

    @property
    def names(self) -> list[Hashable]:
        return list(self._pending.columns)

    def places(self, names: Iterable[Hashable]) -> list[int]:
        return [self._pending.columns[name] for name in names]

    def update(self, x: Mapping[Any, Any]) -> None:
        self._add_row(x)

    def update_many(
        self, names: list[Hashable], columns: list[Floats], array: bool = False
    ) -> None:
        self._add_columns(names, columns, array=array)

    def _learn_pending(self, sums: MatrixSums) -> MatrixSums:
        if self._pending.count:
            sums.update(self._pending.view(), self._in_order(self.weights, 0))
        return sums

    def _in_order(self, values: Mapping[Any, float] | None, default: float) -> Floats | None:
        if values is None:
            return None
        return np.array([values.get(name, default) for name in self.names], dtype=float)

    def _after_block(self) -> dict[str, Any]:
        sums, block = self._learn_pending(self.sums.copy()), _FIRST_BLOCK
        # Long blocks amortise the fixed cost, and should be longer than the rows carried over.
        if sums.cross.buffered:
            block = max(min(max(sums.cross.n // 16, _FIRST_BLOCK), _LONG_BLOCK), sums.cross.span)
        return {"sums": sums, "_block": block}

    def _check_weights(self) -> None:
        """A feature may appear late, so a mistyped name shows only on reading."""
        for name, weight in (self.weights or {}).items():
            if weight and self.n and name not in self._pending.columns:
                raise ValueError(
                    f"weights names {name!r}, which no row has had; the features are "
                    f"{reprlib.repr(self.names)}"
                )

    def estimate(self) -> MatrixEstimate:
        self._check_weights()
        if self._read is None or self._read.n != self.n:
            sums = self._learn_pending(self.sums.copy())
            forms, counts = sums.forms(self._in_order(self.means, math.nan))
            for gaps in self.disagreements:
                parts = np.zeros((len(self.names), len(next(iter(gaps.values())))))
                parts[self.places(gaps)] = list(gaps.values())
                parts = np.ldexp(parts, -sums.exponents[:, None])
                forms[1] += parts @ parts.T
            self._read = MatrixEstimate(forms, counts, sums.exponents, self.n)
        return self._read

    def by_feature(self) -> dict[Hashable, tuple[float, ...]]:
        """Each feature's count, mean, plain sd, and the standard error of its mean."""
        sums = self._learn_pending(self.sums.copy())
        if not len(sums.centres):
            return {}
        counts, offsets = sums.counts_and_offsets()
        plain, tapered, _ = np.diagonal(sums.forms(None)[0], axis1=1, axis2=2).clip(0)
        n = np.maximum(counts, 1)
        errors = np.sqrt(np.maximum(tapered, plain / np.sqrt(n + 1))) / n
        scaled = np.ldexp([sums.centres + offsets, np.sqrt(plain / n), errors], sums.exponents)
        return dict(zip(self.names, zip(counts, *scaled, strict=True), strict=False))

    def disagree(self, gaps: dict[Hashable, Floats]) -> None:
        if any(part.any() for part in gaps.values()):
            self.disagreements, self._read = (*self.disagreements, gaps), None

    def kappa(self) -> float:
        return self._learn_pending(self.sums.copy()).cross.kappa

    def merged(self, later: Matrix) -> Matrix:
        """The state after this stream and then `later`, without the pairs across the cut."""
        result = copy.deepcopy(self if self.n else later)
        result.n_missing = self.n_missing + later.n_missing
        if self.n and later.n:
            result.disagreements = self.disagreements + later.disagreements
            result._flush()
            result._pending.register(later.names)
            earlier, count = result.sums, len(result.names)
            earlier.widen(count)
            result.sums = later._learn_pending(later.sums.copy())
            result.sums.reorder(result.places(later.names), count)
            result.sums.include(earlier)
        return result
