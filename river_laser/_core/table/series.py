# cython: boundscheck=True, wraparound=True, nonecheck=True, cdivision=False
"""One key's rows, put on an even grid of local time for its estimator."""

from typing import Any

import cython
import numpy as np
from cython.cimports.cpython.bytearray import PyByteArray_AS_STRING, PyByteArray_Resize
from cython.cimports.libc.math import NAN, llrint
from cython.cimports.river_laser._core.common.fields import Fields
from cython.cimports.river_laser._core.common.memory import doubles, require
from cython.cimports.river_laser._core.table.cadence import Cadence
from cython.cimports.river_laser._core.table.instants import DAY, FOREVER, HOUR, NEVER
from cython.cimports.river_laser._core.table.series import Stamp

HOWS = ("mean", "sum", "count", "max", "min", "last")
_TOTALS = ("sum", "count")
# A gap is cut by whole weeks or days to at most this many rows, and no season is longer.
_MOST_FILLED = 100_000
# A slot is cut short if the table ends more than this many of the key's steps before it does.
_SHORT_STEPS = cython.declare(cython.double, 1.5)


@cython.final
@cython.cclass
class Series(Fields):
    """Rows wait in `rows`, with their `stamps`, so that a batch reaches the estimator whole.

    `owed` is negative during an hour that repeats. `seen_at` is the latest instant that has
    arrived, with `n_seen` rows. `found` has each finding, after its stamp's fields.
    """

    def __init__(self, key: Any, judge: Any, every: int, how: str) -> None:
        self.key, self.judge, self.every, self.how = key, judge, every, how
        self.cadence, self.last, self.seen_at = Cadence(), NEVER, NEVER
        self.rows, self.stamps, self.found = [], bytearray(), []
        self.slot: Any = None

    def append(self, values: tuple, stamp: Stamp) -> cython.int:
        count: cython.Py_ssize_t = len(self.rows)
        require(self.stamps is not None)
        PyByteArray_Resize(self.stamps, (count + 1) * cython.sizeof(Stamp))
        _stamps(self.stamps)[count] = stamp
        self.rows.append(values)
        return 0

    def take(self, names: list, stamp: Stamp, values: tuple) -> cython.int:
        """A row that is no earlier than the last."""
        cadence: Cadence = self.cadence
        steps: cython.longlong = 1
        moved: cython.longlong = stamp.offset - self.offset
        if NEVER < self.last < stamp.instant:
            steps = cadence.steps_in(stamp.instant - self.last)
        if self.every:
            self.gather(names, stamp, values)
        elif steps == 1 and not moved and not self.owed and cadence.step == self.step:
            self.append(values, stamp)
        else:
            steps += llrint(moved / cadence.step) if cadence.regular else 0
            self.place(names, stamp, values, steps, cadence.step)
        self.last, self.offset = stamp.instant, stamp.offset
        self.values, self.silent = values, False
        return 0

    def place(
        self, names: list, stamp: Stamp, values: tuple, steps: cython.longlong, step: cython.double
    ) -> cython.int:
        if step != self.step:
            # A jittery step is judged anew again and again, mostly to the same seasons.
            if _calendar(step) != _calendar(self.step):
                self.learn(names)
                self.judge.suggest_periods(_calendar(step))
            self.step = step
        self.owed += steps
        if self.owed < 1:
            self.learn(names)
            for finding in self.judge.glance(dict(zip(names, values, strict=False))):
                if stamp.order:
                    self.found.append((stamp.order, stamp.instant, stamp.offset, finding))
            return 0
        if self.owed > 1:
            self.fill(stamp, len(values), self.owed - 1)
        self.owed = 0
        return self.append(values, stamp)

    def fill(self, stamp: Stamp, width: cython.Py_ssize_t, lost: cython.longlong) -> cython.int:
        """Add the rows that were lost before a stamp. Empty totals are 0, and can raise events."""
        kept: cython.longlong = lost % max(_calendar(self.step), default=_MOST_FILLED)
        totals: cython.bint = self.every != 0 and self.how in _TOTALS
        values: tuple = (0.0 if totals else NAN,) * width
        k: cython.longlong
        for k in range(lost if totals and lost <= _MOST_FILLED else kept, 0, -1):
            start: cython.longlong = stamp.instant - self.every * k
            self.append(values, Stamp(stamp.order * totals, start, stamp.offset))
        return 0

    def coming(self, ahead: int) -> tuple:
        """The instant and the offset this many steps after the last row or slot that was learnt."""
        if self.closed:
            return (self.closed[0] + ahead) * self.every - self.offset, self.offset
        if self.last == NEVER:
            return self.heard + ahead, 0
        return self.last + round(ahead * self.cadence.step), self.offset

    def slot_of(self, instant: cython.longlong, offset: cython.longlong) -> tuple:
        """Its number on the local clock, and what tells the two rounds of a repeated hour apart."""
        return (instant + offset) // self.every, offset if self.every <= HOUR else 0

    def gather(self, names: list, stamp: Stamp, values: tuple) -> cython.int:
        slot: tuple = self.slot_of(stamp.instant, stamp.offset)
        j: cython.Py_ssize_t
        if self.slot is not None and self.slot[0] != slot:
            self.close(names, stamp.order, FOREVER)
        if self.slot is None:
            self.slot = [slot, stamp.offset, []]
        tallies: Any = self.slot[2]
        for j in range(len(values)):
            if j == len(tallies):
                tallies.append([0, NAN])
            tally: list = tallies[j]
            if values[j] == values[j]:
                tally[1] = _combined(self.how, tally[1], values[j]) if tally[0] else values[j]
                tally[0] += 1
        return 0

    def is_cut_short(self, now: cython.longlong) -> cython.bint:
        """Whether a table that ends `now` leaves the open slot's total unfinished."""
        if self.slot is None or self.how not in _TOTALS:
            return False
        end: cython.longlong = (self.slot[0][0] + 1) * self.every - self.slot[1]
        return end - now > _SHORT_STEPS * self.cadence.step

    def close(
        self, names: list, order: cython.longlong, now: cython.longlong, short: cython.bint = False
    ) -> cython.int:
        """End the open slot, if `now` is past it. If it is `short`, a fall is no news."""
        if self.slot is None:
            return 0
        slot, offset, tallies = self.slot
        start: cython.longlong = slot[0] * self.every - offset
        if now < start + self.every:
            return 0
        steps: cython.longlong = slot[0] - self.closed[0] if self.closed else 1
        values: tuple = tuple([_result(self.how, count, held) for count, held in tallies])
        before = zip(values, self.closed_values or (), strict=False)
        fallen: cython.bint = short and not [1 for new, old in before if abs(new) > abs(old)]
        self.slot, self.closed, self.closed_values = None, slot, values
        self.place(names, Stamp(order, start, offset), values, steps, self.every)
        if fallen and self.rows:
            _stamps(self.stamps)[len(self.rows) - 1].order = 0
        return 0

    def learn(self, names: list) -> cython.int:
        rows: list = self.rows
        stamps: bytearray = self.stamps
        place: cython.Py_ssize_t
        if not rows:
            return 0
        self.rows, self.stamps = [], bytearray()
        for place, finding in self.judge.learn_all(names, rows):
            require(
                0 <= place < len(stamps) // cython.cast(cython.Py_ssize_t, cython.sizeof(Stamp))
            )
            stamp: Stamp = _stamps(stamps)[place]
            # A long gap is reported as a silence, and not again as missing values.
            if stamp.order:
                self.found.append((stamp.order, stamp.instant, stamp.offset, finding))
        return 0


