"""The rules for named features that go beyond a single row."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from river_laser._common.input import Floats, is_unnamed
from river_laser._core.common.reals import is_missing
from river_laser._core.common.rows import MAX_FEATURES, check_feature_count

# This many consecutive missing values are more likely a broken source than a gap.
LONG_GAP = 100
# Past the limit, a name that has been absent for this many rows makes room for a new one.
_STALE = 8


class NamedFeatures:
    """Refuses to mix arrays with named rows, and warns of features that stay missing."""

    _from_array = False
    _warned_of_gap = False

    def _check_names(self, known: Collection[Hashable], names: Any, array: bool = False) -> None:
        """Refuse rows that share no name with the past because just one of them is an array."""
        if not known or not names or any(name in known for name in names):
            return
        if array and not all(isinstance(name, int | np.integer) for name in known):
            raise ValueError(
                "the columns of an array or of a nameless series are named 0, 1, ..., but the "
                f"features so far have names such as {next(iter(known))!r}: pass a data frame"
            )
        if self._from_array and not any(isinstance(name, int | np.integer) for name in names):
            raise ValueError(
                "the features so far came from an array, so they are named 0, 1, ..., but these "
                f"have names such as {next(iter(names))!r}: pass arrays, or names, throughout"
            )

    def _note_source(self, X: Any) -> None:
        if is_unnamed(X) and len(X):
            self._from_array = True

    def _warn_of_gap(self, length: int, missing: Iterable[str]) -> None:
        """`missing` is read only when a warning is due."""
        if length >= LONG_GAP and not self._warned_of_gap:
            self._warned_of_gap = True
            warnings.warn(
                f"{length:,} rows in a row have had a missing {next(iter(missing), 'value')}. If "
                "your data have no such gap, check the earlier steps of the pipeline: after one "
                "NaN, river's StandardScaler returns NaN for ever",
                stacklevel=4,
            )


def expect_gaps(*estimators: Any) -> None:
    """Turn off the warning of a long gap, for a caller that reports gaps itself."""
    for estimator in estimators:
        if isinstance(estimator, NamedFeatures):
            estimator._warned_of_gap = True


def stale_names(named_at: Mapping[Hashable, int], names: Any, row: int) -> list[Hashable]:
    """The names to drop, so that these fit the limit. If too few are stale, the row is refused."""
    excess = len(named_at) + sum(name not in named_at for name in names) - MAX_FEATURES
    if excess <= 0:
        return []
    wanted = set(names)
    absent = [name for name, at in named_at.items() if row - at > _STALE and name not in wanted]
    # Drop a tenth more, so that a stream of new names does not need a sort at every row.
    stale = sorted(absent, key=named_at.__getitem__)[: excess + MAX_FEATURES // 10]
    check_feature_count(named_at.keys() - set(stale), names)
    return stale


def missing_features(x: Mapping[Any, Any]) -> Iterable[str]:
    return (f"feature {name!r}" for name, value in x.items() if is_missing(value))


def gap_lengths(missing: np.ndarray, before: int) -> np.ndarray:
    """The length of the run of missing rows up to each row, starting from `before`."""
    places = np.arange(len(missing))
    return places - np.maximum.accumulate(np.where(missing, -1 - before, places))


class FeatureGaps(NamedFeatures):
    """Tracks each feature's gap, for estimators that skip a missing value but not its row."""

    _gaps: dict[Hashable, int]

    def _note_gaps(self, row: Mapping[Hashable, float]) -> None:
        self._gaps = {k: self._gaps.get(k, 0) + 1 for k, value in row.items() if value != value}
        for name, length in self._gaps.items():
            self._warn_of_gap(length, [f"feature {name!r}"])

    def _note_column_gaps(self, names: list[Hashable], columns: list[Floats]) -> None:
        for name, column in zip(names, columns, strict=True):
            if len(column):
                lengths = gap_lengths(np.isnan(column), self._gaps.pop(name, 0))
                if lengths[-1]:
                    self._gaps[name] = int(lengths[-1])
                self._warn_of_gap(int(lengths.max()), [f"feature {name!r}"])
