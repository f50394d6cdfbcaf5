"""An anomaly score for many metrics of one system."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

from river_laser._common import arguments
from river_laser._core.anomaly import parts, views
from river_laser._core.anomaly.view_rows import departures, learn_row
from river_laser._core.anomaly.yardstick import LEAST_VALUES, Yardstick
from river_laser._core.common.reals import as_row
from river_laser.anomaly._by_feature import RobustScorer
from river_laser.anomaly._mahalanobis import Bounds, Mahalanobis
from river_laser.anomaly._scores import to_score
from river_laser.anomaly.cause import Cause

# Each yardstick remembers the first number of rows, and the covariance the second.
_MEMORY, _COVARIANCE_MEMORY = 6000, 20_000
# No relation between features is taken for tighter than this share of the variance.
_RIDGE = 0.01
# The covariance learns a value as at most this many usual ranges from its centre: about 15 sd.
# A feature's sd is at least this share of its usual range, so that a sparse one's events are usual.
_REACH, _LEAST_SD = 2.5, 1 / 8
# The distance is a fading geometric mean, at this rate, with this added to keep it from zero.
_RATE, _OFFSET = 0.5, 0.1
# That mean mutes a single row, so the row's own distance counts too, at this share.
_ROW_SHARE = 0.2
# A feature departs by as much as its own size passes this, up to 1 more, so that many small
# departures outweigh a large one. They count this many times.
_DEPARTS, _DEPARTURES = 0.5, 3
# One feature alerts by itself at this size, however many others there are.
_GROSS = 20
# A stable system passes this many units at most once in this many rows. For another rate, the
# units go as this power of the rows.
_ALERT_UNITS, _ALERT_ROWS, _ALERT_POWER = 2.1, 2500, 0.3
# Scores begin this many units below the centre, so that they rank ordinary rows too.
_BELOW = 1.5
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
    log_distance: float
    units: float
    departures: dict[Hashable, float]


class JointScorer(RobustScorer):
    """Scores a row by how unusual its features are together.

    It joins two views. The row's Mahalanobis distance sees a broken relation, and is measured
    against its own past peaks. The sum of the features' own departures, as `NoveltyScorer` measures
    them, sees many small faults at once. A gross fault in one feature counts too. A score above 0.5
    is worth an alert. Features need no scaling, and may be constant, sparse or missing. There can
    be 1,000, and the time for each row grows as their number squared.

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
        self._metric = Mahalanobis(_COVARIANCE_MEMORY, _RIDGE)
        self._distances = Yardstick(_MEMORY)
        self._log_distance = 0.0
        self._cache: tuple[dict[Hashable, float], _Reading] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_cache": None}

    def _new_feature(self) -> views.Views:
        return views.Views(_MEMORY, (), self._n_rows)

    def _learn(self, row: dict[Hashable, float]) -> None:
        reading = self._read(row)
        if not self._features.keys() >= row.keys():
            self._admit([name for name, value in row.items() if value == value], row)
        self._cache, missing = None, learn_row(self._features, row, self._n_rows)
        if missing < len(row):
            if self._metric.names:
                self._log_distance = reading.log_distance
                self._distances.add(math.exp(reading.log_distance) - _OFFSET)
            if self._metric.add(row):
                known = self._features.items()
                self._metric.refit({k: _bounds(it) for k, it in known if it.n >= LEAST_VALUES})
        self._count_row(row, missing)

    def _size(self, row: dict[Hashable, float]) -> float:
        return self._read(row).size

    def explain_one(self, x: Mapping[Any, Any], *_: Any) -> Contributions:
        """The row's score, with the features that contribute most."""
        reading = self._read(row := as_row(x))
        units = max(reading.units, 0.0)
        amounts = {name: units * share for name, share in self._metric.shares(row).items()}
        for name, size in reading.departures.items():
            amounts[name] = amounts.get(name, 0.0) + _DEPARTURES * (size - _DEPARTS)
        total = sum(amounts.values()) or 1
        named = sorted(amounts, key=lambda name: -amounts[name])[:_MOST_NAMED]
        least = min(_LEAST_SHARE * total, amounts[named[0]]) if named else 0
        shares = {name: amounts[name] / total for name in named if amounts[name] >= least > 0}
        return Contributions(to_score(reading.size), next(iter(shares), None), shares)

    def alert_threshold(self, false_alert_every: float) -> float:
        """The score that a stable system passes at most once in so many rows."""
        rows = arguments.real("false_alert_every", false_alert_every, 0)
        return to_score(_to_size(_ALERT_UNITS * (rows / _ALERT_ROWS) ** _ALERT_POWER))

    def _read(self, row: dict[Hashable, float]) -> _Reading:
        cache = self._cache
        if cache is not None and cache[0] == row:
            return cache[1]
        if self._features.keys().isdisjoint(row):
            self._check_names(self._features, row)
        sizes = departures(self._features, row, self._n_rows, _DEPARTS)
        distance, z = self._metric.measure(row)
        log_distance = self._log_distance
        log_distance += _RATE * (math.log(distance + _OFFSET) - log_distance)
        units = self._distances.measure(math.exp(log_distance) - _OFFSET) if len(z) else -_BELOW
        if len(z) and parts.in_use("single row"):
            own = _ROW_SHARE * self._distances.measure(distance)
            units = own if own > max(units, 0.0) else units
        units = joined = units if parts.in_use("distance") else 0.0
        if sizes and parts.in_use("departures"):
            total = sum(min(size - _DEPARTS, 1) for size in sizes.values())
            together = _DEPARTURES * total / math.sqrt(max(len(z), 1))
            joined = math.hypot(max(units, 0.0), together)
        size = _to_size(joined)
        if sizes and parts.in_use("gross fault"):
            size = max(size, max(sizes.values()) / _GROSS)
        reading = _Reading(size, log_distance, units, sizes)
        self._cache = row, reading
        return reading


def _to_size(units: float) -> float:
    return max(units / _ALERT_UNITS, min((units + _BELOW) / (_ALERT_UNITS + _BELOW), 1.0), 0.0)


def _bounds(series: views.Views) -> Bounds:
    low, high, centre = series.usual()
    return centre, _REACH * (high - low), _LEAST_SD * (high - low)
