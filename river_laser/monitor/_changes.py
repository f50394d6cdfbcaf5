"""Turns the alarms of a key's drift detectors into findings: since when, and from what to what."""

from __future__ import annotations

import array
import collections
import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from river_laser._common.features import expect_gaps
from river_laser._common.text import rounded
from river_laser._core.common.reals import is_missing
from river_laser._core.table.batch import Batch
from river_laser._core.table.rules import Rules
from river_laser._state.tags import Tagged
from river_laser.drift import FeatureMonitor
from river_laser.drift.base import Detector
from river_laser.drift.feature_monitor import LostRow
from river_laser.monitor._adapters import (
    Adapter,
    ColumnAdapter,
    Finding,
    named_row,
    periods_of,
    value_of,
)
from river_laser.monitor._retuning import with_new_arguments

# The times of this many latest rows are kept, which is as far as `Step` looks back.
_TIMES_KEPT = 4096
# river's detectors give no change point, so it is estimated from this many latest values.
_VALUES_KEPT = 512


class Timeline(Tagged):
    """The instants of the latest rows. `count` is the number of rows so far."""

    def __init__(self, count: int = 0) -> None:
        self.count, self.instants = count, array.array("q")

    def extend(self, batch: Batch) -> int:
        """Return the number of the batch's first row."""
        if len(self.instants) > 2 * _TIMES_KEPT:
            del self.instants[: -_TIMES_KEPT - 1]
        self.instants.extend(batch.instants())
        self.count += batch.count
        return self.count - batch.count

    def before(self, row: int, age: int) -> int:
        """The instant of the row `age` before this one.

        An old one is extrapolated by the mean step.
        """
        place = row - self.count + len(self.instants)
        known = min(age, _TIMES_KEPT, place)
        span = self.instants[place] - self.instants[place - known]
        return self.instants[place] - (span * age // known if known else 0)


def _finding(
    batch: Batch, place: int, name: Hashable, cell: Any, since: int, levels: tuple, what: str
) -> Finding:
    order, instant, offset, scale, _ = batch.stamp(place)
    before, after = (None if level is None or math.isnan(level) else level for level in levels)
    message = f"{name} has changed{what}"
    if before is not None and after is not None:
        message += " from about {} to {}".format(*_distinct(before, after))
    details: dict[str, Any] = {"incident": ("drift", instant, name), "since": (since, offset)}
    details |= {"before": before, "after": after}
    return Finding(order, instant, offset, "drift", name, value_of(cell, scale), message, details)


def _distinct(before: float, after: float) -> list[str]:
    """Format two levels with enough digits to show two digits of their difference."""
    size, gap = max(abs(before), abs(after)), abs(after - before)
    digits = math.ceil(math.log10(size / gap)) + 2 if 0 < gap < size else 3
    return [rounded(level, min(digits, 15)) for level in (before, after)]


class DriftAdapter(ColumnAdapter):
    """A clone of a drift detector for each column. `recent` keeps values for river's detectors."""

    raises_events = True

    def __init__(self, template: Any) -> None:
        super().__init__(template)
        self.timeline = Timeline()
        self.recent: dict[Hashable, collections.deque[float]] = {}

    def changed(self, changes: dict[str, Any], template: Any) -> dict[str, Any]:
        others = dict(changes)
        rate = others.pop("false_alarm_every", None)
        mode = others.pop("mode", None)
        attributes = super().changed(others, template)
        if mode:
            old, new = self.template.clone(), self.template.clone({"mode": mode})
            clones = attributes["clones"]
            attributes["clones"] = {
                name: with_new_arguments(own, old, new) for name, own in clones.items()
            }
        for clone in attributes["clones"].values() if rate else ():
            clone.false_alarm_every = rate
            clone._share_budget(1)
        return attributes

    def learn(self, rules: Rules, batch: Batch) -> list[Finding]:
        first, found = self.timeline.extend(batch), []
        spread = getattr(self.template, "watch", None) == "spread"
        for name, column in zip(rules.names, batch.columns(), strict=False):
            clone = self.clone_for(name)
            for place, age, *levels in self._changes(name, clone, column):
                if not batch.stamp(place)[4]:
                    since = self.timeline.before(first + place, age)
                    what = " in spread" * spread
                    cell = float(column[place])
                    found.append(_finding(batch, place, name, cell, since, tuple(levels), what))
        return found

    def _changes(self, name: Hashable, detector: Any, column: Any) -> list[tuple]:
        """Each alarm's place, how many rows ago the change was, and the levels on either side."""
        if isinstance(detector, Detector):
            start, changes = detector.n + detector.n_missing, detector._changes_in(column)
            return [(at, max(start + at - point, 0), *levels) for at, point, *levels in changes]
        found, recent = [], self.recent.setdefault(name, collections.deque(maxlen=_VALUES_KEPT))
        for place, value in enumerate(column.tolist()):
            recent.append(value)
            if value == value:
                detector.update(value)
                if detector.drift_detected:
                    found.append((place, *_best_split(np.array(recent))))
                    for _ in range(len(recent) - 1 - found[-1][1]):
                        recent.popleft()
        return found


def _best_split(values: Any) -> tuple[int, float, float]:
    """The least-squares step: how many values ago it began, and the means on either side."""
    places = np.flatnonzero(values == values)
    if (n := len(places)) < 2:
        return 0, math.nan, math.nan
    present, left = values[places], np.arange(1, n)
    with np.errstate(all="ignore"):
        cut = 1 + np.argmax(np.cumsum(present - present.mean())[:-1] ** 2 / (left * (n - left)))
        means = float(present[:cut].mean()), float(present[cut:].mean())
    return len(values) - 1 - int(places[cut]), *means


class FeatureAdapter(Adapter):
    def __init__(self, estimator: FeatureMonitor) -> None:
        self.estimator, self.timeline = estimator, Timeline()
        expect_gaps(estimator)

    def fresh(self) -> Adapter:
        return FeatureAdapter(self.estimator.clone())

    @property
    def keeps_phase(self) -> bool:  # type: ignore[override]
        return bool(getattr(self.estimator.detector, "period", None))

    def periods(self) -> list[int]:
        return periods_of(self.estimator.detector)

    def learn(self, rules: Rules, batch: Batch) -> list[Finding]:
        first, monitor, found = self.timeline.extend(batch), self.estimator, []
        for place in range(batch.count):
            row, quiet = named_row(rules, batch, place), batch.stamp(place)[4]
            monitor.update(LostRow(row) if quiet and all(map(is_missing, row.values())) else row)
            for name in () if quiet else monitor.drifted:
                age = max(first + place - monitor.change_points[name], 0)
                since, what = self.timeline.before(first + place, age), f" ({monitor.causes[name]})"
                levels = monitor.levels.get(name, (None, None))
                found.append(_finding(batch, place, name, row.get(name), since, levels, what))
        return found
