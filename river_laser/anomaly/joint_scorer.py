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

# The memory in rows of each `Yardstick`, and of the covariance matrix.
_MEMORY, _COVARIANCE_MEMORY = 6000, 20_000
# The ridge on the correlation matrix: at least this share of a variance is left unexplained.
_RIDGE = 0.01
# The covariance clips each value at this many normal ranges from its centre, which is about 15
# standard deviations. A feature's standard deviation is at least this share of its normal range, so
# that the occasional values of a sparse feature are not outliers.
_REACH, _LEAST_SD = 2.5, 1 / 8
# The distance is smoothed by an exponentially weighted geometric mean with this rate. The offset
# keeps the logarithm finite.
_RATE, _OFFSET = 0.5, 0.1
# Smoothing hides a single outlier, so the row's own distance counts too, with this weight.
_ROW_SHARE = 0.2
# Each feature contributes the amount by which its size exceeds the first number, capped at 1, so
# that many small deviations outweigh a large one. The second number is the weight of their sum.
_DEPARTS, _DEPARTURES = 0.5, 3
# A single feature raises an alert at this size, however many other features there are.
_GROSS = 20
# A stable system exceeds this many units at most once in this many rows. For other false alert
# rates, the threshold scales as this power of the number of rows.
_ALERT_UNITS, _ALERT_ROWS, _ALERT_POWER = 2.1, 2500, 0.3
# Scores are positive from this many units below the centre, so that they rank normal rows too.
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
        The feature that contributes most, or `None` if nothing is unusual.
    shares : dict
        The share of the score that each of the main features contributes, the largest first.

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

    The score combines two statistics. The row's Mahalanobis distance, relative to its own past
    peaks, detects a broken relation between features. The sum of the features' own deviations, as
    `NoveltyScorer` measures them, detects many small faults at once. A very large deviation in a
    single feature also scores high. A score above 0.5 is worth an alert.

    Features need no scaling, and may be constant, sparse or missing. There can be up to 1,000
    features, and the time per row grows with the square of their number.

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

    Each of these values is normal by itself, but `requests` and `cpu` usually move together.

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
        """The score that a stable system exceeds at most once in `false_alert_every` rows."""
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
        if sizes and parts.in_use("many features"):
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
