"""An anomaly score for spikes and shifts alike."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from river_laser._common import arguments
from river_laser._common.batches import row_slices
from river_laser._core.anomaly.shift_rows import departures, leading, learn_row
from river_laser._core.common.reals import as_row
from river_laser._river.callers import filter_notes
from river_laser.anomaly._by_feature import ByFeatureScorer
from river_laser.anomaly._feature import ShiftFeature
from river_laser.anomaly._scores import to_score
from river_laser.anomaly.cause import Cause


class _ExplanationFields(NamedTuple):
    score: float
    feature: Hashable
    window: int
    aspect: str
    z: float


class Explanation(_ExplanationFields, Cause):
    """What caused a `ShiftScorer`'s score.

    Attributes
    ----------
    score : float
        The score.
    feature : Hashable
        The feature's name, or `None` if no feature differs from its past.
    window : int
        The length of the unusual window, which ends at this row. It is 1 for a spike.
    aspect : str
        `"level"` if the values have moved, `"spread"` if the steps between them have grown.
    z : float
        How many standard errors the window's mean lies above the mean of the earlier values.

    """

    def __str__(self) -> str:
        if self.feature is None:
            return super().__str__()
        side = "above" if self.z > 0 else "below"
        stretch = f" over {self.window} rows" if self.window > 1 else ""
        size = f"{abs(self.z):.3g} standard errors"
        return f"the {self.aspect} of {self.feature}{stretch} is {size} {side} its past"


class ShiftScorer(ByFeatureScorer):
    """Scores a row by how far the means of the latest values differ from the past.

    For each feature, the scorer compares the means of the last 1, 8, 16, 32, ... values with the
    mean of the earlier values, in standard errors that allow for autocorrelation. It does the same
    for the absolute changes from row to row, which reveals a burst of noise. It takes the largest
    |z|, and increases it if other features are extreme in the same row. The score is z**2 / (1 +
    z**2), which is 0.9 at z = 3, 0.95 at 4.4 and 0.99 at 10.

    Features need no scaling, and up to 1,000 are tracked at a time. A feature that is absent or
    missing is left out of that row, and is forgotten after 1,000 rows of absence.

    Inside an `AlertFilter`, or river's `QuantileFilter` or `ThresholdFilter`, flagged rows count in
    the windows but not in the baseline that the windows are compared with. They join the baseline
    once they are frequent or persistent enough to be the new normal.

    Parameters
    ----------
    window
        The length of the longest window, from 32 to 1,000,000. A shift that lasts about this long
        becomes the feature's new level. Each feature takes 48 bytes per row of this window.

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
        arguments.whole("window", window, 32, 1_000_000)
        self.window = window
        super().__init__()

    def _new_feature(self) -> ShiftFeature:
        return ShiftFeature(int(self.window))

    def learn_one(self, x: Mapping[Any, Any]) -> None:
        """Learn one row."""
        notes = filter_notes()
        if notes and id(self) in notes:
            self._withhold(notes[id(self)], False)
        else:
            self._learn(as_row(x))

    def learn_flagged_one(self, x: Mapping[Any, Any], *_: Any) -> None:
        """Learn a flagged row, which counts in the windows but not in the baseline."""
        self._withhold(self._learn(as_row(x)), True)

    def learn_many(self, X: Any) -> None:
        """Learn the rows of a data frame, a series or a 2-D array, in order."""
        names, columns, length = self._checked_batch(X)
        with row_slices(length, len(names)) as slices:
            for rows in slices:
                present = ~np.isnan([column[rows] for column in columns])
                self._admit([k for k, at in zip(names, present, strict=True) if at.any()], ())
                self._n_rows += rows.stop - rows.start
                for name, column, at in zip(names, columns, present, strict=True):
                    if at.any():
                        self._features[name].update_many(column[rows][at])
                    if name in self._features:
                        self._features[name].named_at = self._n_rows - 1
                self.n += int(present.any(axis=0).sum())
                self.n_missing += int((~present).sum())
                self._expire()
        self._note_column_gaps(names, columns)

    def score_one(self, x: Mapping[Any, Any]) -> float:
        """The score, in [0, 1), that the row would have if it came next."""
        row = as_row(x)
        notes = filter_notes()
        if notes and id(self) in notes:
            return float(notes[id(self), "score"])
        score = to_score(leading(self._departures(row))[0])
        if notes is not None:
            notes[id(self)], notes[id(self), "score"] = self._learn(row), score
            self._withhold(notes[id(self)], True)
        return score

    def explain_one(self, x: Mapping[Any, Any], *_: Any) -> Explanation:
        """The row's score, with the feature and the window behind it."""
        size, top = leading(self._departures(as_row(x)))
        return Explanation(to_score(size), *(top[:4] if top else (None, 1, "level", 0.0)))

    def explain_each(self, x: Mapping[Any, Any], above: float = 0.0) -> list[Explanation]:
        """Explain each feature whose own score exceeds `above`, the highest score first."""
        causes = [Explanation(to_score(abs(d[3])), *d[:4]) for d in self._departures(as_row(x))]
        return sorted((c for c in causes if c.score > above), key=lambda cause: -cause.score)

    def _learn(self, row: dict[Hashable, float]) -> list[Hashable]:
        """Learn a checked row, and return the names that had values."""
        if not self._features.keys() >= row.keys():
            self._admit([name for name, value in row.items() if value == value], row)
        present = learn_row(self._features, row, self._n_rows)
        self._count_row(row, len(row) - len(present))
        return present

    def _departures(self, row: dict[Hashable, float]) -> list[tuple[Any, ...]]:
        if not (found := departures(self._features, row)):
            self._check_names(self._features, row)
        return found

    def _withhold(self, names: list[Hashable], withheld: bool) -> None:
        for name in names:
            self._features[name].withhold(withheld)
