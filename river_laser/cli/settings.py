"""Turns the arguments into a monitor: a new one, or a saved one with this run's thresholds."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

import river_laser
from river_laser._common.times import (
    SECOND,
    Times,
    as_calendar,
    as_duration,
    inferred_calendar,
    ticks_of,
)
from river_laser.cli import schema
from river_laser.cli.batches import instants_of
from river_laser.cli.reader import Reader
from river_laser.cli.table import Roles
from river_laser.monitor import Event, Monitor

# These change what is learnt, so they must stay the same for one state file.
_BOUND = ("job", "every", "how", "timezone", "period", "horizon", "least", "most")
_FLAGS = {"false_alert_every": "--false-every", "false_alarm_every": "--false-every"}
_FLAGS |= {"bounds": "--least and --most", "a rate": "--how rate", "a mute": "--mute"}
_SAME_NAMES = "every how timezone lateness silence expire_after mute horizon level period"
_FLAGS |= {name: f"--{name.replace('_', '-')}" for name in _SAME_NAMES.split()}
# The scorer must hold four cycles, and can hold a million rows.
_LONGEST_PERIOD = 250_000
# A step that is near one of these numbers of seconds, minutes or hours is rounded to it.
_ROUND = (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 24, 30)


@contextlib.contextmanager
def in_flags() -> Iterator[None]:
    """Rewrite the library's errors to name the command's flags in place of its arguments."""
    try:
        yield
    except (TypeError, ValueError) as error:
        told = re.sub(rf"^({'|'.join(_FLAGS)})\b", lambda found: _FLAGS[found[1]], str(error))
        told = told.replace("a `time` column", "a column of times (--time)")
        if told.endswith("no column of numbers to watch"):
            told += ": name one of true and false in --columns, or give --every and --how count"
        if found := re.fullmatch(r"time\[\d+\]: this time (is .*)", told):
            told = f"a time {found[1]}: give {'--dates' if 'number' in told else '--timezone'}"
        raise ValueError(told) from None


def bound(options: Any, roles: Roles) -> dict[str, Any]:
    found = {name: getattr(options, name, None) for name in _BOUND}
    found |= {"by": roles.keys or [], "time": roles.time or None}
    return found | {"level": options.level if options.job == "forecast" else None}


def by_column(pairs: Sequence[tuple[str | None, Any]], names: Sequence[str]) -> dict[Any, Any]:
    """A repeated flag's values by column name. The value for all columns is under `None`."""
    places = (None if name is None else schema.place_of(names, name) for name, _ in pairs)
    found = zip(places, pairs, strict=True)
    return {name if place is None else names[place]: value for place, (name, value) in found}


def _thresholds(options: Any, names: Sequence[str]) -> dict[str, Any]:
    directions = {None: "both"} | by_column(options.direction, names)
    if options.job == "drift":
        # One detector serves all columns, so it must watch every direction that any of them wants.
        mode = directions[None] if len(set(directions.values())) == 1 else "both"
        every = river_laser.drift.Step().false_alarm_every
        return {"mode": mode, "false_alarm_every": _given(options.false_every, every)}
    changes = {None: 0} | by_column(options.min_change, names)
    every = river_laser.anomaly.AlertFilter().false_alert_every
    found: dict[str, Any] = {"direction": directions, "min_change": changes}
    found = {name: own if len(own) > 1 else own[None] for name, own in found.items()}
    return found | {"false_alert_every": _given(options.false_every, every)}


def _given(value: Any, default: Any) -> Any:
    return default if value is None else value


def is_wanted(event: Event, options: Any, names: Sequence[str]) -> bool:
    """Apply `--direction` and `--min-change` to a drift event, which its detector cannot do."""
    if event.kind != "drift" or event.before is None or event.after is None:
        return True
    change = event.after - event.before
    directions, sizes = (by_column(own, names) for own in (options.direction, options.min_change))
    direction = directions.get(event.column, directions.get(None, "both"))
    sign = {"up": 1, "down": -1, "both": 0}[direction] * (directions.keys() != {None})
    return change * sign >= 0 and abs(change) >= sizes.get(event.column, sizes.get(None, 0))


