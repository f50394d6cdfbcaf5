"""An anomaly score for many metrics of one system."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from river_laser._common import arguments
from river_laser._common.batches import whole_steps
from river_laser._common.input import Floats
from river_laser._core.anomaly import novelty
from river_laser._core.anomaly.novelty_rows import learn_row, sizes_above
from river_laser._core.common.reals import as_row
from river_laser.anomaly._by_feature import RobustScorer
from river_laser.anomaly._mahalanobis import Mahalanobis
from river_laser.anomaly._scores import to_score
from river_laser.anomaly.cause import Cause

_MEMORY = 6000
# The distance is a fading geometric mean, at this rate, with this added to keep it from zero.
_RATE, _OFFSET = 2 / 7, 0.1
# The features' own departures count this many times the distance.
_DEPARTURES = 2.6
# Each of these makes a size of 1, which raises an alert: that sum; the distance's own novelty,
# which is the keener on steady systems; and one feature's novelty, this many sd out.
_SUM, _DISTANCE_NOVELTY, _SPIKE, _SPIKE_SD = 4.4, 1.3, 4.7, 9.0
# A young covariance fits its own rows too well, so sizes count half at this many rows.
_YOUNG = 100
# The size for another rate of false alerts than one in this many rows goes as this power of it.
_ALERT_ROWS, _ALERT_POWER = 2500, 0.25
# A cause names up to this many features, each with at least this share.
_MOST_NAMED, _LEAST_SHARE = 5, 0.05


class _ContributionsFields(NamedTuple):
    score: float
    feature: Hashable
    shares: dict[Hashable, float]


class Contributions(_ContributionsFields, Cause):
    """What caused a `JointScorer`'s score.

    Attributes
    ----------
    score : float
        The row's score.
    feature : Hashable
        The one that contributes most, or `None` if nothing is unusual.
    shares : dict
        The main features' shares, the largest first.

    """

    def __str__(self) -> str:
        if self.feature is None:
            return super().__str__()
        return "unusual together: " + ", ".join(f"{k} {v:.0%}" for k, v in self.shares.items())


class _Reading(NamedTuple):
    size: float
    distance: float
    log_distance: float
    z: Floats
    departures: dict[Hashable, float]


class JointScorer(RobustScorer):
    """Scores a row by how unusual its features are together.

    It adds the row's Mahalanobis distance, which sees a broken relation, to the sum of the
    features' own departures, which sees many small ones at once. A gross spike in one
    feature counts too. Features need no scaling, and may be constant, sparse or missing. Time a row
    grows as the square of their number, which is at most 1,000.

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
    >>> scorer, rng = anomaly.JointScorer(), np.random.default_rng(0)
    >>> for load, a, b in rng.normal(size=(2000, 3)):
    ...     scorer.learn_one({"requests": load, "cpu": load + a / 10, "heat": b})

    Each of these values is usual, but the first two should agree.

    >>> why = scorer.explain_one({"requests": -2, "cpu": 2, "heat": 0})
    >>> why.score > 0.5, sorted(why.shares)
    (True, ['cpu', 'requests'])

    """

    def __init__(self) -> None:
        super().__init__()
        self._metric = Mahalanobis()
        self._distances = novelty.Novelty(_MEMORY, (), 0)
        self._log_distance = 0.0
        self._cache: tuple[dict[Hashable, float], _Reading] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_cache": None}

    def _new_feature(self) -> novelty.Novelty:
        return novelty.Novelty(_MEMORY, (), self._n_rows)

    def _learn(self, row: dict[Hashable, float]) -> None:
        reading = self._read(row)
        if not self._features.keys() >= row.keys():
            self._admit([name for name, value in row.items() if value == value], row)
        self._cache, missing = None, learn_row(self._features, row, self._n_rows)
        if missing < len(row):
            if self._metric.names:
                self._log_distance = reading.log_distance
                self._distances.take(reading.distance, self._distances.n)
            if self._metric.add(row):
                settled = (
                    item for item in self._features.items() if item[1].n >= novelty.LEAST_VALUES
                )
                self._metric.refit({name: series.usual() for name, series in settled})
        self._count_row(row, missing)

    def learn_many(self, X: Any) -> None:
        """Learn the rows of a data frame, a series or a 2-D array, in order."""
        names, columns, _ = self._checked_batch(X)
        with whole_steps(zip(*columns, strict=True)) as rows:
            for values in rows:
                self.learn_one(dict(zip(names, values, strict=True)))

    def _size(self, row: dict[Hashable, float]) -> float:
        return self._read(row).size

    def explain_one(self, x: Mapping[Any, Any]) -> Contributions:
        """The row's score, with the features that contribute most."""
        reading = self._read(as_row(x))
        parts = np.maximum(reading.z * (self._metric.precision @ reading.z), 0)
        parts *= reading.distance / (parts.sum() or 1)
        amounts = dict(zip(self._metric.names, parts.tolist(), strict=True))
        for name, size in reading.departures.items():
            amounts[name] = amounts.get(name, 0.0) + size
        total = sum(amounts.values()) or 1
        named = sorted(amounts, key=lambda name: -amounts[name])[:_MOST_NAMED]
        least = min(_LEAST_SHARE * total, amounts[named[0]]) if named else 0
        shares = {name: amounts[name] / total for name in named if amounts[name] >= least > 0}
        return Contributions(to_score(reading.size), next(iter(shares), None), shares)

    def alert_threshold(self, false_alert_every: float) -> float:
        """The score that a stable system passes at most once in so many rows."""
        rows = arguments.real("false_alert_every", false_alert_every, 0)
        return to_score((rows / _ALERT_ROWS) ** _ALERT_POWER)

    def _read(self, row: dict[Hashable, float]) -> _Reading:
        cache = self._cache
        if cache is not None and cache[0] == row:
            return cache[1]
        if self._features.keys().isdisjoint(row):
            self._check_names(self._features, row)
        departures = sizes_above(self._features, row, self._n_rows, 0.0)
        distance, z, farthest = self._metric.measure(row)
        log_distance = self._log_distance
        log_distance += _RATE * (math.log(distance + _OFFSET) - log_distance)
        size, spike = math.exp(log_distance) / _SUM if len(z) else 0.0, 0.0
        if departures:
            together = sum(map(math.log1p, departures.values())) / math.sqrt(max(len(z), 1))
            # A spike on a strong season is few sd out, and must be twice as novel.
            spike = max(departures.values()) / _SPIKE * min(max(farthest / _SPIKE_SD, 0.5), 1)
            size += _DEPARTURES * together / _SUM
        if distance > self._distances.usual()[2]:
            size = max(size, self._distances.size_of(distance) / _DISTANCE_NOVELTY)
        size = max(size * self.n / (self.n + _YOUNG), spike)
        reading = _Reading(size, distance, log_distance, z, departures)
        self._cache = row, reading
        return reading
