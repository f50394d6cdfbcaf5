"""Turns the alerts and incidents of a key's `AlertFilter` into findings."""

from __future__ import annotations

import bisect
import itertools
import math
import pickle
from collections.abc import Hashable
from typing import Any

from river_laser._common.features import expect_gaps
from river_laser._common.input import NamedColumns
from river_laser._core.table.batch import Batch
from river_laser._core.table.rules import Rules
from river_laser._river.inner import last_step
from river_laser.anomaly import Alert, AlertFilter, Cause
from river_laser.monitor._adapters import (
    LEAST_BATCH,
    MEMORY,
    Adapter,
    Finding,
    named_row,
    periods_of,
    suggest,
    value_of,
)

# The filter keeps every alert of a batch of up to this many rows.
_MOST_BATCH = 1000
_THRESHOLDS = ("false_alert_every", "threshold", "direction", "min_change", "escalate")


class AlertAdapter(Adapter):
    """The adapter of an `AlertFilter`.

    `open` holds each reported incident's column, first instant and offset, and last row. Its key is
    the incident's first row, or its row and column if it was only previewed. `hidden` lists the
    open incidents that began in a gap or a mute, and so were not reported.
    """

    def __init__(self, estimator: AlertFilter) -> None:
        self.estimator = estimator
        self.open: dict[Hashable, list[Any]] = {}
        self.hidden: list[int] = []
        expect_gaps(estimator, last_step(estimator.anomaly_detector))

    def fresh(self) -> Adapter:
        return AlertAdapter(self.estimator.clone())

    def suggest_periods(self, periods: tuple[int, ...]) -> None:
        # Looking for a period that does not fit the scorer's memory twice would only cost time.
        held = tuple(period for period in periods if 2 * period <= self.memory_for(False))
        suggest(last_step(self.estimator.anomaly_detector), held)

    def periods(self) -> list[int]:
        return periods_of(last_step(self.estimator.anomaly_detector))

    def memory_for(self, zeros: bool) -> int:
        return int(getattr(last_step(self.estimator.anomaly_detector), "memory", MEMORY))

    def changed(self, changes: dict[str, Any], template: Any) -> dict[str, Any]:
        """The filter keeps every part of its state that the new thresholds do not set."""
        others = {name: value for name, value in changes.items() if name not in _THRESHOLDS}
        twin = self.estimator.clone(others, include_attributes=True)
        old, new = vars(twin.clone()), vars(twin.clone(changes))
        for name, part in new.items():
            if name in changes or (
                name[0] == "_" and pickle.dumps(part) != pickle.dumps(old[name])
            ):
                setattr(twin, name, part)
        return {"estimator": twin}

    def learn(self, rules: Rules, batch: Batch) -> list[Finding]:
        model, names, found = self.estimator, rules.names, []
        first, place = model.n + model.n_missing, 0
        if batch.count >= LEAST_BATCH:
            columns, stops = batch.columns(), [*batch.gap_ends(), batch.count]
        while place < batch.count:
            start = place
            if self.hidden or batch.count < LEAST_BATCH:
                # With `strict`, even if false, zip takes a slower path.
                row = dict(zip(names, batch.row(place)))  # noqa: B905
                if self.hidden and not batch.stamp(place)[4]:
                    found += self._alert_after_gap(row, rules, batch, place)
                model.learn_one(row)
                place, alerted = place + 1, model.alert
            else:
                # An incident must still be on the filter's record when its end is looked up.
                size = min(_MOST_BATCH, model.max_incidents) if rules.resolved else _MOST_BATCH
                place = min(start + size, stops[bisect.bisect(stops, start)])
                alerted = bool(model.learn_many(NamedColumns(names, columns[:, start:place])))
            if alerted or self.open or self.hidden:
                found += self._findings_since(rules, batch, first, first + start)
        return found

    def _alert_after_gap(self, row: dict, rules: Rules, batch: Batch, place: int) -> list[Finding]:
        """Report an anomaly just after a gap, or it would join the gap's hidden incident."""
        if (
            self.estimator.preview_one(row) is not None
            or (alert := self._separate_alert(row)) is None
        ):
            return []
        return [self._alert(alert, self.hidden.pop(), rules, batch, place)]

    def _findings_since(self, rules: Rules, batch: Batch, first: int, start: int) -> list[Finding]:
        """The findings from row `start` on. The batch began at row `first`."""
        model, found = self.estimator, []
        for alert in model.alerts if model.alerts and model.alerts[-1].row >= start else ():
            if alert.row < start:
                continue
            if batch.stamp(alert.row - first)[4]:
                self.hidden.append(alert.incident)
            elif previewed := self.open.pop((alert.row, _column_of(alert, rules.names)), None):
                self.open[alert.incident] = previewed
            else:
                found.append(self._alert(alert, alert.incident, rules, batch, alert.row - first))
        if self.hidden:
            unreported = {incident.start for incident in model.open_incidents} - self.open.keys()
            self.hidden = sorted(unreported.intersection(self.hidden))
        for incident in model.incidents:
            if incident.start in self.open:
                self.open[incident.start][3] = incident.end
        for name, (column, *_, end) in list(self.open.items()):
            # The filter gets used to a missing column, but only a real value resolves its incident.
            for place in range(max(end + model.cool_down, start), model.n + model.n_missing):
                row = named_row(rules, batch, place - first)
                where = batch.stamp(place - first)
                now = value_of(row.get(column, math.nan), where[3])
                if column in self.ignored:
                    found += self._resolved(name, rules, where, "is no longer followed")
                    break
                if now is not None or column not in row:
                    found += self._resolved(name, rules, where, "is no longer unusual", now)
                    break
        return found

    def preview(self, rules: Rules, batch: Batch) -> list[Finding]:
        if batch.stamp(0)[4]:
            return []
        row = named_row(rules, batch, 0)
        # No row is learnt in a repeated hour, so to the filter an older incident still seems new.
        alert = self.estimator.preview_one(row) or self._separate_alert(row)
        if alert is None or (name := (alert.row, _column_of(alert, rules.names))) in self.open:
            return []
        # An escalation can wait for the first row that is learnt.
        return [] if alert.incident in self.open else [self._alert(alert, name, rules, batch, 0)]

    def _separate_alert(self, row: dict[Hashable, Any]) -> Alert | None:
        """Alert on a column with no reported incident, which the filter would join to another."""
        model = self.estimator
        flagged = itertools.chain.from_iterable(model._preview(row).values())
        if (top := max(flagged, key=lambda found: found.score, default=None)) is None:
            return None
        if getattr(top.cause, "feature", None) in (None, *(own[0] for own in self.open.values())):
            return None
        position = model.n + model.n_missing
        return Alert(position, position, top.severity, top.cause)

    def forgotten(self, rules: Rules, where: tuple, silent_at: int | None) -> list[Finding]:
        found = super().forgotten(rules, where, silent_at)
        for name in list(self.open):
            found += self._resolved(name, rules, where, "is no longer followed")
        return found

    def _alert(
        self, alert: Alert, name: Hashable, rules: Rules, batch: Batch, place: int
    ) -> Finding:
        order, instant, offset, scale, _ = batch.stamp(place)
        cause, column = alert.cause, _column_of(alert, rules.names)
        row = named_row(rules, batch, place)
        value, usual = value_of(row.get(column, math.nan), scale), getattr(cause, "usual", None)
        message = f"{'the row' if column is None else column} is unusual"
        if isinstance(cause, Cause) and cause.feature is not None:
            message = str(cause) + " (restated for a slot of the usual length)" * (scale != 1)
        elif value is not None:
            message += f": it is {value:.6g}"
        if name not in self.open:
            self.open[name] = [column, instant, offset, alert.row]
        details = self._details(name) | {"severity": float(alert.severity)}
        if usual is not None and not math.isnan(usual[0] + usual[1]):
            details["usual"] = float(usual[0] / scale), float(usual[1] / scale)
        return Finding(order, instant, offset, "alert", column, value, message, details)

    def _details(self, name: Hashable) -> dict[str, Any]:
        column, instant, offset, _ = self.open[name]
        return {"incident": ("alert", instant, column), "since": (instant, offset)}

    def _resolved(
        self, name: Hashable, rules: Rules, where: tuple, what: str, now: Any = None
    ) -> list[Finding]:
        """Close an incident.

        A new level also becomes normal, so the event gives the value `now`.
        """
        details, column = self._details(name), self.open.pop(name)[0]
        if not rules.resolved:
            return []
        message = f"{'the row' if column is None else column} {what}"
        if now is not None:
            message += f": it is now {now:.6g}"
        return [Finding(where[0], where[1], where[2], "resolved", column, now, message, details)]


def _column_of(alert: Alert, names: list[Hashable]) -> Hashable:
    feature = getattr(alert.cause, "feature", None)
    return names[0] if feature is None and len(names) == 1 else feature
