"""An anomaly score for what is large against a stream's usual behaviour."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

from river_laser._common import arguments
from river_laser._common.arguments import Period
from river_laser._common.batches import row_slices
from river_laser._common.input import Floats
from river_laser._core.anomaly import views
from river_laser._core.anomaly.view_rows import (
    largest_size,
    learn_calm_rows,
    learn_row,
    sizes_above,
)
from river_laser._core.anomaly.yardstick import LEAST_VALUES
from river_laser._core.common.reals import as_row
from river_laser.anomaly._by_feature import RobustScorer
from river_laser.anomaly._scores import to_score, to_size
from river_laser.anomaly.cause import Cause

# The size for another rate of false alerts than one in this many rows goes as this power of it.
_ALERT_ROWS, _ALERT_POWER = 2500, 0.15


class _NoveltyFields(NamedTuple):
    score: float
    feature: Hashable
    window: int
    aspect: str


class Novelty(_NoveltyFields, Cause):
    """What caused a `NoveltyScorer`'s score. As a tuple, it has the first four attributes.

    Attributes
    ----------
    score : float
        The feature's score.
    feature : Hashable
        `None` if nothing is unusual.
    window : int
        The length of the stretch that is unusual.
    aspect : str
        `"level"` for its mean, `"season"` for its gap from the last two seasons, `"step"` for the
        move to it, `"spread"` for the size of its steps, or `"missing"` if its values have stopped.
    value : float
        The stretch's mean, or under `"spread"` its mean step.
    usual : tuple of float
        The range in which that would have been usual.
    change : float
        How far it lies above the usual middle. A step back to the usual level has none.

    """

    value = change = math.nan
    usual: tuple[float, float] = (math.nan, math.nan)

    def __str__(self) -> str:
        if self.feature is None:
            return "nothing is unusual"
        if self.aspect == "missing":
            return f"{self.feature} has stopped reporting"
        value, low, high = _distinct(self.value, *self.usual)
        if self.aspect == "spread":
            return f"{self.feature} moves by {value} a row; usual is {low} to {high}"
        verb = "is" if self.window <= 2 else f"averages, over {min(self.window, 16)} rows,"
        when = {"season": " at this time", "step": " after the values before"}.get(self.aspect, "")
        return f"{self.feature} {verb} {value}; usual{when} is {low} to {high}"


def _distinct(value: float, low: float, high: float) -> list[str]:
    """With as many digits as it takes to tell the value from the range's ends."""
    for digits in range(4, 17):
        texts = [f"{number + 0.0:.{digits}g}" for number in (value, low, high)]
        if texts[0] not in texts[1:]:
            break
    return texts


