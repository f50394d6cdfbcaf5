"""The base of the scorers that follow each feature as a series of its own."""

from __future__ import annotations

import abc
from collections.abc import Hashable, Mapping
from typing import Any

from river import base

from river_laser._common.batches import whole_steps
from river_laser._common.estimator import Versioned
from river_laser._common.features import FeatureGaps, stale_names
from river_laser._common.input import Floats, as_columns, is_unnamed
from river_laser._core.common.reals import as_row
from river_laser._river import callers
from river_laser.anomaly._scores import SizedScorer, to_score

# A feature is dropped once it has been absent for this many rows, which is checked this often.
_EXPIRY, _EXPIRY_GAP = 1000, 64


class ByFeatureScorer(Versioned, FeatureGaps, SizedScorer, base.AnomalyDetector):
    """A feature that is absent or missing is left out of its row, and the others are learnt."""

    def __init__(self) -> None:
        self.n = 0
        self.n_missing = 0
        self._n_rows = 0
        self._features: dict[Hashable, Any] = {}
        self._gaps = {}

    @abc.abstractmethod
    def _new_feature(self) -> Any:
        """The state of one new feature. Its `named_at` is the last row that had its name."""

    def _named_at(self) -> dict[Hashable, int]:
        return {name: feature.named_at for name, feature in self._features.items()}

    def _checked_batch(self, X: Any) -> tuple[list[Hashable], list[Floats], int]:
        names, columns, length = as_columns(X)
        self._check_names(self._features, names, is_unnamed(X))
        if not self._features.keys() >= set(names):
            stale_names(self._named_at(), names, self._n_rows)
        self._note_source(X)
        return names, columns, length

    def _admit(self, present: list[Hashable], row: Any) -> None:
        """Make room for the names that have values."""
        self._check_names(self._features, row)
        for name in stale_names(self._named_at(), present, self._n_rows):
            del self._features[name]
        for name in present:
            if name not in self._features:
                self._features[name] = self._new_feature()

    def _count_row(self, row: dict[Hashable, float], missing: int) -> None:
        self._n_rows += 1
        self.n += missing < len(row)
        self.n_missing += missing
        if self._n_rows % _EXPIRY_GAP == 0:
            self._expire()
        if missing or self._gaps:
            self._note_gaps(row)

    def _expire(self) -> None:
        for name, row in self._named_at().items():
            if self._n_rows - row > _EXPIRY:
                del self._features[name]


class RobustScorer(ByFeatureScorer):
    """A scorer that is robust to outliers, and so learns flagged rows like all others."""

    hears_gaps = learns_every_row = True

    @abc.abstractmethod
    def _learn(self, row: dict[Hashable, float]) -> None: ...

    @abc.abstractmethod
    def _size(self, row: dict[Hashable, float]) -> float: ...

    def learn_one(self, x: Mapping[Any, Any]) -> None:
        """Learn one row."""
        if not (callers.any_notes and id(self) in (callers.filter_notes() or ())):
            self._learn(as_row(x))

    def learn_many(self, X: Any) -> None:
        """Learn the rows of a data frame, a series or a 2-D array, in order."""
        names, columns, _ = self._checked_batch(X)
        with whole_steps(zip(*columns, strict=True)) as rows:
            for values in rows:
                self.learn_one(dict(zip(names, values, strict=True)))

    def learn_flagged_one(self, x: Mapping[Any, Any], *_: Any) -> None:
        """Learn a row that a filter has flagged, like any other."""
        self.learn_one(x)

    def score_one(self, x: Mapping[Any, Any]) -> float:
        """The score, in [0, 1), that the row would have if it came next."""
        row, notes = as_row(x), callers.filter_notes()
        if notes is None:
            return to_score(self._size(row))
        if id(self) not in notes:
            notes[id(self)] = to_score(self._size(row))
            self._learn(row)
        return float(notes[id(self)])