def as_columns(rows: list, width: cython.Py_ssize_t) -> Any:
    """Rows of numbers as an array with a row for each column, or `None` if any has fewer."""
    count: cython.Py_ssize_t = len(rows)
    columns = np.empty((width, count))
    out: cython.p_double = doubles(columns, width * count)
    row: tuple
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    for i in range(count):
        row = rows[i]
        if len(row) != width:
            return None
        for j in range(width):
            out[j * count + i] = row[j]
    return columns


@cython.cfunc
def _stamps(stamps: bytearray) -> cython.pointer[Stamp]:
    return cython.cast(cython.pointer[Stamp], PyByteArray_AS_STRING(stamps))


@cython.cfunc
def _calendar(step: cython.double) -> tuple:
    """The rows in a day and in a week, where those are whole."""
    whole = [int(cycle // step) for cycle in (DAY, 7 * DAY) if step and not cycle % step]
    return tuple([rows for rows in whole if 2 <= rows <= _MOST_FILLED])


@cython.cfunc
def _combined(how: str, held: Any, value: Any) -> Any:
    if how in ("mean", "sum"):
        return held + value
    return max(held, value) if how == "max" else min(held, value) if how == "min" else value


@cython.cfunc
def _result(how: str, count: Any, held: Any) -> Any:
    if how == "count" or (how == "sum" and not count):
        return float(count)
    return held / count if how == "mean" and count else held
