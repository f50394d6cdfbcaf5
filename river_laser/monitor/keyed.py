"""Watches a table of many keys, each with an estimator of its own."""

from __future__ import annotations

import heapq
import math
import warnings
from collections.abc import Hashable, Iterable, KeysView, Mapping, Sequence
from typing import Any

from river import base

from river_laser._common import arguments
from river_laser._common.estimator import Versioned
from river_laser._common.times import as_duration, as_zone
from river_laser.anomaly import AlertFilter
from river_laser.drift import FeatureMonitor
from river_laser.monitor._arrivals import STRAY, Arrival, Leaps
from river_laser.monitor._clock import Clock, in_words
from river_laser.monitor._judges import judge_for
from river_laser.monitor._layout import Layout
from river_laser.monitor._series import HOWS, Series
from river_laser.monitor.event import Event

# Past `max_keys`, one key in this many goes at once, since finding the idlest looks at all.
_EVICTED_PARTS = 100
_WARNINGS = {
    "n_late": "rows came after later ones of their key, and were left out: raise `lateness`",
    "n_repeated": "a key has several rows at one time: tell them apart with `by`, or use `every`",
    "n_strays": "a row's time is far from all others, so it was left out",
    "n_evicted": "there are more than `max_keys` keys, so the longest idle were forgotten",
}


