# cython: boundscheck=True, wraparound=True, nonecheck=True, cdivision=False
"""Converts between instants and a key's local clock.

A wall time is an instant plus its UTC offset.
"""

import datetime
from typing import Any

import cython
from cython.cimports.river_laser._core.common.fields import Fields
from cython.cimports.river_laser._core.table.instants import DAY, HOUR, NEVER

_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
_MICROSECOND = datetime.timedelta(microseconds=1)
# Python's dates end at the years 1 and 9999.
_FIRST_DAY, _LAST_DAY = -719_160, 2_932_894


def offset_in(tzinfo: Any, instant: int) -> int:
    if tzinfo is None:
        return 0
    moment = _EPOCH + min(max(instant, _FIRST_DAY * DAY), _LAST_DAY * DAY) * _MICROSECOND
    offset = moment.astimezone(tzinfo).utcoffset()
    return offset // _MICROSECOND if offset else 0


@cython.final
@cython.cclass
class Zone(Fields):
    """Without a `tzinfo`, it knows only the latest change that the rows' own offsets have shown."""

    def __init__(self, tzinfo: Any = None) -> None:
        self.tzinfo, self.changed_at = tzinfo, NEVER

    def note(
        self,
        tzinfo: Any,
        previous: cython.longlong,
        instant: cython.longlong,
        offset: cython.longlong,
    ) -> cython.int:
        """Take a key's first offset, or a new one. The table's zone is used if it agrees."""
        self.tzinfo = tzinfo if offset_in(tzinfo, instant) == offset else None
        self.before, self.offset = self.offset if previous > NEVER else offset, offset
        # Clocks change on the hour.
        self.changed_at = max(instant - (instant + self.before) % HOUR, previous + 1)
        self.cached_until = self.cached_from
        return 0

    def offset_at(self, instant: cython.longlong) -> cython.longlong:
        if self.tzinfo is None:
            return self.before if instant < self.changed_at else self.offset
        if not self.cached_from <= instant < self.cached_until:
            offset: cython.longlong = offset_in(self.tzinfo, instant)
            # No zone changes its clocks and changes them back within four days.
            if offset_in(self.tzinfo, instant + 4 * DAY) != offset:
                return offset
            self.cached_from, self.cached_until, self.cached = instant, instant + 4 * DAY, offset
        return self.cached

    def instant_of(self, wall: cython.longlong) -> cython.longlong:
        """The first instant at which the local clock reads this time, or skips it."""
        early: cython.longlong = self.offset_at(wall - DAY)
        if self.offset_at(wall - early) == early:
            return wall - early
        late: cython.longlong = self.offset_at(wall + DAY)
        if self.offset_at(wall - late) == late:
            return wall - late
        return self.change_between(wall - late, wall - early)

    def change_between(self, low: cython.longlong, high: cython.longlong) -> cython.longlong:
        """The first instant of the later offset."""
        early: cython.longlong = self.offset_at(low)
        while high - low > 1:
            middle: cython.longlong = (low + high) // 2
            low, high = (middle, high) if self.offset_at(middle) == early else (low, middle)
        return high
