"""Adapters, which feed a key's rows to any kind of estimator and describe what it finds."""

from __future__ import annotations

import math
import sys
import warnings
from collections.abc import Collection, Hashable
from typing import Any, NamedTuple

import numpy as np

from river_laser._common import arguments
from river_laser._core.table.batch import Batch
from river_laser._core.table.rules import Rules
from river_laser._river.protocol import Ours
from river_laser._state.tags import Tagged
from river_laser.monitor._clock import in_words

# Fewer rows than this are quicker one by one.
LEAST_BATCH = 16
# A gap is passed on whole up to this many rows, unless the estimator states a memory of its own.
MEMORY = 6000
# A statistic never forgets, so every empty slot of a count matters to it.
_MOST_ZEROS = 1_000_000


def is_ours(estimator: Any, package: str, name: str) -> bool:
    """Like `isinstance`, but does not spend a second importing a package that is not in use."""
    return _is_instance(estimator, f"river_laser.{package}", name)


def is_forecaster(estimator: Any) -> bool:
    return _is_instance(estimator, "river.time_series.base", "Forecaster")


def _is_instance(estimator: Any, module: str, name: str) -> bool:
    return module in sys.modules and isinstance(estimator, getattr(sys.modules[module], name))


class Finding(NamedTuple):
    """An event, before it has a key and its times are written.

    In `details`, `since` is an instant and an offset, and `incident` is what its id is made from.
    """

    order: int
    instant: int
    offset: int
    kind: str
    column: Hashable
    value: Any
    message: str
    details: dict[str, Any]


class Adapter(Tagged):
    """The interface between a key's series and its estimator.

    A series holds it as `judge`, and `where` is always an order, an instant and an offset.
    """

    raises_events = True
    # Whether the estimator must skip a repeated hour, which would shift its seasonal phase.
    keeps_phase = True
    wants_equal_slots = True
    takes_partial_slots = False
    # The instant and the offset of the last row before a silence that is still on.
    last_heard: tuple | None = None
    # The columns that are no longer watched.
    ignored: Collection[Hashable] = ()
    estimator: Any

    def fresh(self) -> Adapter:
        raise NotImplementedError

    def learn(self, rules: Rules, batch: Batch) -> list[Finding]:
        raise NotImplementedError

    def preview(self, rules: Rules, batch: Batch) -> list[Finding]:
        """Score the one row of a batch without learning it."""
        return []

    def changed(self, changes: dict[str, Any], template: Any) -> dict[str, Any]:
        """The attributes that it would have if its estimator had these arguments."""
        return {"estimator": self.estimator.clone(changes, include_attributes=True)}

    def suggest_periods(self, periods: tuple[int, ...]) -> None:
        """Suggest the seasonal periods that the calendar makes likely."""

    def periods(self) -> list[int]:
        """The seasonal periods that the estimator uses."""
        return []

    def memory_for(self, zeros: bool) -> int:
        """The most consecutive empty rows or slots that are worth learning."""
        return MEMORY

    def silence(self, where: tuple, last: tuple, length: int, cadence: Any) -> list[Finding]:
        usual = f"; usual is one in {in_words(cadence.step)}" if cadence.step else ""
        details = {"incident": ("silence", where[1]), "since": last}
        self.last_heard = last
        return [_about_silence(where, "silence", f"no rows for {in_words(length)}{usual}", details)]

    def silence_ended(
        self, rules: Rules, where: tuple, silent_at: int, message: str = ""
    ) -> list[Finding]:
        last, self.last_heard = self.last_heard, None
        if not rules.resolved or last is None:
            return []
        message = message or f"rows have resumed after {in_words(where[1] - last[0])}"
        details = {"incident": ("silence", silent_at), "since": last}
        return [_about_silence(where, "resolved", message, details)]

    def forgotten(self, rules: Rules, where: tuple, silent_at: int | None) -> list[Finding]:
        """Resolve everything that is open for a key that is being forgotten."""
        if silent_at is None:
            return []
        return self.silence_ended(rules, where, silent_at, "the key is no longer followed")


def _about_silence(where: tuple, kind: str, message: str, details: dict[str, Any]) -> Finding:
    order, instant, offset = where
    return Finding(order, instant, offset, kind, None, None, message, details)


def named_row(rules: Rules, batch: Batch, place: int) -> dict[Hashable, Any]:
    """A column that joined after the batch began is left out."""
    return dict(zip(rules.names, batch.row(place), strict=False))


def value_of(cell: Any, scale: float) -> Any:
    """The original value of a row or a slot, from the scaled one that its estimator got."""
    if not isinstance(cell, float) or scale == 1:
        return None if cell != cell else cell
    return None if cell != cell else float(f"{cell / scale:.15g}")