def _estimator(options: Any, reader: Reader) -> Any:
    """Each job imports only the part of the library that it needs, since importing is slow."""
    if options.job == "mean":
        return river_laser.stats.SEM()
    period: Any = tuple(_in_rows(own, options, reader) for own in options.period or ()) or "auto"
    if options.job == "forecast":
        least = 0 if options.least is None and options.how == "count" else options.least
        return river_laser.time_series.AdaptiveForecaster(
            options.horizon, period=period, level=options.level, bounds=(least, options.most)
        )
    thresholds = _thresholds(options, reader.roles.numbers)
    if options.job == "drift":
        return river_laser.drift.Step(period=period, **thresholds)
    if period == "auto":
        return river_laser.anomaly.AlertFilter(**thresholds)
    scorer = river_laser.anomaly.NoveltyScorer()
    # The scorer compares a row with earlier cycles, so it must remember several.
    scorer = scorer.clone({"period": period, "memory": max(scorer.memory, 4 * max(period))})
    return river_laser.anomaly.AlertFilter(scorer, **thresholds)


def _in_rows(period: int | str, options: Any, reader: Reader) -> int:
    rows = period if isinstance(period, int) else _steps_in(period, options, reader)
    if not 1.5 <= rows <= _LONGEST_PERIOD:
        raise ValueError(f"--period {period} must be 2 to {_LONGEST_PERIOD:,} rows, not {rows:,g}")
    return round(rows)


def _steps_in(period: str, options: Any, reader: Reader) -> float:
    length = as_calendar("period", period).step
    rows = as_calendar("every", options.every) if options.every else _calendar_of(reader)
    return float(length / rows.mean_step())


def _calendar_of(reader: Reader) -> Any:
    """The calendar of the first rows.

    A `Cadence` follows one key and corrects its step as rows arrive. A period is set only once, so
    this pools the gaps of all keys, and rounds the step more cautiously.
    """
    if not (reader.roles.time and reader.first):
        raise ValueError("without a column of times, --period must be a number of rows")
    rows = reader.first[0]
    instants = instants_of(times := rows[reader.roles.time])
    if not isinstance(times, Times):
        # An epoch time may count seconds, milliseconds, microseconds or nanoseconds.
        instants = instants * (SECOND / (ticks_of(abs(np.median(instants))) or 1))
    keys = schema.combined(
        [np.zeros(len(times)), *(rows[k].codes for k in reader.roles.keys or ())]
    )
    order = np.lexsort([instants, keys])
    gaps = np.diff(instants[order])[np.diff(keys[order]) == 0]
    if not len(gaps := gaps[gaps > 0]):
        raise ValueError("the rows do not show their step: give --every, or --period in rows")
    middle = np.quantile(gaps, 0.5, method="lower")
    step = float(gaps[np.abs(gaps / middle - 1) < 0.3].mean())
    # Jitter biases the mean slightly, and that error would add up over a whole period.
    rounds = [as_duration("step", f"{n}{unit}") for n in _ROUND for unit in ("s", "min", "h")]
    step = next((own for own in rounds if abs(step / own - 1) < 0.02), step)
    if isinstance(times, Times):
        instants = instants + np.where(times.zoned, times.offsets, 0)
    return inferred_calendar(instants, step)


def monitor_for(options: Any, reader: Reader, saved: Monitor | None) -> Monitor:
    roles, silence = reader.roles, getattr(options, "silence", "never")
    changes = {
        "lateness": options.lateness,
        "silence": None if silence == "never" else silence,
        "expire_after": options.expire_after,
        "mute": options.mute or [],
        "resolved": getattr(options, "resolved", False),
    }
    if roles.numbers and not roles.open:
        changes["columns"] = list(roles.numbers)
    with in_flags():
        if saved is None:
            fixed = {name: getattr(options, name) for name in ("every", "how", "timezone")}
            estimator = _estimator(options, reader)
            return Monitor(estimator, time=roles.time or None, by=roles.keys, **fixed, **changes)
        if options.job in ("alerts", "drift"):
            changes["estimator"] = saved.estimator.clone(_thresholds(options, roles.numbers))
        saved.reconfigure(**changes)
    return saved


def follow(monitor: Monitor, options: Any, names: list[Any]) -> None:
    """Watch these columns from now on. A flag may spell their names differently."""
    changes: dict[str, Any] = {"columns": names}
    if options.job == "alerts":
        changes["estimator"] = monitor.estimator.clone(_thresholds(options, names))
    monitor.reconfigure(**changes)
