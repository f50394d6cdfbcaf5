"""Turns a table's times into instants and offsets from UTC, in microseconds, and back."""

from __future__ import annotations

import datetime
import math
import numbers
import operator
from collections.abc import Hashable, Sequence
from typing import Any

import narwhals as nw
import numpy as np

from river_laser._common.times import DAY, EPOCH, MICROSECOND, SECOND, as_datetime, as_microseconds
from river_laser._core.common.reals import is_missing
from river_laser._state.tags import Tagged

HOUR = 3600 * SECOND
# Every zone changes its clocks on a quarter of an hour.
_QUARTER = HOUR // 4
# An epoch time this large would be past the year 5000, so its unit is a thousandth as long.
_LARGEST_SECONDS = 1e11


class Clock(Tagged):
    """`form` is "number", "naive" or "aware" once a time has been read.

    `folds` has each key's last instant in an hour that the zone repeats.
    """

    def __init__(self, zone: datetime.tzinfo | None) -> None:
        self.zone = zone
        self.own_zone: datetime.tzinfo | None = None
        self.form = ""
        self.ticks = 1
        self.folds: dict[Hashable, int] = {}

    def read(self, time: Any, key: Hashable = None) -> tuple[int, int]:
        if type(time) is not datetime.datetime:
            if is_missing(time) or time != time:
                raise ValueError("a row has no time")
            if isinstance(time, numbers.Real) and not isinstance(time, bool | np.timedelta64):
                return self._read_number(time)
            time = as_datetime(time)
        if time.tzinfo is None:
            self._note_form("naive")
            return self._read_local(time, key) if self.zone else (as_microseconds(time), 0)
        self._note_form("aware")
        if self.own_zone is None and time.tzinfo.utcoffset(None) is None:
            self.own_zone = time.tzinfo
        offset = (time.astimezone(self.zone) if self.zone else time).utcoffset()
        return as_microseconds(time), offset // MICROSECOND

    def read_all(self, times: Sequence[Any], keys: Sequence[Hashable]) -> tuple[list, list]:
        """Each time's instant and offset. Keys' rows often share one time, which is read once."""
        found, last, reading = [], object(), (0, 0)
        try:
            for time, key in zip(times, keys, strict=True):
                if time is not last or self.folds:
                    last, reading = time, self.read(time, key)
                found.append(reading)
        except (TypeError, ValueError) as error:
            raise type(error)(f"time[{len(found)}]: {error}") from None
        return [*map(operator.itemgetter(0), found)], [*map(operator.itemgetter(1), found)]

    def read_column(self, column: Any, keys: Sequence[Hashable]) -> tuple[Any, Any]:
        """`read_all` for a narwhals series, with one conversion for each quarter of an hour."""
        typed = column.dtype == nw.Datetime and len(column) and not column.null_count()
        if not typed or (self.zone and not column.dtype.time_zone):
            return self.read_all(column.to_list(), keys)
        (first,) = column.head(1).to_list()
        self.read(first)
        instants = column.dt.timestamp("us").to_numpy().astype(np.int64)
        zone = self.zone or first.tzinfo
        if zone is None or zone.utcoffset(None) is not None:
            return instants, np.full(len(instants), _offset(0, zone))
        quarters, places = np.unique(instants // _QUARTER, return_inverse=True)
        return instants, np.array([_offset(q * _QUARTER, zone) for q in quarters.tolist()])[places]

    def _note_form(self, form: str) -> None:
        if form != self.form:
            if self.form and (not self.zone or "number" in (form, self.form)):
                raise ValueError(
                    f"this time is {_FORMS[form]}, and earlier ones {_FORMS[self.form]}"
                )
            self.form = self.form or form

    def _read_number(self, time: Any) -> tuple[int, int]:
        ticks = next((k for k in (1, 10**3, 10**6, 10**9) if abs(time) < _LARGEST_SECONDS * k), 0)
        if not ticks:
            raise ValueError(f"{time!r} is too large for a time")
        self._note_form("number")
        self.ticks, whole = max(self.ticks, ticks), math.floor(time)
        instant = whole * SECOND // ticks + round((time - whole) * SECOND / ticks)
        return instant, _offset(instant, self.zone)

    def _read_local(self, time: datetime.datetime, key: Hashable) -> tuple[int, int]:
        assert self.zone is not None
        wall = as_microseconds(time)
        first, second = (
            wall - (self.zone.utcoffset(time.replace(fold=fold)) or 0 * MICROSECOND) // MICROSECOND
            for fold in (0, 1)
        )
        if second > first:
            last = self.folds.get(key, first - DAY)
            if first < last <= second or (first == last and wall % HOUR == 0):
                first = second
            self.folds[key] = first
        else:
            self.folds.pop(key, None)
        return first, wall - first

    def write(self, instant: int, offset: int) -> Any:
        """A time of the kind that was read."""
        if self.form in ("", "number"):
            whole, rest = divmod(instant * self.ticks, SECOND)
            return instant * self.ticks / SECOND if rest else whole
        zone = self.zone or self.own_zone or datetime.timezone(offset * MICROSECOND)
        moment = (EPOCH + instant * MICROSECOND).astimezone(zone)
        return moment.replace(tzinfo=None) if self.form == "naive" else moment


_FORMS = {"number": "a number", "naive": "without a zone", "aware": "with a zone"}


def _offset(instant: int, zone: datetime.tzinfo | None) -> int:
    if zone is None:
        return 0
    offset = (EPOCH + instant * MICROSECOND).astimezone(zone).utcoffset()
    return offset // MICROSECOND if offset else 0


def in_words(length: float) -> str:
    for unit, size in (("days", DAY), ("hours", HOUR), ("minutes", 60 * SECOND)):
        if length >= 2 * size:
            return f"{length / size:.3g} {unit}"
    return f"{length / SECOND:.3g} seconds"