class NoveltyScorer(RobustScorer):
    """Scores a row by how far its most unusual feature lies from what is usual for that feature.

    Each feature is seen in six views: its value, its mean over 16 rows, its gap from its own
    season, its step from the values just before, the size of its recent steps, and its fall
    towards zero. Each view is measured against its own past peaks, so features need no scaling,
    an outage scores high again when it repeats, and a past flood does not hide the next fault.
    A score above 0.5 is worth an alert. Put the scorer in an `AlertFilter` to get those.

    A routine, such as a nightly job, scores low from its third round. A feature that always had
    values scores high once they stop. A name that has been absent for 1,000 rows is dropped, and
    up to 1,000 are followed at a time.

    Parameters
    ----------
    memory
        How many values of each feature are remembered, from 100 to 1,000,000. Seasons up to a
        third of this are found. Each feature takes about 16 bytes times it.
    period
        The length of a season in rows, a tuple of lengths, `"auto"` to find them, or `None` if
        there is none. A missing value keeps the phase.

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

    >>> scorer = anomaly.NoveltyScorer()
    >>> rng = np.random.default_rng(0)
    >>> for hour in range(1000):
    ...     scorer.learn_one({"load": 50 * (hour % 24 == 3) + rng.normal()})

    A load of 50 is usual at 3 o'clock, but the next row is at 16 o'clock.

    >>> why = scorer.explain_one({"load": 50})
    >>> why.score > 0.9, why.feature, why.aspect
    (True, 'load', 'season')

    """

    def __init__(self, memory: int = 6000, period: Period = "auto") -> None:
        arguments.whole("memory", memory, views.MIN_MEMORY, views.MAX_MEMORY)
        arguments.periods(period)
        self.memory = memory
        self.period = period
        super().__init__()
        self._hints: tuple[int, ...] = ()

    @property
    def periods(self) -> dict[Hashable, tuple[int, ...]]:
        """The lengths of each feature's seasons, given or found."""
        return {name: series.finder.periods for name, series in self._features.items()}

    def suggest_periods(self, *periods: int) -> None:
        """Name lengths, such as a day's rows, that `"auto"` should try first."""
        self._hints = arguments.periods(periods) or ()
        for series in self._features.values():
            series.finder.hints = self._hints

    def _new_feature(self) -> views.Views:
        series = views.Views(int(self.memory), arguments.periods(self.period), self._n_rows)
        series.finder.hints = self._hints
        return series

    def _learn(self, row: dict[Hashable, float]) -> None:
        if not self._features.keys() >= row.keys():
            self._admit([name for name, value in row.items() if value == value], row)
        self._count_row(row, learn_row(self._features, row, self._n_rows))

    def learn_many(self, X: Any) -> None:
        """Learn the rows of a data frame, a series or a 2-D array, in order."""
        names, columns, length = self._checked_batch(X)
        with row_slices(length, len(names)) as slices:
            for rows in slices:
                place = rows.start
                while (place := self.learn_calm(names, columns, place, rows.stop, 1.0)) < rows.stop:
                    self.learn_one({k: c[place] for k, c in zip(names, columns, strict=True)})
                    place += 1

    def learn_calm(
        self, names: list[Hashable], columns: list[Floats], start: int, stop: int, score: float
    ) -> int:
        """For a filter's batches: learn checked rows until one passes `score` or needs more care.

        Return the place of that row, which has not been learnt.
        """
        features = [self._features.get(name) for name in names]
        if self._gaps or len(features) != len(self._features) or None in features or not names:
            return start
        end = learn_calm_rows(features, columns, start, stop, self._n_rows, to_size(score) * 0.999)
        self._n_rows, self.n = self._n_rows + end - start, self.n + end - start
        return end

    def _sizes(self, row: dict[Hashable, float], least: float) -> dict[Hashable, float]:
        found = sizes_above(self._features, row, self._n_rows, least)
        if self._features.keys().isdisjoint(row):
            self._check_names(self._features, row)
        return found

    def _size(self, row: dict[Hashable, float]) -> float:
        size = largest_size(self._features, row, self._n_rows)
        if not 0 < size < 1:
            self._check_names(self._features, row)
        return size

    def explain_one(self, x: Mapping[Any, Any], *_: Any) -> Novelty:
        """The row's score, with the feature, the aspect and the values behind it."""
        cause = next(iter(self.explain_each(x)), Novelty(0.0, None, 1, "level"))
        is_usual = cause.usual[0] <= cause.value <= cause.usual[1]
        return Novelty(cause.score, None, 1, "level") if is_usual else cause

    def explain_each(self, x: Mapping[Any, Any], above: float = 0.0) -> list[Novelty]:
        """The same for each feature whose own score is above this, the highest first."""
        row, causes = as_row(x), []
        for name, size in self._sizes(row, to_size(above)).items():
            if math.isnan(value := row.get(name, math.nan)):
                causes.append(Novelty(to_score(size), name, 1, "missing"))
                continue
            aspect, window, *figures = self._features[name].explain(value, self._n_rows)
            causes.append(cause := Novelty(to_score(size), name, window, aspect))
            cause.value, cause.usual, cause.change = figures
        return sorted(causes, key=lambda cause: -cause.score)

    def severity(self, score: float, threshold: float, cause: Any) -> float:
        """How many times as far out as the threshold the cause's feature is."""
        series = self._features.get(cause.feature)
        if series is None or cause.aspect == "missing" or not threshold > 0:
            return super().severity(score, threshold, cause)
        return float(series.linear(to_size(score)) / series.linear(to_size(threshold)))

    def alert_threshold(self, false_alert_every: float) -> float:
        """The score that stable features, all together, pass at most once in so many rows."""
        count = sum(series.n >= LEAST_VALUES for series in self._features.values())
        return self.least_threshold(false_alert_every * max(count, 1))

    @staticmethod
    def least_threshold(false_alert_every: float) -> float:
        """`alert_threshold` for one feature."""
        rows = arguments.real("false_alert_every", false_alert_every, 0)
        return to_score((rows / _ALERT_ROWS) ** _ALERT_POWER)
