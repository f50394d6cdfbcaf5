"""An anomaly score for values that are far outside a stream's normal range."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

from river_laser._common import arguments
from river_laser._common.arguments import Period
from river_laser._common.batches import row_slices
from river_laser._common.input import Floats
from river_laser._common.text import rounded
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

# A size of 1 gives one false alert in this many rows. For other rates, the threshold scales as this
# power of the number of rows.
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
        The feature's name, or `None` if nothing is unusual.
    window : int
        The length of the unusual window, which ends at this row.
    aspect : str
        What is unusual: `"level"` for the window's mean, `"season"` for its difference from the
        last two seasonal cycles, `"step"` for the jump from the preceding values, `"spread"` for
        the size of the changes from row to row, or `"missing"` if the values have stopped.
    value : float
        The window's mean, or for `"spread"` the mean absolute change from row to row.
    usual : tuple of float
        The normal range of `value`.
    change : float
        How far `value` lies above the centre of the normal range. It is 0 for a step back to the
        normal level.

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
        now = f"is {value}"
        if self.window > 2:
            now = f"averages {value} over {min(self.window, 16)} rows"
        when = {"season": " at this time", "step": " given the last values"}.get(self.aspect, "")
        return f"{self.feature} {now}; usual{when} is {low} to {high}"


def _distinct(value: float, low: float, high: float) -> list[str]:
    """Format the numbers with enough digits to distinguish the value from the range's ends."""
    for digits in range(4, 17):
        texts = [rounded(number, digits) for number in (value, low, high)]
        if texts[0] not in texts[1:]:
            break
    return texts


class NoveltyScorer(RobustScorer):
    """Scores a row by how far its most unusual feature lies outside that feature's normal range.

    The scorer computes six statistics of each feature: its value, its mean over 16 rows, its
    seasonal residual, its step from the preceding values, the size of its recent steps, and its
    fall towards zero. It compares each statistic with that statistic's own past peaks. As a result,
    features need no scaling, an outage scores high again when it repeats, and a huge past spike
    does not mask the next fault. A score above 0.5 is worth an alert. To turn scores into alerts,
    put the scorer in an `AlertFilter`.

    A recurring event, such as a nightly job, scores low from its third occurrence. A feature that
    has never been missing scores high when its values stop. The scorer tracks up to 1,000 features
    at a time, and forgets one that has been absent for 1,000 rows.

    Parameters
    ----------
    memory
        How many values of each feature to remember, from 100 to 1,000,000. The scorer can find
        seasonal periods of up to a third of this. Each remembered value takes about 16 bytes.
    period
        The seasonal period in rows, a tuple of periods, `"auto"` to detect them, or `None` if there
        is no seasonality. A missing value still advances the seasonal phase.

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
        """The seasonal periods of each feature, whether given or detected."""
        return {name: series.finder.periods for name, series in self._features.items()}

    def suggest_periods(self, *periods: int) -> None:
        """Suggest periods for `"auto"` to try first, such as the number of rows in a day."""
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
        """Learn validated rows until one exceeds `score` or needs `learn_one`.

        `AlertFilter` uses this to learn batches quickly.

        Return the position of that row, which has not been learnt.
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
        """Explain each feature whose own score exceeds `above`, the highest score first."""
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
        """The ratio of the flagged feature's deviation to the deviation at the threshold."""
        series = self._features.get(cause.feature)
        if series is None or cause.aspect == "missing" or not threshold > 0:
            return super().severity(score, threshold, cause)
        return float(series.linear(to_size(score)) / series.linear(to_size(threshold)))

    def alert_threshold(self, false_alert_every: float) -> float:
        """The score that a stable stream exceeds at most once in `false_alert_every` rows.

        The rate is for all features together.
        """
        count = sum(series.n >= LEAST_VALUES for series in self._features.values())
        return self.least_threshold(false_alert_every * max(count, 1))

    @staticmethod
    def least_threshold(false_alert_every: float) -> float:
        """The value of `alert_threshold` for a stream of one feature."""
        rows = arguments.real("false_alert_every", false_alert_every, 0)
        return to_score((rows / _ALERT_ROWS) ** _ALERT_POWER)
