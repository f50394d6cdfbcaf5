"""One way to hand rows to any kind of estimator, and to hear what it has found."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any

from river import base, stats, time_series

from river_laser._core.common.reals import is_missing
from river_laser._core.table.series import as_columns
from river_laser._river.inner import last_step
from river_laser._river.protocol import Ours
from river_laser._state.tags import Tagged
from river_laser.anomaly import AlertFilter, Contributions, Novelty
from river_laser.drift import FeatureMonitor
from river_laser.monitor._clock import in_words

Row = dict[Hashable, Any]
# A kind, a column, a value and a message.
Finding = tuple[str, Hashable, Any, str]
# Fewer rows than this are quicker one by one.
_LEAST_BATCH = 16


def judge_for(estimator: Any) -> Judge:
    """A judge around a fresh clone."""
    if isinstance(estimator, AlertFilter):
        return Alerts(estimator.clone())
    if isinstance(estimator, FeatureMonitor):
        return Features(estimator.clone())
    kinds = (base.DriftDetector, base.BinaryDriftDetector, stats.base.Univariate)
    if isinstance(estimator, (*kinds, time_series.base.Forecaster)):
        return Columns(estimator)
    raise TypeError(
        "estimator must be an AlertFilter, a FeatureMonitor, a drift detector, a statistic or a "
        f"forecaster, got {type(estimator).__name__}: put an anomaly scorer in an AlertFilter"
    )


class Judge(Tagged):
    """`sums` has each column's count and mean since its last event."""

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator
        self.sums: dict[Hashable, list[float]] = {}

    def fresh(self) -> Judge:
        return type(self)(self.estimator.clone())

    def silence(self, patience: float, step: float) -> Finding:
        usual = f"; usual is one in {in_words(step)}" if step else ""
        return "silence", None, None, f"no rows for {in_words(patience)}{usual}"

    def learn(self, row: Row) -> list[Finding]:
        raise NotImplementedError

    def learn_all(self, names: list, rows: list[tuple]) -> list[tuple[int, Finding]]:
        found = []
        for place, values in enumerate(rows):
            # With `strict`, even if false, zip takes a slower path.
            for finding in self.learn(dict(zip(names, values))):  # noqa: B905
                found.append((place, finding))
        return found

    def glance(self, row: Row) -> list[Finding]:
        """Judge a row of a repeated hour, which must not move the season on."""
        return []

    def suggest_periods(self, periods: tuple[int, ...]) -> None:
        """Name the rows in a day and in a week."""

    def _note(self, row: Row) -> None:
        for name, value in row.items():
            if type(value) is float and value == value:
                sums = self.sums.setdefault(name, [0, 0.0])
                sums[0] += 1
                sums[1] += (value - sums[1]) / sums[0]

    def _finding(
        self, kind: str, name: Hashable, row: Row, what: str, seasonal: bool = False
    ) -> Finding:
        value, sums = row.get(name), self.sums.pop(name, None)
        if is_missing(value):
            return kind, name, None, what
        if not sums or type(value) is not float:
            return kind, name, value, what
        if seasonal:
            what += " for this point of its season"
        return (
            kind,
            name,
            value,
            f"{what}: it is {value:.6g}; usual was about {sums[1]:.4g}" + " on average" * seasonal,
        )


class Alerts(Judge):
    def __init__(self, estimator: AlertFilter) -> None:
        super().__init__(estimator)
        self.explains = hasattr(last_step(estimator.anomaly_detector), "explain_each")
        self.quiet_until = 0

    def learn(self, row: Row) -> list[Finding]:
        alerts = self.estimator
        alerts.learn_one(row)
        if alerts.alert and alerts.n + alerts.n_missing > self.quiet_until:
            return [self._alert(alerts.incidents[-1].cause, row)]
        if not self.explains:
            self._note(row)
        return []

    def learn_all(self, names: list, rows: list[tuple]) -> list[tuple[int, Finding]]:
        batched = len(rows) >= _LEAST_BATCH and self.explains
        if not batched or (table := as_columns(rows, len(names))) is None:
            return Judge.learn_all(self, names, rows)
        columns, place, found = list(table), 0, []
        while (place := self.estimator._skip_calm(names, columns, place, len(rows))) < len(rows):
            row = dict(zip(names, rows[place], strict=True))
            found += [(place, finding) for finding in self.learn(row)]
            place += 1
        return found

    def glance(self, row: Row) -> list[Finding]:
        alerts = self.estimator
        position = alerts.n + alerts.n_missing
        if position < self.quiet_until or not alerts.classify(alerts.score_one(row)):
            return []
        self.quiet_until = position + 1
        explain = getattr(alerts.anomaly_detector, "explain_one", None)
        return [self._alert(explain and explain(row), row)]

    def _alert(self, cause: Any, row: Row) -> Finding:
        name = getattr(cause, "feature", next(iter(row)) if len(row) == 1 else None)
        if isinstance(cause, Novelty):
            return "alert", name, None if is_missing(row.get(name)) else row[name], str(cause)
        if isinstance(cause, Contributions):
            return self._finding("alert", name, row, f"{cause}; {name} leads")
        return self._finding(
            "alert", name, row, f"{'the row' if name is None else name} is unusual"
        )

    def suggest_periods(self, periods: tuple[int, ...]) -> None:
        _suggest(last_step(self.estimator.anomaly_detector), periods)


class Features(Judge):
    def learn(self, row: Row) -> list[Finding]:
        monitor = self.estimator
        monitor.update(row)
        found = [
            self._finding("drift", name, row, f"{name} has changed ({monitor.causes[name]})")
            for name in monitor.drifted
        ]
        self._note(row)
        return found


class Columns(Judge):
    """A clone of an estimator of one stream for each column."""

    def __init__(self, template: Any) -> None:
        self.template, self.sums = template, {}
        self.clones: dict[Hashable, Any] = {}
        self.periods: tuple[int, ...] = ()

    def fresh(self) -> Judge:
        return Columns(self.template)

    @property
    def estimator(self) -> Any:
        return next(iter(self.clones.values())) if len(self.clones) == 1 else dict(self.clones)

    def learn(self, row: Row) -> list[Finding]:
        found = []
        for name, value in row.items():
            if (clone := self.clones.get(name)) is None:
                clone = self.clones[name] = self.template.clone()
                _suggest(clone, self.periods)
            if math.isnan(value) and not isinstance(clone, Ours):
                continue
            seasonal = bool(getattr(clone, "periods", ()))
            (getattr(clone, "update", None) or clone.learn_one)(value)
            if getattr(clone, "drift_detected", False):
                found.append(self._finding("drift", name, row, f"{name} has changed", seasonal))
        self._note(row)
        return found

    def glance(self, row: Row) -> list[Finding]:
        clone = self.template
        seasonal = getattr(clone, "period", None) or isinstance(clone, time_series.base.Forecaster)
        return [] if seasonal else self.learn(row)

    def suggest_periods(self, periods: tuple[int, ...]) -> None:
        self.periods = periods
        for clone in self.clones.values():
            _suggest(clone, periods)


def _suggest(estimator: Any, periods: tuple[int, ...]) -> None:
    if periods and hasattr(estimator, "suggest_periods"):
        estimator.suggest_periods(*periods)
