"""Watches a table of many keys, each with an estimator of its own."""

from __future__ import annotations

import contextlib
import datetime
import hashlib
import math
import operator
import warnings
from collections.abc import Callable, Hashable, Iterator, KeysView, Mapping
from typing import Any

import numpy as np
from river import base, stats

import river_laser
from river_laser._common import arguments
from river_laser._common.estimator import Versioned
from river_laser._common.times import DAY, as_duration, as_zone
from river_laser._core.table.router import Router
from river_laser._river.protocol import Ours, arguments_of
from river_laser.monitor._adapters import Adapter, ColumnAdapter, Finding, is_forecaster, is_ours
from river_laser.monitor._clock import Clock
from river_laser.monitor._layout import CheckedRows, Layout
from river_laser.monitor._settings import ADJUSTABLE, adjust, rules_of
from river_laser.monitor._traces import Recorder, Trace
from river_laser.monitor.event import Event, Forecast, Mean
from river_laser.stats import SEM

_WARNINGS = {
    "n_late": "rows came after later ones of their key, and were left out: raise `lateness`",
    "n_repeated": "a key has several rows at one time: tell them apart with `by`, or use `every`",
    "n_strays": "a row's time is far from all others, so it was left out",
    "n_evicted": "there are more than `max_keys` keys, so the longest idle were forgotten",
}
# A frame is cut into parts that fit the CPU cache but still give each key a batch of rows.
_LEAST_PART, _MOST_PART, _ROWS_A_KEY = 1 << 16, 1 << 21, 4000

Found = list[tuple[Finding, Hashable]]


def _adapter_for(estimator: Any) -> Adapter:
    if isinstance(estimator, stats.base.Univariate) or is_forecaster(estimator):
        return ColumnAdapter(estimator)
    if is_ours(estimator, "anomaly", "AlertFilter"):
        from river_laser.monitor._alerts import AlertAdapter

        return AlertAdapter(estimator.clone())
    from river_laser.monitor._changes import DriftAdapter, FeatureAdapter

    if is_ours(estimator, "drift", "FeatureMonitor"):
        return FeatureAdapter(estimator.clone())
    if isinstance(estimator, base.DriftDetector | base.BinaryDriftDetector):
        return DriftAdapter(estimator)
    raise TypeError(
        "estimator must be an AlertFilter, a FeatureMonitor, a drift detector, a statistic or a "
        f"forecaster, got {type(estimator).__name__}: put an anomaly scorer in an AlertFilter"
    )


def new_router(settings: Mapping[str, Any]) -> Router:
    """Build a router from a monitor's arguments."""
    return Router(_adapter_for(settings["estimator"]), rules_of(settings))


