"""Turns a table's times into instants and offsets from UTC, in microseconds, and back."""

from __future__ import annotations

import datetime
import math
import numbers
import re
import warnings
from collections.abc import Hashable, Sequence
from typing import Any

import narwhals as nw
import numpy as np

from river_laser._common.times import (
    DAY,
    EPOCH,
    MICROSECOND,
    SECOND,
    Times,
    as_datetime,
    as_microseconds,
    offsets_at,
    ticks_of,
)
from river_laser._core.common.reals import is_missing
from river_laser._core.table.zone import offset_in
from river_laser._state.tags import Tagged

HOUR = 3600 * SECOND
# Such as 202412 or 20241231.
_DATE_AS_NUMBER = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])?")


class Clock(Tagged):
    """`form` is "number", "naive" or "aware" once a time has been read.

    A fold is the hour that repeats when the clocks go back. `folds` holds each key's last instant
    in one. `opening` holds the first wall time in the latest reading of a file, with the folds as
    they were before it.
    """

    def __init__(self, zone: datetime.tzinfo | None) -> None:
        self.zone = zone
        self.own_zone: datetime.tzinfo | None = None
        self.form = ""
        self.ticks = 1
        self.folds: dict[Hashable, int] = {}
        self.opening: tuple[int, dict[Hashable, int]] | None = None
        self.reopened = True
        self.offset = 0

    @property
    def tzinfo(self) -> datetime.tzinfo | None:
        return self.zone or self.own_zone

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
        self.offset = offset // MICROSECOND
        return as_microseconds(time), self.offset

    def instant_of(self, time: Any) -> int:
        """The instant of a time that is not a row's, and so may have any form.

        Nothing is changed.
        """
        twin = Clock(self.tzinfo)
        instant, offset = twin.read(time)
        if twin.form == "naive" and twin.zone is None:
            return instant - self.offset
        # Rows without any zone are taken to be on the same wall clock as this time.
        return instant + offset if self.form == "naive" and not self.zone else instant

    def read_column(self, column: Any, codes: Any, keys: Sequence[Hashable]) -> tuple[Any, Any]:
        """The instants and offsets of a narwhals series, an array, a list or `Times`."""
        if isinstance(column, Times):
            if not (zoned := column.zoned).any():
                column = column.instants.view("datetime64[us]")
            elif zoned.all():
                self.read(column.datetime_at(-1))
                offsets = offsets_at(column.instants, self.zone) if self.zone else column.offsets
                return column.instants, offsets
            else:
                column = map(column.datetime_at, range(len(column)))
        if isinstance(column, nw.Series):
            if column.dtype == nw.Date and not column.null_count():
                column = column.to_numpy().astype("datetime64[us]")
            elif getattr(column.dtype, "time_zone", None) and not column.null_count():
                self.read(column.head(1).to_list()[0])
                zone = self.zone or column.head(1).to_list()[0].tzinfo
                instants = column.dt.timestamp("us").to_numpy().astype(np.int64, copy=False)
                return instants, offsets_at(instants, zone)
            elif column.dtype == nw.Datetime or column.dtype.is_numeric():
                column = column.to_numpy()
            else:
                column = column.to_list()
        if isinstance(column, np.ndarray) and column.dtype.kind in "Miuf":
            read = self._read_walls if column.dtype.kind == "M" else self._read_numbers
            if (found := read(column, codes, keys)) is not None:
                return found
        return self._read_each(column, codes, keys)

    def _read_each(self, times: Any, codes: Any, keys: Sequence[Hashable]) -> tuple[Any, Any]:
        """Keys' rows often share one time, which is read once."""
        found: list[int] = []
        last, reading = object(), (0, 0)
        try:
            for time, code in zip(times, codes.tolist(), strict=True):
                same = time is last or (type(time) is str is type(last) and time == last)
                if not same or self.folds:
                    last, reading = time, self.read(time, keys[code])
                found += reading
        except (TypeError, ValueError) as error:
            raise type(error)(f"time[{len(found) // 2}]: {error}") from None
        return np.array(found[::2], np.int64), np.array(found[1::2], np.int64)

    def _read_numbers(self, times: Any, *_: Any) -> tuple[Any, Any] | None:
        """`None` unless all are of one unit."""
        sizes = np.abs(times.astype(float))
        ticks = ticks_of(sizes.max())
        if not ticks or ticks != ticks_of(sizes.min()):
            return None
        self._read_number(times[0].item())
        whole = np.floor(times) if times.dtype.kind == "f" else times
        instants = whole.astype(np.int64)
        instants = instants * (SECOND // ticks) if ticks <= SECOND else instants // 1000
        if times.dtype.kind == "f":
            instants += np.round((times - whole).astype(float) * SECOND / ticks).astype(np.int64)
        return instants, offsets_at(instants, self.zone)

    def _read_walls(self, times: Any, codes: Any, keys: Sequence[Hashable]) -> Any:
        """Times without a zone. Only those near a change of the clocks are read one by one."""
        walls = times.astype("datetime64[us]", copy=False).view(np.int64)
        if walls.min() == np.iinfo(np.int64).min:
            return None
        self._note_form("naive")
        if self.zone is None:
            return walls, np.zeros(len(walls), np.int64)
        offsets = offsets_at(walls - DAY, self.zone)
        instants = walls - offsets
        near = offsets != offsets_at(walls + DAY, self.zone)
        if self.folds or self.reopened or near.any():
            # A key's first row after those ends its fold.
            order = np.argsort(codes, kind="stable")
            follows = np.r_[True, near[order][:-1] | (np.diff(codes[order]) != 0)]
            near[order[follows]] = True
            instants[near], offsets[near] = self._read_each(times[near], codes[near], keys)
        return instants, offsets

    def _note_form(self, form: str) -> None:
        if form != self.form:
            if self.form and (not self.zone or "number" in (form, self.form)):
                raise ValueError(
                    f"this time is {_FORMS[form]}, and earlier ones {_FORMS[self.form]}"
                )
            self.form = self.form or form

    def _read_number(self, time: Any) -> tuple[int, int]:
        if not (ticks := ticks_of(abs(time))):
            raise ValueError(f"{time!r} is too large for a time")
        if not self.form and _DATE_AS_NUMBER.fullmatch(str(time).removesuffix(".0")):
            message = f"the time {time} is read as seconds: if it is a date, give it as a date"
            warnings.warn(message, stacklevel=2)
        self._note_form("number")
        self.ticks, whole = max(self.ticks, ticks), math.floor(time)
        instant = whole * SECOND // ticks + round((time - whole) * SECOND / ticks)
        return instant, offset_in(self.zone, instant)

    def _read_local(self, time: datetime.datetime, key: Hashable) -> tuple[int, int]:
        assert self.zone is not None
        wall = as_microseconds(time)
        if self.reopened:
            # A file that begins as it did before is read as before. Any other file continues the
            # last.
            if self.opening is not None and self.opening[0] == wall:
                self.folds = dict(self.opening[1])
            self.opening, self.reopened = (wall, dict(self.folds)), False
        first, second = (
            wall - (self.zone.utcoffset(time.replace(fold=fold)) or 0 * MICROSECOND) // MICROSECOND
            for fold in (0, 1)
        )
        if second > first:
            last = self.folds.get(key, first - DAY)
            if first < last or (first == last and wall % HOUR == 0):
                first = second
            self.folds[key] = first
        else:
            self.folds.pop(key, None)
        return first, wall - first

    def write(self, instant: int, offset: int) -> Any:
        """Convert an instant back to the kind of time that was read."""
        if self.form in ("", "number"):
            whole, rest = divmod(instant * self.ticks, SECOND)
            return instant * self.ticks / SECOND if rest else whole
        zone = self.tzinfo or datetime.timezone(offset * MICROSECOND)
        moment = (EPOCH + instant * MICROSECOND).astimezone(zone)
        return moment.replace(tzinfo=None) if self.form == "naive" else moment


_FORMS = {"number": "a number", "naive": "without a zone", "aware": "with a zone"}


def in_words(length: float) -> str:
    for unit, size in (("days", DAY), ("hours", HOUR), ("minutes", 60 * SECOND)):
        if length >= 2 * size:
            return f"{length / size:.3g} {unit}"
    return f"{length / SECOND:.3g} seconds"
