"""An anomaly score that ranks rows by how unlike anything recent they are."""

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
# No relation between features is taken for tighter than this share of the variance.
_RIDGE = 0.1
# A feature's sd among ordinary rows is at least this share of its sd among all rows.
_LEAST_SD = 0.6
# The distance learns values of at most this many sd.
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
        The one that contributes most, or `None` if nothing is unusual.
    window : int
        The length of the stretch that is unusual.
    aspect : str
        `"shape"` if no earlier stretch is like it, `"step"` if the values before did not foretell
        the latest, or `"row"` if the value is far from those of ordinary rows.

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
    """Ranks rows by how unlike anything recent they are.

    For each feature, it finds the earlier stretches that are most like the last 4, 16 and 64
    values, and it forecasts the value from the 32 before. For the row as a whole, it takes the
    Mahalanobis distance from ordinary rows. The score joins these five views. An ordinary row
    scores about 0.4, and an anomaly nearer 1. In a table whose rows are not in order of time, the
    scorer notices that, and uses the distance alone.

    Use it to rank rows, or under a metric such as ROC AUC. To page someone, use `NoveltyScorer`:
    this one misses a frozen value, and scores a rare routine high. Features need no scaling, and
    may be missing. There can be 1,000, and the time for each row grows as their number squared.

    Parameters
    ----------
    memory
        How many values of each feature are searched, from 256 to 1,000,000. Time grows in
        proportion, and each feature takes 16 bytes times it, plus 10 kB.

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
                # The first distance has no others to be capped by, so it is taken to be ordinary.
                self._n_distances += 1
                rate = 1 / min(self._n_distances + 1, self.memory)
                square = self._distance_square or 1.0
                self._distance_square = patterns.faded_square(square, distance, rate)
            # Far rows count little, so that frequent anomalies do not become ordinary.
            if self._metric.add(row, 1 / max(distance * distance, 1.0)):
                self._metric.refit({name: _bounds(it) for name, it in self._features.items()})
        self._count_row(row, missing)

    def explain_one(self, x: Mapping[Any, Any], *_: Any) -> Pattern:
        """The row's score, with the feature and the view that contribute most."""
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