def periods_of(estimator: Any) -> list[int]:
    """The seasonal periods of one of our estimators, or of one of river's forecasters."""
    found = getattr(estimator, "periods", None)
    if found is None:
        found = [getattr(estimator, name, 0) or 0 for name in ("seasonality", "m")]
    if isinstance(found, dict):
        found = [period for own in found.values() for period in own]
    return [period for period in found if isinstance(period, int) and period > 1]


def suggest(estimator: Any, periods: tuple[int, ...]) -> None:
    if hasattr(estimator, "suggest_periods"):
        estimator.suggest_periods(*periods)


def _within(bounds: Any, column: Any, name: Hashable) -> Any:
    """Make values out of bounds missing.

    An error would come after other keys had learnt the batch.
    """
    low, high = arguments.bounds(bounds)
    if not (outside := (column < low) | (column > high)).any():
        return column
    warnings.warn(
        f"column {name!r} has the value {column[outside][0]:g}, outside the bounds {low:g} to "
        f"{high:g}: such values count as missing",
        stacklevel=2,
    )
    return np.where(outside, math.nan, column)


class ColumnAdapter(Adapter):
    """A clone of a statistic or a forecaster for each column."""

    raises_events = False

    def __init__(self, template: Any) -> None:
        self.template = template
        self.clones: dict[Hashable, Any] = {}
        self.hints: tuple[int, ...] = ()
        self.latest: dict[Hashable, float] = {}

    def fresh(self) -> Adapter:
        return type(self)(self.template)

    @property
    def estimator(self) -> Any:
        return next(iter(self.clones.values())) if len(self.clones) == 1 else dict(self.clones)

    @property
    def forecasts(self) -> bool:
        return is_forecaster(self.template)

    @property
    def keeps_phase(self) -> bool:  # type: ignore[override]
        return self.forecasts or bool(getattr(self.template, "period", None))

    @property
    def wants_equal_slots(self) -> bool:  # type: ignore[override]
        """Statistics need the real totals, and a rescaled total might exceed a bound."""
        bounds = getattr(self.template, "bounds", None) or ()
        return self.raises_events or (self.forecasts and not any(bounds))

    @property
    def takes_partial_slots(self) -> bool:  # type: ignore[override]
        """river's own statistics, such as `Sum`, must account for every row."""
        return not (self.raises_events or self.forecasts or isinstance(self.template, Ours))

    def changed(self, changes: dict[str, Any], template: Any) -> dict[str, Any]:
        clones = {k: c.clone(changes, include_attributes=True) for k, c in self.clones.items()}
        return {"template": template, "clones": clones}

    def suggest_periods(self, periods: tuple[int, ...]) -> None:
        self.hints = periods
        for clone in self.clones.values():
            suggest(clone, periods)

    def periods(self) -> list[int]:
        return [p for model in (self.template, *self.clones.values()) for p in periods_of(model)]

    def memory_for(self, zeros: bool) -> int:
        return _MOST_ZEROS if zeros and not (self.raises_events or self.forecasts) else MEMORY

    def clone_for(self, name: Hashable) -> Any:
        if (clone := self.clones.get(name)) is None:
            clone = self.clones[name] = self.template.clone()
            suggest(clone, self.hints)
        return clone

    def learn(self, rules: Rules, batch: Batch) -> list[Finding]:
        ours, forecasts = isinstance(self.template, Ours), self.forecasts
        bounds = getattr(self.template, "bounds", None) if ours else None
        if ours and batch.count == 1 and not bounds:
            for name, value in zip(rules.names, batch.row(0), strict=False):
                clone = self.clone_for(name)
                clone.learn_one(value) if forecasts else clone.update(value)
            return []
        for name, column in zip(rules.names, batch.columns(), strict=False):
            clone = self.clone_for(name)
            if ours:
                column = _within(bounds, column, name) if bounds else column
                clone.learn_many(column) if forecasts else clone.update_many(column)
                continue
            for value in column.tolist():
                if forecasts and value != value:
                    value = self._stand_in(name, clone)
                if value == value:
                    clone.learn_one(value) if forecasts else clone.update(value)
                    if forecasts:
                        self.latest[name] = value
        return []

    def _stand_in(self, name: Hashable, model: Any) -> float:
        """Fill a gap with the model's forecast, as river's forecasters take no missing value."""
        if (latest := self.latest.get(name)) is None:
            return math.nan
        try:
            (value,) = model.forecast(1)
        except (LookupError, TypeError):  # It has too few values to forecast from.
            return float(latest)
        return float(value if math.isfinite(value) else latest)
