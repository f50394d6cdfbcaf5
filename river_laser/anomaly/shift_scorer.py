"""An anomaly score for spikes and shifts alike."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
from river import base

from river_laser import _arguments
from river_laser._base import Versioned, all_or_nothing
from river_laser._core.common.reals import as_row
from river_laser._features import FeatureGaps
from river_laser._input import as_columns
from river_laser.anomaly._feature import Feature
from river_laser.anomaly._filters import filter_is_learning
from river_laser.anomaly._scores import to_score


class Explanation(NamedTuple):
    """What caused a score."""

    score: float
    feature: Hashable
    """`None` if no feature departs from its past."""
    window: int
    """The length of the stretch that ends at the row: 1 for a spike."""
    aspect: str
    """`"level"` if the values have moved, `"spread"` if the steps between them have grown."""
    z: float
    """How many standard errors that stretch's mean lies above the past's."""


class ShiftScorer(Versioned, FeatureGaps, base.AnomalyDetector):
    """Scores a row by how far the stretch that ends at it departs from the past.

    For each feature, the means of the last 1, 8, 16, 32, ... values are compared with the mean of
    those before, in standard errors that allow for autocorrelation. So are the sizes of the steps
    between values, which shows a burst of noise. The largest |z|, raised if other features are
    extreme in the same row, gives the score z**2 / (1 + z**2): 0.9 at z = 3, 0.95 at 4.4 and 0.99
    at 10. Features need no scaling. One that is absent or missing is left out of that row.

    Behind a `QuantileFilter` or a `ThresholdFilter`, flagged rows count in the windows but stay out
    of the past, until they are so many or so lasting that they are the new normal.

    Parameters
    ----------
    window
        The longest stretch, from 32 to 1,000,000. A shift that lasts about this long becomes the
        feature's new level. Each feature takes 48 bytes times this.

    Attributes
    ----------
    n : int
        The number of rows learnt.
    n_missing : int
        The number of values skipped for being `None`, NaN or `pd.NA`.

    Examples
    --------
    >>> import numpy as np
    >>> from river_laser import anomaly

    >>> scorer = anomaly.ShiftScorer()
    >>> rng = np.random.default_rng(0)
    >>> for i in range(2064):
    ...     row = {"load": rng.normal(), "heat": rng.normal() + (i >= 2000)}
    ...     scorer.learn_one(row)
    >>> why = scorer.explain_one({"load": 0.0, "heat": 1.0})
    >>> why.score > 0.95, why.feature, why.window
    (True, 'heat', 64)

    """

    def __init__(self, window: int = 256) -> None:
        _arguments.whole("window", window, 32, 1_000_000)
        self.window = window
        self.n = 0
        self.n_missing = 0
        self._features: dict[Hashable, Feature] = {}
        self._gaps = {}
        self._offered: list[Hashable] | None = None

    def learn_one(self, x: Mapping[Any, Any]) -> None:
        """Learn one row."""
        if self._offered is not None and filter_is_learning():
            self._withhold(False)
        else:
            self._learn(as_row(x))
        self._offered = None

    def learn_many(self, X: Any) -> None:
        """Learn the rows of a data frame or a 2-D array, in order."""
        names, columns, length = as_columns(X)
        self._check_names(self._features, names, isinstance(X, np.ndarray))
        informative = np.zeros(length, dtype=bool)
        with all_or_nothing(self):
            self._note_source(X)
            for name, column in zip(names, columns, strict=True):
                present = ~np.isnan(column)
                if present.any():
                    self._feature(name).update_many(column[present])
                self.n_missing += length - int(present.sum())
                informative |= present
            self.n += int(informative.sum())
        self._note_column_gaps(names, columns)
        self._offered = None

    def score_one(self, x: Mapping[Any, Any]) -> float:
        """The score, in [0, 1), that the row would have as the next one."""
        row = as_row(x)
        score = self._explain(row).score
        if filter_is_learning():
            self._offered = self._learn(row)
            self._withhold(True)
        return score

    def explain_one(self, x: Mapping[Any, Any]) -> Explanation:
        """The row's score, with the feature and the window behind it."""
        return self._explain(as_row(x))

    def _explain(self, row: dict[Hashable, float]) -> Explanation:
        found = {
            name: self._features[name].score(value)
            for name, value in row.items()
            if name in self._features and not math.isnan(value)
        }
        if not found:
            self._check_names(self._features, row)
        top = max(found, key=lambda name: (abs(found[name][0]), found[name][3]), default=None)
        if not found or found[top][0] == 0:
            return Explanation(0.0, None, 1, "level", 0.0)
        z, window, aspect, _ = found.pop(top)
        # The other features add what their own values have beyond the 1 each that is expected.
        others = math.fsum(min(alone, 1e150) ** 2 - 1 for *_, alone in found.values())
        size = math.hypot(z, math.sqrt(max(others, 0)))
        return Explanation(to_score(size), top, window, aspect, z)

    def _learn(self, row: dict[Hashable, float]) -> list[Hashable]:
        present = [name for name, value in row.items() if not math.isnan(value)]
        self._check_names(self._features, row)
        for name in present:
            self._feature(name).update(row[name])
        self.n += bool(present)
        self.n_missing += len(row) - len(present)
        if self._gaps or len(present) < len(row):
            self._note_gaps(row)
        return present

    def _feature(self, name: Hashable) -> Feature:
        if name not in self._features:
            self._features[name] = Feature(int(self.window))
        return self._features[name]

    def _withhold(self, withheld: bool) -> None:
        for name in self._offered or ():
            self._features[name].withhold(withheld)