class Monitor(Versioned, base.Base):
    """Turns rows of time, key and values into events, with an estimator for each key.

    The step between a key's rows is inferred. A gap becomes missing values, so that seasons keep
    their phase, on the local clock. Rows give the same events one by one as in batches.

    Parameters
    ----------
    estimator
        What is cloned for each key: an `AlertFilter`, the default, or a `FeatureMonitor`. A drift
        detector, a statistic or a forecaster is cloned for each column too.
    columns
        The columns to watch. By default all that hold numbers, and for a `FeatureMonitor` all.
    time
        The column of datetimes, ISO text or epoch numbers. `None` numbers the rows from 0.
    by
        The column of keys, or a list of them.
    every
        A length of time, such as `"5min"`. The rows of each such slot are combined into one.
    how
        By their `"mean"`, `"sum"`, `"count"`, `"max"`, `"min"` or `"last"`. An empty slot is 0 for
        a sum or a count, and otherwise missing.
    timezone
        The zone of the seasons, and of times without one. By default, the times' own.
    lateness
        How long rows wait for earlier ones. A key's rows that are later still are left out.
    silence
        How long a key may go without a row. `"auto"` learns it, and `None` reports no silence.
    max_keys
        Beyond this many keys, the longest idle are forgotten.
    expire_after
        A key that is idle for this long is forgotten.

    Attributes
    ----------
    n : int
        The number of rows given.
    n_late, n_strays : int
        The rows left out for coming too late, or for a time far from all others.
    n_repeated : int
        The rows at the time of their key's last. One with the same values too is left out.
    n_evicted, n_expired : int
        The keys forgotten under `max_keys`, and under `expire_after`.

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
    ) -> None:
        self.estimator = AlertFilter() if estimator is None else estimator
        judge_for(self.estimator)
        arguments.choice("how", how, HOWS)
        arguments.warn_if_idle("how", how != "mean" and every is None, "without `every`")
        self.columns, self.time, self.by, self.every, self.how = columns, time, by, every, how
        self.timezone, self.lateness, self.silence = timezone, lateness, silence
        self.max_keys, self.expire_after = arguments.whole("max_keys", max_keys, 1), expire_after
        self._every = self._length("every", every, 1)
        self._lateness = self._length("lateness", lateness, 0) or 0
        self._expiry = self._length("expire_after", expire_after, 1) or math.inf
        self._patience = None
        if not (isinstance(silence, str) and silence == "auto"):
            self._patience = self._length("silence", silence, 1) or math.inf
        takes_text = isinstance(self.estimator, FeatureMonitor) and every is None
        self._layout = Layout(columns, time, by, takes_text, counts=bool(every) and how == "count")
        self._clock, self._leaps = Clock(as_zone(timezone)), Leaps()
        self._series: dict[Hashable, Series] = {}
        self._waiting: list[tuple[int, int, Arrival]] = []
        self._deadlines: list[tuple[float, int, Hashable]] = []
        self._touched: list[Series] = []
        self._now: float = -math.inf
        self._previous: float = -math.inf
        self._order = self._n_believed = 0
        self._warned: list[str] = []
        self.n = self.n_late = self.n_repeated = self.n_evicted = self.n_expired = 0

    def _length(self, name: str, value: Any, least: int) -> int | None:
        if value is None:
            return None
        if self.time is None:
            raise ValueError(f"{name} needs a `time` column")
        if (length := as_duration(name, value)) < least:
            raise ValueError(f"{name} must be longer than 0, got {value!r}")
        return length

    @property
    def n_strays(self) -> int:
        return self._leaps.n_strays

    def __getitem__(self, key: Hashable) -> Any:
        """A key's estimator. If each of several columns has its own, a dict of them."""
        return self._series[key].judge.estimator

    def __contains__(self, key: Hashable) -> bool:
        return key in self._series

    def keys(self) -> KeysView[Hashable]:
        """The keys that are being followed."""
        return self._series.keys()

    def update(self, row: Mapping[Any, Any]) -> list[Event]:
        """Take one row, and return the events that it brings."""
        time, key, values, names = self._layout.of_row(row)
        instant, offset = (self.n, 0) if self.time is None else self._clock.read(time, key)
        self._layout.names = names
        return self._take_all([(instant, offset, key, values)])

    def update_many(self, frame: Any) -> list[Event]:
        """Take the rows of a data frame, in their order."""
        return [
            e for part in self._layout.of_frame(frame, self, False) for e in self._take_all(part)
        ]

    def advance(self, now: Any) -> list[Event]:
        """Say that the time is `now`, which ends slots and shows silences without any row."""
        if self.time is None:
            raise ValueError("advance needs a `time` column")
        return self._settle(self._clock.read(now)[0], final=False)

    def flush(self) -> list[Event]:
        """End the stream: judge the rows that still wait, and the open slots."""
        return self._settle(-math.inf, final=True)

    def _settle(self, now: float, final: bool) -> list[Event]:
        for row in self._leaps.settled(math.inf if final else now):
            self._arrive(row)
        self._release(math.inf if final else now - self._lateness)
        self._now = max(self._now, max(now, self._leaps.newest) if final else now - self._lateness)
        for series in list(self._series.values()):
            self._touched.append(series)
            series.close(self._layout.names, self._next(), math.inf if final else self._now)
            self._check_idle(series, self._now)
        return self._events()

    def _take_all(self, rows: Iterable[Arrival]) -> list[Event]:
        leaps = self._leaps
        for row in rows:
            self.n += 1
            if self.time is None:
                self._take_untimed(row)
            elif leaps.held is None and self._n_believed > 1 and row[0] <= leaps.newest:
                self._arrive(row)
            else:
                if self._n_believed == 1 and abs(row[0] - leaps.newest) > STRAY:
                    self._forget_first()
                for believed in leaps.believed(row):
                    self._arrive(believed)
        return self._events()

    def _forget_first(self) -> None:
        self._series, self._waiting, self._deadlines, self._n_believed = {}, [], [], 0
        self._leaps.newest = self._previous = -math.inf
        self._leaps.n_strays += 1

    def _next(self) -> int:
        self._order += 1
        return self._order

    def _take_untimed(self, row: Arrival) -> None:
        series = self._series.get(row[2]) or self._admit(row[2])
        if not series.rows:
            self._touched.append(series)
        series.heard = row[0]
        series.rows.append(row[3])
        series.stamps.append((self._next(), row[0], 0))

    def _arrive(self, row: Arrival) -> None:
        self._n_believed += 1
        series = self._series.get(row[2]) or self._admit(row[2])
        latest, count = series.seen
        if row[0] >= latest:
            series.seen = (row[0], count + 1 if row[0] == latest else 1)
        if self._lateness:
            heapq.heappush(self._waiting, (row[0], self._next(), row))
            self._release(self._leaps.newest - self._lateness)
        else:
            self._take(series, row)

    def _release(self, until: float) -> None:
        while self._waiting and self._waiting[0][0] <= until:
            row = heapq.heappop(self._waiting)[2]
            self._take(self._series.get(row[2]) or self._admit(row[2]), row)

    def _take(self, series: Series, row: Arrival) -> None:
        instant, offset, key, values = row
        if (last := series.last) is not None:
            if instant < last or (
                series.closed and series.closed == series.slot_of(instant, offset)
            ):
                self.n_late += 1
                return
            if instant == last and not self._every:
                self.n_repeated += 1
                if repr(values) == repr(series.values):
                    return
            idle = instant - series.heard
            due = idle > (self._patience or series.cadence.patience) or idle > self._expiry
            if due and self._check_idle(series, instant):
                seen, series = series.seen, self._admit(key)
                series.seen = seen
        if not series.rows:
            self._touched.append(series)
        self._order += 1
        series.take(self._layout.names, (self._order, instant, offset), values)
        # A key whose own clock lags is idle only from when its row came.
        series.heard = instant if instant >= self._now else int(self._now)
        if not series.watched:
            self._watch(series)
        # It takes two rows to move the clock, so that no single one can silence the other keys.
        now, self._previous = min(instant, self._previous), instant
        if now > self._now:
            self._now = now
            while self._deadlines and self._deadlines[0][0] < now:
                if waiting := self._series.get(heapq.heappop(self._deadlines)[2]):
                    waiting.watched = False
                    if not self._check_idle(waiting, now):
                        self._watch(waiting)

    def _watch(self, series: Series) -> None:
        patience = math.inf if series.silent else self._patience or series.cadence.patience
        if (wait := min(patience, self._expiry)) < math.inf:
            # While only its expiry is due, a key's next row must set a deadline for silence.
            series.watched = patience < math.inf or self._patience == math.inf
            heapq.heappush(self._deadlines, (series.heard + wait, self._next(), series.key))

    def _check_idle(self, series: Series, now: float) -> bool:
        """Report a silence that is due. Return whether the key has expired."""
        if series.last is None:
            return False
        idle, patience = now - series.heard, self._patience or series.cadence.patience
        if idle > patience and not series.silent:
            series.silent = True
            self._touched.append(series)
            series.close(self._layout.names, self._next(), now)
            message = f"no rows for {in_words(patience)}"
            if step := series.cadence.step:
                message += f"; usual is one in {in_words(step)}"
            stamp = (self._next(), series.heard + int(patience), series.offset)
            series.found.append((stamp, ("silence", None, None, message)))
        if idle > self._expiry:
            self.n_expired += 1
            self._forget(series)
        return idle > self._expiry

    def _forget(self, series: Series) -> None:
        self._touched.append(series)
        series.close(self._layout.names, self._next())
        del self._series[series.key]

    def _admit(self, key: Hashable) -> Series:
        if len(self._series) >= self.max_keys:
            count = max(self.max_keys // _EVICTED_PARTS, 1)
            for series in heapq.nsmallest(count, self._series.values(), key=lambda s: s.heard):
                self._forget(series)
            self.n_evicted += count
        series = self._series[key] = Series(key, judge_for(self.estimator), self._every, self.how)
        return series

    def _events(self) -> list[Event]:
        touched, self._touched, found = self._touched, [], []
        for series in touched:
            if series.rows or series.found:
                found += [(*item, series.key) for item in series.drain(self._layout.names)]
        if self.n_late or self.n_repeated or self._leaps.n_strays or self.n_evicted:
            self._warn()
        found.sort(key=lambda item: item[0][:2])
        return [Event(self._time_of(*at[1:]), key, *finding) for at, finding, key in found]

    def _time_of(self, instant: int, offset: int) -> Any:
        return instant if self.time is None else self._clock.write(instant, offset)

    def _warn(self) -> None:
        for name, message in _WARNINGS.items():
            if getattr(self, name) and name not in self._warned:
                self._warned.append(name)
                warnings.warn(f"{message} (counted in `{name}`)", stacklevel=5)


def in_time_order(events: Sequence[Event]) -> list[Event]:
    return sorted(events, key=lambda event: (event.time, repr(event.key)))
