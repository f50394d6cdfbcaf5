# cython: boundscheck=True, wraparound=True, nonecheck=True, cdivision=False
"""Keeps a lone wrong date from moving the clock. A row is an instant, offset, key and values."""

import cython
from cython.cimports.river_laser._core.common.fields import Fields
from cython.cimports.river_laser._core.table.instants import DAY, FOREVER, HOUR, NEVER

# A row waits for the next to bear it out if it is this many times the longest leap so far ahead.
_LEAP_TIMES = cython.declare(cython.longlong, 3)
# A first or last row has no such witness, and is a stray if it lies this far from the rest.
STRAY = 2 * 366 * DAY


@cython.final
@cython.cclass
class Leaps(Fields):
    """`held` is a row far ahead of `newest`, the latest instant that is believed."""

    def __init__(self) -> None:
        self.newest, self.reach = NEVER, HOUR

    def believed(self, row: tuple) -> list:
        """The rows that this one lets through: none, itself, or the held one and itself."""
        rows: list = []
        held: tuple = self.held
        instant: cython.longlong = row[0]
        if held is not None:
            if row[:3] == held[:3] and repr(row[3]) == repr(held[3]):
                return rows
            self.held = None
            if instant - self.newest > held[0] - instant:
                rows.append(self.accepted(held))
            else:
                self.n_strays += 1
        if instant - self.newest > self.reach and self.newest > NEVER:
            self.held = row
        else:
            rows.append(self.accepted(row))
        return rows

    def accepted(self, row: tuple) -> tuple:
        instant: cython.longlong = row[0]
        if instant > self.newest > NEVER:
            self.reach = max(self.reach, _LEAP_TIMES * (instant - self.newest))
        self.newest = max(self.newest, instant)
        return row

    def settled(self, now: cython.longlong) -> list:
        """The held row, if `now` bears it out. At the end, `now` is FOREVER."""
        held = self.held
        if held is None or now < held[0]:
            return []
        self.held = None
        if now == FOREVER and held[0] - self.newest > STRAY:
            self.n_strays += 1
            return []
        return [self.accepted(held)]
