"""Puts rows in time order, and keeps a lone wrong date from moving the clock."""

from __future__ import annotations

import math
from collections.abc import Hashable

from river_laser._common.times import DAY
from river_laser._state.tags import Tagged
from river_laser.monitor._clock import HOUR

# An instant, an offset, a key and the values.
Arrival = tuple[int, int, Hashable, tuple]
# A row waits for the next to bear it out if it is this many times the longest leap so far ahead.
_LEAP_TIMES, _LEAST_LEAP = 3, HOUR
# A first or last row has no such witness, and is a stray if it lies this far from the rest.
STRAY = 2 * 366 * DAY


class Leaps(Tagged):
    """`held` is a row far ahead of `newest`, the latest instant that is believed."""

    def __init__(self) -> None:
        self.newest: float = -math.inf
        self.reach: float = _LEAST_LEAP
        self.held: Arrival | None = None
        self.n_strays = 0

    def believed(self, row: Arrival) -> list[Arrival]:
        """The rows that this one lets through: none, itself, or the held one and itself."""
        rows = []
        if (held := self.held) is not None:
            if row[:3] == held[:3] and repr(row[3]) == repr(held[3]):
                return []
            self.held = None
            if row[0] - self.newest > held[0] - row[0]:
                rows.append(self._accepted(held))
            else:
                self.n_strays += 1
        if row[0] - self.newest > self.reach and self.newest > -math.inf:
            self.held = row
        else:
            rows.append(self._accepted(row))
        return rows

    def _accepted(self, row: Arrival) -> Arrival:
        if row[0] > self.newest > -math.inf:
            self.reach = max(self.reach, _LEAP_TIMES * (row[0] - self.newest))
        self.newest = max(self.newest, row[0])
        return row

    def settled(self, now: float) -> list[Arrival]:
        """The held row, if `now` bears it out. At the end, `now` is infinite."""
        if (held := self.held) is None or now < held[0]:
            return []
        self.held = None
        if now == math.inf and held[0] - self.newest > STRAY:
            self.n_strays += 1
            return []
        return [self._accepted(held)]