class Monitor(Versioned, base.Base):
    """Turns rows of timestamps, keys and values into events, with an estimator for each key.

    The monitor infers each key's calendar from its rows: a fixed step, local days, working days,
    months, quarters or years. It fills a gap with missing values, so that seasonal patterns stay
    aligned with local time. The events are the same whether rows arrive one by one or in batches.

    Parameters
    ----------
    estimator
        The estimator to clone for each key. An `AlertFilter`, which is the default, or a
        `FeatureMonitor` sees all of a key's columns. A drift detector, a statistic or a forecaster
        is cloned for each column of each key.
    columns
        The columns to watch. The default is all numeric columns, or all columns for a
        `FeatureMonitor`.
    time
        The column of datetimes, ISO text or epoch numbers. `None` numbers the rows from 0.
    by
        The column of keys, or a list of them.
    every
        Aggregates the rows into time slots of this length. It may be a duration such as `"5min"`,
        or local days (`"1d"`), working days (`"1bd"`), weeks (`"1w"`), months (`"1mo"`), quarters
        (`"1q"`) or years (`"1y"`). With `_end`, as in `"1mo_end"`, a slot is dated by its last day.
    how
        How to aggregate a slot: `"mean"`, `"sum"`, `"count"`, `"max"`, `"min"`, `"last"`,
        `"median"`, or a percentile such as `"p95"`. `"rate"` gives a counter's increase per second,
        and also works without `every`. An empty slot is 0 for a sum or a count, and otherwise
        missing. A count goes in a column named `"rows"`, unless `columns` names the columns whose
        values should be counted.
    timezone
        The time zone of the calendar, and of timestamps that have none. The default is the zone of
        the timestamps.
    lateness
        How long to hold each row back, in case earlier rows arrive out of order. Rows that arrive
        later than that are dropped.
    silence
        How long a key may go without a row before the monitor reports a silence. `"auto"` learns
        this from the key's gaps, and `None` reports no silences.
    max_keys
        If there are more keys than this, the monitor forgets those that have been idle longest.
    expire_after
        A key that is idle for this long is forgotten.
    mute
        A list of `(start, end)` pairs, such as maintenance windows. Rows from the start up to the
        end raise no events and are not learnt, and that time does not count towards a silence.
    resolved
        Whether the end of an incident or a silence is an event too.

    Attributes
    ----------
    n : int
        The number of rows received, excluding those in `n_seen`.
    n_late, n_strays : int
        The numbers of rows dropped for arriving too late, and for having a timestamp far from all
        others.
    n_repeated, n_duplicates : int
        `n_repeated` counts the rows with the same timestamp as their key's previous row.
        `n_duplicates` counts those among them that were dropped for having the same values too.
    n_muted, n_seen : int
        The numbers of rows dropped by `mute`, and skipped by `resuming`.
    n_waiting : int
        The number of rows being held back, either by `lateness` or until later rows confirm a jump
        in the timestamps.
    n_unordered : int
        The number of rows whose timestamp is earlier than that of the previous row, of any key.
    n_long_gaps : int
        The number of gaps that were shortened because they exceeded the estimator's memory.
    n_evicted, n_expired : int
        The numbers of keys forgotten because of `max_keys`, and because of `expire_after`.

    """

    def __init__(
        self,
        estimator: Any = None,
        columns: Any = None,
        time: Hashable = None,
        by: Any = None,
        every: Any = None,
        how: str = "mean",
        timezone: Any = None,
        lateness: Any = None,
        silence: Any = "auto",
        max_keys: int = 100_000,
        expire_after: Any = None,
        mute: Any = (),
        resolved: bool = False,
    ) -> None:
        self.estimator = river_laser.anomaly.AlertFilter() if estimator is None else estimator
        self.columns, self.time, self.by, self.every, self.how = columns, time, by, every, how
        self.timezone, self.lateness, self.silence = timezone, lateness, silence
        self.max_keys, self.expire_after = max_keys, expire_after
        self.mute, self.resolved = mute, resolved
        self._router = new_router(vars(self))
        # river's `clone` fails on an empty tuple.
        self.mute = [] if mute is None else list(mute)
        idle = how not in ("mean", "rate") and every is None
        arguments.warn_if_idle("how", idle, "without `every`")
        counts = every is not None and how == "count"
        self._layout = Layout(columns, time, by, self._router.rules.text, counts)
        self._clock = Clock(as_zone(timezone))
        self._warned: list[str] = []

    n = property(operator.attrgetter("_router.n"))
    n_late = property(operator.attrgetter("_router.n_late"))
    n_strays = property(operator.attrgetter("_router.leaps.n_strays"))
    n_repeated = property(operator.attrgetter("_router.n_repeated"))
    n_duplicates = property(operator.attrgetter("_router.n_duplicates"))
    n_muted = property(operator.attrgetter("_router.rules.n_muted"))
    n_seen = property(operator.attrgetter("_router.n_seen"))
    n_waiting = property(lambda self: len(self._router.waiting_rows()))
    n_unordered = property(operator.attrgetter("_router.n_unordered"))
    n_long_gaps = property(operator.attrgetter("_router.rules.n_long_gaps"))
    n_evicted = property(operator.attrgetter("_router.n_evicted"))
    n_expired = property(operator.attrgetter("_router.n_expired"))

    @property
    def watched(self) -> list[Hashable]:
        """The names of the columns that are being watched."""
        return [name for name in self._layout.names if name not in self._layout.ignored]

    def __getitem__(self, key: Hashable) -> Any:
        """A key's estimator. If each of several columns has its own, a dict of them."""
        return self._router.series[key].judge.estimator

    def __contains__(self, key: Hashable) -> bool:
        return key in self._router.series

    def keys(self) -> KeysView[Hashable]:
        """The keys that are being followed."""
        return self._router.series.keys()

    def update(self, row: Mapping[Any, Any]) -> list[Event]:
        """Process one row, and return the events that result."""
        time, key, values, names = self._layout.of_row(row)
        router = self._router
        instant, offset = (router.number, 0) if self.time is None else self._clock.read(time, key)
        self._adopt(names)
        return self._events(router.take_one((instant, offset, key, values)))

    def update_many(
        self, frame: Any, sort: bool = False, digests: Any = None, keep_repeats: bool = False
    ) -> list[Event]:
        """Process the rows of a data frame, or of a dict of columns, and return their events.

        Rows are processed in the given order, or with `sort` in time order. If a column of an
        earlier frame is absent, its values count as missing.

        A row with the same timestamp and the same watched values as its key's previous row is
        dropped as a duplicate, unless you pass `keep_repeats`. `digests` may identify each row by a
        nonzero 64-bit integer, such as its id or a hash of all its cells. Rows with different
        digests are never treated as the same row, either here or in `resuming`.
        """
        table = self._read(frame)
        if table is not None and digests is not None:
            digests = np.ascontiguousarray(digests, np.int64)
            if digests.shape != table.instants.shape:
                raise ValueError(
                    f"digests must have one integer for each of {len(table.instants)} rows"
                )
            table = table._replace(digests=digests)
        self._router.keeps_repeats = keep_repeats
        return self._events(self._take(table, sort))

    def advance(self, now: Any) -> list[Event]:
        """Move the clock to `now` without a row, which closes slots and reveals silences."""
        if self.time is None:
            raise ValueError("advance needs a `time` column")
        return self._events(self._router.settle(self._clock.instant_of(now), False))

    def is_future(self, time: Any) -> bool:
        """Whether a time is over a day ahead of both the machine's clock and the newest row.

        `advance` cannot be undone, so use this to check a time that someone has typed. The margin
        of a day allows for rows whose timestamps are in another time zone.
        """
        present = self._clock.instant_of(datetime.datetime.now().astimezone())
        return bool(self._clock.instant_of(time) > max(present, self._router.leaps.newest) + DAY)

    def wait(self, length: Any) -> list[Event]:
        """Tell the monitor how much time has passed since the newest row, and return any silences.

        Use this for a stream whose timestamps do not follow the machine's clock. Unlike `advance`,
        it closes no slot until a key is silent, so a source that merely stalls loses no rows.
        """
        if self.time is None:
            raise ValueError("wait needs a `time` column")
        return self._events(self._router.wait(as_duration("length", length)))

    def flush(self) -> list[Event]:
        """End the stream: process the rows that are still held back, and close the open slots.

        The last slot may be incomplete. Its sum or count raises an event only if it is already too
        high, and forecasters and river_laser's statistics do not learn it.
        """
        return self._events(self._router.settle(-math.inf, True))

    @contextlib.contextmanager
    def resuming(self) -> Iterator[None]:
        """Continue with a source that is read again from its start, such as a file.

        Within `with monitor.resuming():`, rows that the monitor has already processed are skipped,
        and counted in `n_seen`. The source may have grown, or have been rotated. Rows with old
        timestamps that were not in the source before are added to `n_late` at the end. Without
        `time`, rows are identified by their number, so it is an error if the source has fewer rows
        than the monitor has processed.
        """
        router = self._router
        if router.pending is not None:
            raise RuntimeError("this monitor is resuming already")
        router.begin_again()
        self._clock.reopened = True
        try:
            yield
            if self.time is None and router.number < router.n:
                raise ValueError(
                    f"the monitor has had {router.n:,} rows, and there are now {router.number:,} "
                    "with no times"
                )
        finally:
            router.end_again()

    def reconfigure(self, **changes: Any) -> None:
        """Change arguments in mid-stream, and keep all that has been learnt.

        You can change `columns`, `lateness`, `silence`, `max_keys`, `expire_after`, `mute` and
        `resolved`. You can also pass an `estimator` that differs only in its thresholds. For an
        `AlertFilter` those are `false_alert_every`, `threshold`, `direction`, `min_change` and
        `escalate`. For a `Step` they are `false_alarm_every` and `mode`. Any other argument must
        keep its current value. If any change is refused, the method raises an error and changes
        nothing.
        """
        fresh = type(self)(**{name: getattr(self, name) for name in arguments_of(self)} | changes)
        new, old = vars(fresh), vars(self)
        for name in sorted(changes.keys() - {*ADJUSTABLE, "columns", "estimator"}):
            if new[name] != old[name]:
                raise ValueError(
                    f"this monitor has learnt with {name}={old[name]!r}, so it cannot go on with "
                    f"{new[name]!r}"
                )
        adapters = self._retuned(fresh.estimator) if "estimator" in changes else []
        for judge, attributes in adapters:
            vars(judge).update(attributes)
        old.update({name: new[name] for name in changes})
        if adapters:
            self._router.judge = fresh._router.judge
        if "columns" in changes:
            self._layout.watch(self.columns)
            for series in self._router.series.values():
                series.judge.ignored = self._layout.ignored
        adjust(self._router.rules, old)
        self._router.watch_all()

    def _retuned(self, estimator: Any) -> list[tuple[Adapter, dict[str, Any]]]:
        if type(estimator) is not type(self.estimator):
            kinds = type(self.estimator).__name__, type(estimator).__name__
            raise ValueError("this monitor has learnt with {}, not {}".format(*kinds))
        before, after = arguments_of(self.estimator), arguments_of(estimator)
        changes = {name: getattr(estimator, name) for name in after if after[name] != before[name]}
        if changes and not isinstance(estimator, Ours):
            raise ValueError(f"{type(estimator).__name__} cannot change its {min(changes)}")
        adapters = [series.judge for series in self._router.series.values()] if changes else []
        found = [(judge, judge.changed(changes, estimator)) for judge in adapters]
        return [*found, (self._router.judge, {})]

    def forecasts(self, horizon: int | None = None) -> list[Forecast]:
        """Each key's forecast of each column, with its dates. The estimator must be a forecaster.

        `horizon` is the forecaster's own by default. The steps follow the last row or slot that
        was learnt, so call `flush` first at the end of a table.
        """
        if not is_forecaster(self.estimator):
            raise TypeError(f"forecasts needs a forecaster, got {type(self.estimator).__name__}")
        most = getattr(self.estimator, "horizon", None)
        count = arguments.whole("horizon", most if horizon is None else horizon, 1, most or 10**6)
        found = []
        for key, series, name, model in self._models():
            coming = series.coming(count)
            steps = min(max(count, *(step for _, _, step, _ in coming)), most or 10**6)
            bands: list[tuple[Any, ...]]
            if isinstance(self.estimator, Ours):
                bands = [(b.point, b.lower, b.upper) for b in model.forecast(steps, None, True)]
            else:
                bands = [(point, None, None) for point in model.forecast(steps)]
            for instant, offset, step, scale in coming:
                band = bands[min(max(step, 1), steps) - 1]
                point, lower, upper = (end and end / scale for end in band)
                time = self._time_of(instant, offset)
                found.append(Forecast(time, key, name, point, lower, upper))
        return found

    def means(self, level: float = 0.95) -> list[Mean]:
        """Each key's mean of each column, with its interval. The estimator must be an `SEM`."""
        if not isinstance(self.estimator, SEM):
            raise TypeError(f"means needs stats.SEM, got {type(self.estimator).__name__}")
        arguments.probability("level", level)
        found = []
        for key, _, name, model in self._models():
            ends = model.interval(level)
            # Totals are often whole numbers, so the running mean's rounding error is removed.
            mean = float(f"{model.mean:.15g}") if self.how in ("sum", "count") else model.mean
            found.append(Mean(key, name, model.n, mean, ends.lower, ends.upper, model.caveat))
        return found

    def traces(
        self, frame: Any, wanted: Callable[[Hashable], bool] | None = None
    ) -> dict[Hashable, Trace]:
        """Return the values that each key's estimator would get from a frame. Nothing is learnt.

        `wanted` is a function that selects the keys to include.
        """
        twin = self.clone({"lateness": None, "silence": None, "expire_after": None, "mute": []})
        twin._router.judge, twin._router.rules.max_keys = Recorder(), 1 << 60
        if (table := twin._read(frame)) is not None and wanted is not None:
            table = table.rows(np.array([wanted(key) for key in table.keys], bool)[table.codes])
        twin._take(table, sort=True)
        twin._router.settle(-math.inf, True)
        adapters = {key: series.judge for key, series in twin._router.series.items()}
        return {
            k: Trace(j.stamps, j.rows, twin._layout.names) for k, j in adapters.items() if j.rows
        }

    def _models(self) -> Iterator[tuple[Hashable, Any, Hashable, Any]]:
        """The columns' estimators that have had a value, in the order of their keys."""
        for key, series in sorted(self._router.series.items(), key=lambda item: repr(item[0])):
            for name, model in series.judge.clones.items():
                learnt = (
                    model.n if isinstance(self.estimator, Ours) else name in series.judge.latest
                )
                if learnt and name not in self._layout.ignored:
                    yield key, series, name, model

    def _read(self, frame: Any) -> CheckedRows | None:
        return self._layout.of_frame(frame, self._clock, self._router.number)

    def _adopt(self, names: list[Hashable]) -> None:
        if names is not self._layout.names:
            self._layout.adopt(names)
        rules, clock = self._router.rules, self._clock
        rules.names, rules.tzinfo = names, clock.zone or clock.own_zone

    def _take(self, table: CheckedRows | None, sort: bool) -> Found:
        if table is None:
            return []
        self._adopt(table.names)
        table, found = table.in_time_order() if sort else table, []
        size = min(max(_ROWS_A_KEY * len(table.keys), _LEAST_PART), _MOST_PART)
        for start in range(0, len(table.instants), size):
            part = table.rows(slice(start, start + size))
            found += self._router.take_many(*part[:5], part.digests)
        return found

    def _events(self, found: Found) -> list[Event]:
        router = self._router
        if router.n_late or router.n_repeated or router.leaps.n_strays or router.n_evicted:
            self._warn()
        if not found:
            return []
        # A column that is no longer watched must not be reported as having stopped.
        ignored = self._layout.ignored
        kept = (item for item in found if item[0].column not in ignored or item[0][3] == "resolved")
        return [self._event(finding, key) for finding, key in kept]

    def _event(self, finding: Finding, key: Hashable) -> Event:
        _, instant, offset, kind, column, value, message, details = finding
        since = self._time_of(*details["since"])
        if kind == "drift":
            message += f" since {'row ' * (self.time is None)}{since}"
        event = Event(self._time_of(instant, offset), key, kind, column, value, message)
        parts = [*(key if isinstance(key, tuple) else [key]), *details["incident"]]
        name = repr([None if part is None else str(part) for part in parts])
        incident = hashlib.sha256(name.encode(errors="backslashreplace")).hexdigest()[:16]
        vars(event).update(details, since=since, incident=incident)
        return event

    def _time_of(self, instant: int, offset: int) -> Any:
        return instant if self.time is None else self._clock.write(instant, offset)

    def _warn(self) -> None:
        for name, message in _WARNINGS.items():
            if getattr(self, name) and name not in self._warned:
                self._warned.append(name)
                warnings.warn(f"{message} (counted in `{name}`)", stacklevel=4)
