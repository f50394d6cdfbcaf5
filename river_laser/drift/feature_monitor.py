"""Drift in any of many features."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from river import base

from river_laser._common.batches import row_slices
from river_laser._common.estimator import Versioned
from river_laser._common.features import FeatureGaps
from river_laser._common.input import as_columns, is_unnamed
from river_laser._core.common.reals import as_row
from river_laser._core.common.rows import check_feature_count
from river_laser.drift.base import Detector
from river_laser.drift.step import Step


class FeatureMonitor(Versioned, FeatureGaps, base.MiniBatchTransformer):
    """Watches every feature for a shift, with the false alarms of a single detector.

    Each feature gets a copy of the detector, and an equal share of its false alarms. That holds
    however the features are correlated. A feature that is absent from a row is missing in it. At
    most 1,000 features.

    Parameters
    ----------
    detector
        A `Step`, `Multiscale` or `OpenEnd`, whose settings are copied. `None` means `Step()`.

    Attributes
    ----------
    drifted : list
        The features that raised an alarm at the latest row.
    change_points : dict
        For each feature that has ever drifted, the index of the row at which it last changed.
    n, n_missing : int
        The number of rows with a value in them, and of values that were `None`, NaN or `pd.NA`.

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

    def __init__(self, detector: Detector | None = None) -> None:
        if not isinstance(detector, Detector | None):
            raise TypeError(
                f"detector must be one of river_laser.drift's, whose false alarms can be shared "
                f"out, got {detector!r}"
            )
        self.detector = detector
        self.n = 0
        self.n_missing = 0
        self.drifted: list[Hashable] = []
        self.change_points: dict[Hashable, int] = {}
        self._n_rows = 0
        self._gaps = {}
        self._detectors: dict[Hashable, Detector] = {}

    @property
    def drift_detected(self) -> bool:
        """Whether any feature raised an alarm at the latest row."""
        return bool(self.drifted)

    @property
    def warning_detected(self) -> bool:
        """Whether any feature is nearing an alarm. Never true together with `drift_detected`."""
        return not self.drifted and any(d.warning_detected for d in self._detectors.values())

    def _admit(self, names: list[Hashable], array: bool) -> None:
        self._check_names(self._detectors, names, array)
        for name in (new := check_feature_count(self._detectors, names)):
            self._detectors[name] = (self.detector or Step()).clone()
        if new:
            for detector in self._detectors.values():
                detector._share_budget(len(self._detectors))

    def _note_change(self, name: Hashable) -> None:
        core = self._detectors[name]._core
        self.change_points[name] = core.change_point + self._n_rows - core.n - core.n_missing

    def update(self, x: Mapping[Any, Any]) -> None:
        """Learn one row."""
        row = as_row(x)
        if not row.keys() <= self._detectors.keys():
            self._admit(list(row), False)
        self._n_rows += 1
        self.drifted = []
        for name, detector in self._detectors.items():
            core = detector._core
            core.update(row.get(name))
            if core.drift:
                self.drifted.append(name)
                self._note_change(name)
        missing = sum(map(math.isnan, row.values()))
        self.n += missing < len(row)
        self.n_missing += missing
        if missing or self._gaps:
            self._note_gaps(row)

    def update_many(self, X: Any) -> list[int]:
        """Learn the rows of a data frame or a 2-D array, and return the positions of the alarms.

        Afterwards `drifted` describes the last row, and `change_points` names all that moved.
        """
        names, columns, length = as_columns(X)
        if not length:
            return []
        by_name = dict(zip(names, columns, strict=True))
        alarms: set[int] = set()
        missing = np.isnan(np.reshape(columns, (-1, length)))
        self._admit(names, is_unnamed(X))
        self._note_source(X)
        with row_slices(length, len(self._detectors)) as slices:
            for rows in slices:
                self._n_rows += (count := rows.stop - rows.start)
                for name, detector in self._detectors.items():
                    values = by_name[name][rows] if name in by_name else np.full(count, np.nan)
                    if found := detector.update_many(values):
                        alarms.update(rows.start + place for place in found)
                        self._note_change(name)
                self.drifted = [name for name, d in self._detectors.items() if d.drift_detected]
                self.n += int((~missing[:, rows]).any(axis=0).sum())
                self.n_missing += int(missing[:, rows].sum())
        self._note_column_gaps(names, columns)
        return sorted(alarms)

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
