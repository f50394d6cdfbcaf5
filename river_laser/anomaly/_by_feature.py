"""The base of the scorers that follow each feature as a series of its own."""

from __future__ import annotations

import abc
from collections.abc import Hashable
from typing import Any

import numpy as np
from river import base

from river_laser._common.batches import row_slices
from river_laser._common.estimator import Versioned
from river_laser._common.features import FeatureGaps
from river_laser._common.input import as_columns, is_unnamed
from river_laser._core.common.rows import check_feature_count


class ByFeatureScorer(Versioned, FeatureGaps, base.AnomalyDetector):
    """A feature that is absent or missing is left out of its row, and the others are learnt."""

    def __init__(self) -> None:
        self.n = 0
        self.n_missing = 0
        self._features: dict[Hashable, Any] = {}
        self._gaps = {}

    @abc.abstractmethod
    def _new_feature(self) -> Any:
        """What follows one feature, through `update` and `update_many`."""

    def learn_many(self, X: Any) -> None:
        """Learn the rows of a data frame or a 2-D array, in order."""
        names, columns, length = as_columns(X)
        self._check_names(self._features, names, is_unnamed(X))
        check_feature_count(self._features, names)
        self._note_source(X)
        with row_slices(length, len(names)) as slices:
            for rows in slices:
                informative = np.zeros(rows.stop - rows.start, dtype=bool)
                for name, column in zip(names, columns, strict=True):
                    present = ~np.isnan(column[rows])
                    if present.any():
                        self._feature(name).update_many(column[rows][present])
                    self.n_missing += len(present) - int(present.sum())
                    informative |= present
                self.n += int(informative.sum())
        self._note_column_gaps(names, columns)

    def _learn(self, row: dict[Hashable, float]) -> list[Hashable]:
        """Learn a checked row, and return the names that had values."""
        present = [name for name, value in row.items() if value == value]
        if not self._features.keys() >= row.keys():
            self._check_names(self._features, row)
            check_feature_count(self._features, present)
        for name in present:
            self._feature(name).update(row[name])
        self.n += bool(present)
        self.n_missing += len(row) - len(present)
        if self._gaps or len(present) < len(row):
            self._note_gaps(row)
        return present

    def _feature(self, name: Hashable) -> Any:
        if name not in self._features:
            self._features[name] = self._new_feature()
        return self._features[name]

    def _scores(self, row: dict[Hashable, float]) -> dict[Hashable, Any]:
        """What each known feature makes of its value."""
        found = {
            name: self._features[name].score(value)
            for name, value in row.items()
            if name in self._features and value == value
        }
        if not found:
            self._check_names(self._features, row)
        return found
