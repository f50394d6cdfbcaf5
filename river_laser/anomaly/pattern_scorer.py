"""An anomaly score that ranks rows by how much they differ from all recent patterns."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

from river_laser._common import arguments
from river_laser._core.anomaly import patterns
from river_laser._core.common.reals import as_row
from river_laser.anomaly._by_feature import RobustScorer
from river_laser.anomaly._mahalanobis import Bounds, Mahalanobis
from river_laser.anomaly._scores import to_score
from river_laser.anomaly.cause import Cause

# The aspect and the window of each view of a feature.
_ASPECTS = [("shape", 4), ("shape", 16), ("shape", 64), ("step", 1), ("row", 1)]
# The ridge on the correlation matrix: at least this share of a variance is left unexplained.
_RIDGE = 0.1
# A feature's standard deviation among normal rows is at least this share of that among all rows.
_LEAST_SD = 0.6
# The covariance clips each value at this many standard deviations.
_REACH = 30


class _PatternFields(NamedTuple):
    score: float
    feature: Hashable
    window: int
    aspect: str


class Pattern(_PatternFields, Cause):
    """What caused a `PatternScorer`'s score.

    Attributes
    ----------
    score : float
        The row's score.
    feature : Hashable
        The feature that contributes most, or `None` if nothing is unusual.
    window : int
        The length of the unusual window, which ends at this row.
    aspect : str
        What is unusual: `"shape"` if no earlier window resembles this one, `"step"` if the latest
        value is far from its forecast, or `"row"` if the value is far from those of normal rows.

    """

    def __str__(self) -> str:
        if self.feature is None:
            return super().__str__()
        if self.aspect == "shape":
            return f"the last {self.window} values of {self.feature} are unlike any earlier stretch"
        if self.aspect == "step":
            return f"{self.feature} is far from what its last values foretold"
        return f"{self.feature} is far from its value in ordinary rows"


class PatternScorer(RobustScorer):
    """Ranks rows by how much they differ from all recent patterns.

    For each feature, the scorer finds the earlier windows that are nearest to the last 4, 16 and 64
    values, and forecasts the latest value from the 32 before it. For the row as a whole, it
    computes the Mahalanobis distance from normal rows. The score combines these five statistics. A
    normal row scores about 0.4, and an anomaly scores closer to 1. If the rows show no serial
    dependence, as in a shuffled table, the scorer uses the Mahalanobis distance alone.

    Use this scorer to rank rows, for example under a metric such as ROC AUC. For alerts, use
    `NoveltyScorer`, because this scorer misses a frozen value and scores a rare recurring event
    high. Features need no scaling, and may be missing. There can be up to 1,000 features, and the
    time per row grows with the square of their number.

    Parameters
    ----------
    memory
        How many past values of each feature to search, from 256 to 1,000,000. The time per row
        grows in proportion. Each feature takes 10 kB, plus 16 bytes per remembered value.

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

    One beat of this pulse is too short, though none of its values is unusual.

    >>> pulse = np.delete(np.sin(np.arange(3000) / 8), range(2500, 2520))
    >>> pulse += np.random.default_rng(0).normal(size=len(pulse)) / 20
    >>> scorer, scores = anomaly.PatternScorer(), []
    >>> for value in pulse:
    ...     scores.append(scorer.score_one({"pulse": value}))
    ...     scorer.learn_one({"pulse": value})
    >>> 2500 <= int(np.argmax(scores)) < 2520
    True

    """

    def __init__(self, memory: int = 4096) -> None:
        arguments.whole("memory", memory, patterns.MIN_MEMORY, patterns.MAX_MEMORY)
        self.memory = memory
        super().__init__()
        self._metric = Mahalanobis(int(memory), _RIDGE)
        self._distance_square, self._n_distances = 0.0, 0
        self._cache: tuple[dict[Hashable, float], float] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_cache": None}

    def _new_feature(self) -> patterns.Patterns:
        return patterns.Patterns(int(self.memory))

    def _distance(self, row: dict[Hashable, float]) -> float:
        cache = self._cache
        if cache is None or cache[0] != row:
            cache = self._cache = row, self._metric.measure(row)[0]
        return cache[1]

    def _size(self, row: dict[Hashable, float]) -> float:
        if self._features.keys().isdisjoint(row):
            self._check_names(self._features, row)
        distance = patterns.relative(self._distance(row), self._distance_square)
        return patterns.size_of_row(self._features, row, distance if self._n_distances else 0.0)

    def _learn(self, row: dict[Hashable, float]) -> None:
        distance = self._distance(row)
        if not self._features.keys() >= row.keys():
            self._admit([name for name, value in row.items() if value == value], row)
        self._cache, missing = None, patterns.learn_row(self._features, row, self._n_rows)
        if missing < len(row):
            if self._metric.names:
                # There is nothing yet to cap the first distance by, so a normal one is assumed.
                self._n_distances += 1
                rate = 1 / min(self._n_distances + 1, self.memory)
                square = self._distance_square or 1.0
                self._distance_square = patterns.faded_square(square, distance, rate)
            # Distant rows get little weight, so that frequent anomalies do not become normal.
            if self._metric.add(row, 1 / max(distance * distance, 1.0)):
                self._metric.refit({name: _bounds(it) for name, it in self._features.items()})
        self._count_row(row, missing)

    def explain_one(self, x: Mapping[Any, Any], *_: Any) -> Pattern:
        """The row's score, with the feature and the aspect that contribute most."""
        row = as_row(x)
        size, weight = self._size(row), patterns.dependence(self._features)
        shares = self._metric.shares(row)
        distance = patterns.relative(self._distance(row), self._distance_square)
        views = {
            name: [weight * view for view in series.views(row.get(name, math.nan))]
            + [distance * math.sqrt(len(shares) * shares.get(name, 0.0))]
            for name, series in self._features.items()
        }
        # A size of 1 is that of an ordinary row.
        if size <= 1:
            return Pattern(to_score(size), None, 1, "row")
        name = max(views, key=lambda name: sum(views[name]))
        aspect, window = _ASPECTS[views[name].index(max(views[name]))]
        return Pattern(to_score(size), name, window, aspect)


def _bounds(series: patterns.Patterns) -> Bounds:
    mean, sd = series.moments()
    return mean, _REACH * sd, _LEAST_SD * sd
