"""Watches a table of many keys, each with an estimator of its own."""

from __future__ import annotations

import math
import operator
import warnings
from collections.abc import Hashable, Iterable, KeysView, Mapping, Sequence
from typing import Any

from river import base

from river_laser._common import arguments
from river_laser._common.estimator import Versioned
from river_laser._common.times import as_duration, as_zone
from river_laser._core.table.router import Router
from river_laser._core.table.series import HOWS
from river_laser.anomaly import AlertFilter
from river_laser.drift import FeatureMonitor
from river_laser.monitor._clock import Clock
from river_laser.monitor._judges import judge_for
from river_laser.monitor._layout import Arrival, Layout
from river_laser.monitor.event import Event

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
        judge = judge_for(self.estimator)
        arguments.choice("how", how, HOWS)
        arguments.warn_if_idle("how", how != "mean" and every is None, "without `every`")
        self.columns, self.time, self.by, self.every, self.how = columns, time, by, every, how
        self.timezone, self.lateness, self.silence = timezone, lateness, silence
        self.max_keys, self.expire_after = arguments.whole("max_keys", max_keys, 1), expire_after
        patience: float = 0
        if not (isinstance(silence, str) and silence == "auto"):
            patience = self._length("silence", silence, 1) or math.inf
        lengths = (
            self._length("every", every, 1) or 0,
            self._length("lateness", lateness, 0) or 0,
            patience,
            self._length("expire_after", expire_after, 1) or math.inf,
        )
        takes_text = isinstance(self.estimator, FeatureMonitor) and every is None
        self._layout = Layout(columns, time, by, takes_text, counts=bool(every) and how == "count")
        self._clock = Clock(as_zone(timezone))
        self._router = Router(judge, time is not None, how, self.max_keys, lengths)
        self._warned: list[str] = []

    def _length(self, name: str, value: Any, least: int) -> int | None:
        if value is None:
            return None
        if self.time is None:
            raise ValueError(f"{name} needs a `time` column")
        if (length := as_duration(name, value)) < least:
            raise ValueError(f"{name} must be longer than 0, got {value!r}")
        return length

    n = property(operator.attrgetter("_router.n"))
    n_late = property(operator.attrgetter("_router.n_late"))
    n_strays = property(operator.attrgetter("_router.leaps.n_strays"))
    n_repeated = property(operator.attrgetter("_router.n_repeated"))
    n_evicted = property(operator.attrgetter("_router.n_evicted"))
    n_expired = property(operator.attrgetter("_router.n_expired"))

    def __getitem__(self, key: Hashable) -> Any:
        """A key's estimator. If each of several columns has its own, a dict of them."""
        return self._router.series[key].judge.estimator

    def __contains__(self, key: Hashable) -> bool:
        return key in self._router.series

    def keys(self) -> KeysView[Hashable]:
        """The keys that are being followed."""
        return self._router.series.keys()

    def update(self, row: Mapping[Any, Any]) -> list[Event]:
        """Take one row, and return the events that it brings."""
        time, key, values, names = self._layout.of_row(row)
        instant, offset = (self.n, 0) if self.time is None else self._clock.read(time, key)
        if names is not self._layout.names:
            self._layout.adopt(names)
        return self._events(self._router.take_all(names, [(instant, offset, key, values)]))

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
        """End the stream: judge the rows that still wait, and the open slots.

        A sum or a count that the end cuts short raises no event for having fallen.
        """
        return self._settle(-math.inf, final=True)

    def _settle(self, now: float, final: bool, short_slots: bool = True) -> list[Event]:
        return self._events(self._router.settle(now, final, short_slots))

    def _take_all(self, rows: Iterable[Arrival]) -> list[Event]:
        return self._events(self._router.take_all(self._layout.names, rows))

    def _events(self, found: list[Any]) -> list[Event]:
        router = self._router
        if router.n_late or router.n_repeated or router.leaps.n_strays or router.n_evicted:
            self._warn()
        return found and [
            Event(self._time_of(instant, offset), key, *finding)
            for _, instant, offset, finding, key in found
        ]

    def _time_of(self, instant: int, offset: int) -> Any:
        return instant if self.time is None else self._clock.write(instant, offset)

    def _warn(self) -> None:
        for name, message in _WARNINGS.items():
            if getattr(self, name) and name not in self._warned:
                self._warned.append(name)
                warnings.warn(f"{message} (counted in `{name}`)", stacklevel=5)


def in_time_order(events: Sequence[Event]) -> list[Event]:
    return sorted(events, key=lambda event: (event.time, repr(event.key)))
