"""Drift in any of many features."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from river import base

from river_laser._common.batches import whole_steps
from river_laser._common.estimator import Versioned
from river_laser._common.features import FeatureGaps, stale_names
from river_laser._common.input import as_mixed_columns, is_unnamed
from river_laser._core.common.rows import MAX_FEATURES
from river_laser._core.drift.features import (
    Channel,
    Feature,
    checked_row,
    checked_value,
    follow,
    kind_of,
)
from river_laser._river.protocol import arguments_of
from river_laser.drift._relations import Relations
from river_laser.drift.base import Detector
from river_laser.drift.step import Step

# The settings for derived streams, such as a category's share or the product of two features, which
# can move either way and have no trend.
_PLAIN = {"mode": "both", "trend": False, "watch": "mean"}
_OF_LEVEL = ("mean", "slope", "spread", "distribution")


class LostRow(dict[Hashable, Any]):
    """The missing values that a `Monitor` puts in the place of a row that never came."""


class FeatureMonitor(Versioned, FeatureGaps, base.MiniBatchTransformer):
    """Watches every feature of a model's input, at the false alarm rate of a single detector.

    The monitor watches numeric features for a shift or a frozen value, and text and booleans for a
    change in the shares of their categories. It also watches how often each feature is missing or
    absent. Each of these tests gets a copy of the detector and an equal share of the false alarm
    rate, so the overall rate holds however the features are correlated. In a pipeline, the monitor
    passes rows on unchanged.

    It tracks up to 1,000 features at a time, and forgets one that has been absent for 1,000 rows.

    Parameters
    ----------
    detector
        A `Step`, `Multiscale` or `OpenEnd`, whose settings are copied. `None` means `Step()`.
    relations
        Whether to also watch the correlations between numeric features. With up to 16 features, all
        pairs are watched. With more, the monitor watches the 120 most correlated pairs, and pairs
        each feature with the one that it is most correlated with.

    Attributes
    ----------
    drifted : list
        The features that raised an alarm at the latest row.
    change_points : dict
        For each feature that has drifted, the index of the row at which it last changed.
    causes : dict
        For each of those, what changed: `"mean"`, `"slope"`, `"spread"`, `"distribution"`,
        `"categories"`, `"missing"`, `"frozen"` or `"relation"`.
    n, n_missing : int
        The number of rows that had at least one value, and the number of values that were `None`,
        NaN or `pd.NA`.

    Examples
    --------
    >>> import numpy as np
    >>> from river_laser import drift

    >>> rng, monitor = np.random.default_rng(0), drift.FeatureMonitor()
    >>> for i in range(600):
    ...     monitor.update({"load": rng.normal(), "heat": rng.normal() + 4 * (i >= 500)})
    ...     if monitor.drift_detected:
    ...         print(monitor.drifted, monitor.change_points)
    ['heat'] {'heat': 500}

    """

    def __init__(self, detector: Detector | None = None, relations: bool = False) -> None:
        if not isinstance(detector, Detector | None):
            raise TypeError(
                "detector must be an instance from river_laser.drift, such as Step(), whose false "
                f"alarms can be shared out, got {detector!r}"
            )
        if not isinstance(relations, bool | np.bool_):
            raise TypeError(f"relations must be True or False, got {relations!r}")
        self.detector = detector
        self.relations = relations
        self.n = 0
        self.n_missing = 0
        self.drifted: list[Hashable] = []
        self.change_points: dict[Hashable, int] = {}
        self.causes: dict[Hashable, str] = {}
        self._n_rows = 0
        self._gaps = {}
        self._features: dict[Hashable, Feature] = {}
        self._relations = Relations() if relations else None
        self._unshared = False

    @property
    def drift_detected(self) -> bool:
        """Whether any feature raised an alarm at the latest row."""
        return bool(self.drifted)

    @property
    def levels(self) -> dict[Hashable, tuple[float | None, float | None]]:
        """The levels before and after the change, for each numeric feature that has drifted."""
        channels = {name: feature.level for name, feature in self._features.items()}
        return {
            name: (channel.detector.before, channel.detector.after)
            for name, cause in self.causes.items()
            if cause in _OF_LEVEL and (channel := channels.get(name)) is not None
        }

    @property
    def warning_detected(self) -> bool:
        """Whether any feature is nearing an alarm. Never true together with `drift_detected`."""
        return not self.drifted and any(c.detector.warning_detected for c in self._channels())

    def update(self, x: Mapping[Any, Any]) -> None:
        """Learn one row."""
        row, missing, new = checked_row(x, self._features)
        if new:
            self._admit(list(row), False)
        if self.drifted:
            self.drifted = []
        lost = type(x) is LostRow
        for name, *change in follow(row, self._features, self._n_rows, self._new_detector, lost):
            self._note_change(name, *change) if change else self._drop(name)
        if self._relations is not None:
            self._relate(self._relations, row)
        if self._unshared:
            self._share_budget()
        self._n_rows += 1
        self.n += missing < len(row)
        self.n_missing += missing
        if missing or self._gaps:
            self._note_gaps(row)

    def update_many(self, X: Any) -> list[int]:
        """Learn a data frame, a series or a 2-D array, and return the positions of the alarms.

        Afterwards, `drifted` describes the last row, and `causes` lists every feature that drifted.
        """
        names, columns, length = as_mixed_columns(X)
        if not length:
            return []
        for name, column in zip(names, columns, strict=True):
            self._check_column(name, column)
        self._admit(names, is_unnamed(X))
        self._note_source(X)
        alarms = []
        with whole_steps(zip(range(length), *columns, strict=True)) as rows:
            for place, *values in rows:
                self.update(dict(zip(names, values, strict=True)))
                if self.drifted:
                    alarms.append(place)
        return alarms

    def learn_one(self, x: Mapping[Any, Any]) -> None:
        """`update`, as a pipeline calls it."""
        self.update(x)

    def learn_many(self, X: Any) -> None:
        """`update_many`, as a pipeline calls it."""
        self.update_many(X)

    def transform_one(self, x: Any) -> Any:
        """The row, unchanged."""
        return x

    def transform_many(self, X: Any) -> Any:
        """The batch, unchanged."""
        return X

    def _check_column(self, name: Hashable, column: list[Any]) -> None:
        textual = kind_of(self._features.get(name))
        if set(map(type, column)) <= {float, bool}:
            return
        for place, value in enumerate(column):
            try:
                checked = checked_value(value, name, textual)
            except (TypeError, ValueError) as error:
                placed = str(error).replace(" must", f"[{place}] must", 1)
                raise type(error)(placed) from None
            if textual is None and checked == checked:
                textual = isinstance(checked, str)

    def _admit(self, names: list[Hashable], array: bool) -> None:
        self._check_names(self._features, names, array)
        named_at = {name: feature.named_at for name, feature in self._features.items()}
        for name in stale_names(named_at, names, self._n_rows):
            self._drop(name)
        for name in names:
            if name not in self._features:
                self._features[name] = Feature(self._n_rows)

    def _drop(self, name: Hashable) -> None:
        self._unshared |= bool(self._features.pop(name).channels())
        if self._relations is not None:
            self._relations.forget(name)

    def _new_detector(self, of_level: bool) -> Detector:
        detector: Detector = Step()
        if self.detector is not None:
            known = () if of_level else arguments_of(self.detector)
            detector = self.detector.clone({k: v for k, v in _PLAIN.items() if k in known})
        self._unshared = True
        detector._share_budget(len(self._features))
        return detector

    def _channels(self) -> list[Channel]:
        pairs = self._relations.pairs.values() if self._relations else ()
        return [*(part for one in self._features.values() for part in one.channels()), *pairs]

    def _share_budget(self) -> None:
        channels, self._unshared = self._channels(), False
        for channel in channels:
            channel.detector._share_budget(len(channels))

    def _note_change(self, name: Hashable, cause: str, change_point: int) -> None:
        if name not in self.drifted:
            self.drifted.append(name)
        for record, value in ((self.causes, cause), (self.change_points, change_point)):
            record.pop(name, None)
            record[name] = value  # type: ignore[assignment]
            if len(record) > MAX_FEATURES:
                del record[next(iter(record))]
        if self._relations is not None and cause not in ("relation", "missing"):
            self._relations.forget(name)
            self._unshared = True

    def _relate(self, relations: Relations, row: dict[Hashable, Any]) -> None:
        numbers = {
            name: value
            for name, value in row.items()
            if type(value) is float and not math.isnan(value) and self._features[name].level
        }
        for pair, change_point in relations.update(numbers, self._n_rows, self._new_detector):
            for name in pair:
                self._note_change(name, "relation", change_point)
