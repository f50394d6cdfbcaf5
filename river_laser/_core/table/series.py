# cython: boundscheck=True, wraparound=True, nonecheck=True, cdivision=False
"""One key's rows, put on an even grid of local time for its estimator."""

import math
from typing import Any

import cython
from cython.cimports.cpython.bytearray import (
    PyByteArray_AS_STRING,
    PyByteArray_GET_SIZE,
)
from cython.cimports.libc.math import NAN, isnan, llrint
from cython.cimports.river_laser._core.common.fields import Fields
from cython.cimports.river_laser._core.table.batch import Batch, Stamp
from cython.cimports.river_laser._core.table.cadence import Cadence
from cython.cimports.river_laser._core.table.calendar import FIXED, WORKING_DAYS, Calendar, Slot
from cython.cimports.river_laser._core.table.instants import DAY, FOREVER, HOUR, NEVER
from cython.cimports.river_laser._core.table.ledger import Ledger
from cython.cimports.river_laser._core.table.rules import COUNT, RATE, SUM, Rules
from cython.cimports.river_laser._core.table.tally import Tally
from cython.cimports.river_laser._core.table.zone import Zone

# A batch is learnt once it has this many rows, so that gaps cannot fill the machine's memory.
_FULL_BATCH = cython.declare(cython.Py_ssize_t, 1 << 16)
# A total grows with the length of its slot only if the slot spans at least this many rows.
_DENSE = cython.declare(cython.double, 20)


@cython.final
@cython.cclass
class Series(Fields):
    """`slot` is the current slot, if `is_open`, and `closed` the previous one.

    `latest` holds the last row's values, and `found` the findings. `owed` is the number of steps
    that the estimator is behind, which is negative in the hour when clocks go back. `heard`,
    `silent_at`, `deadline` and `place` belong to the router. `stride` is the step of an exact grid
    while the batch holds its latest row, and otherwise 0.
    """

    def __init__(self, key: Any, judge: Any, rules: Rules, ledger: Ledger) -> None:
        self.key, self.judge, self.rules, self.ledger = key, judge, rules, ledger
        self.cadence, self.zone, self.stamped = Cadence(), Zone(), judge.raises_events
        self.first = self.last = self.silent_at = self.closed.end = NEVER
        self.place, self.latest, self.tallies, self.found = -1, bytearray(), [], []
        self.periods = self.closed_values = ()

    def row(self) -> cython.p_double:
        """Room for one row, which holds the last one unless slots are being closed."""
        size: cython.Py_ssize_t = 8 * len(self.rules.names) + 8
        if self.latest is None or PyByteArray_GET_SIZE(self.latest) != size:
            self.latest = bytearray(size)
        return cython.cast(cython.p_double, PyByteArray_AS_STRING(self.latest))

    def repeats(self, values: cython.p_const_double, cells: object) -> cython.bint:
        if self.rules.text:
            return repr(cells) == repr(self.cells)
        row: cython.p_double = self.row()
        j: cython.Py_ssize_t
        for j in range(len(self.rules.names)):
            if row[j] != values[j] and not (isnan(row[j]) and isnan(values[j])):
                return False
        return True

    def append(
        self, stamp: cython.pointer[Stamp], values: cython.p_const_double, cells: object
    ) -> cython.int:
        if self.batch is None:
            self.batch = Batch(len(self.rules.names), self.stamped, self.rules.text)
        elif self.batch.width != len(self.rules.names) or self.batch.count >= _FULL_BATCH:
            self.learn()
            return self.append(stamp, values, cells)
        return self.batch.append(values, cells, stamp)

    def take(
        self, stamp: cython.pointer[Stamp], values: cython.p_const_double, cells: object
    ) -> cython.int:
        """Take a row that is no earlier than the last. A muted row has a quiet stamp."""
        steps: cython.longlong = 1
        moved: cython.longlong = stamp.offset - self.offset
        j: cython.Py_ssize_t
        if self.last == NEVER or moved:
            self.move_clocks(stamp)
        if NEVER < self.last < stamp.instant:
            steps = self.cadence.steps_in(
                stamp.instant - self.last, self.last + self.offset, stamp.instant + stamp.offset
            )
        if self.rules.every is not None:
            self.gather(stamp, values)
        else:
            row: cython.p_double = self.row()
            if self.cadence.calendar is not self.calendar:
                self.follow(self.cadence.calendar)
            if moved and self.cadence.regular and self.last > NEVER:
                steps += llrint(moved / self.cadence.step)
            learnt: cython.p_const_double = values
            if self.rules.how == RATE:
                self.tally(values, stamp.instant)
                for j in range(len(self.rules.names)):
                    row[j] = cython.cast(Tally, self.tallies[j], typecheck=True).result(self.rules)
                learnt = row
            if stamp.quiet:
                self.put(stamp, cython.NULL, None, steps)
            else:
                self.put(stamp, learnt, cells, steps)
            if values:
                for j in range(len(self.rules.names)):
                    row[j] = values[j]
            else:
                self.cells = cells
        self.last, self.offset = stamp.instant, stamp.offset
        self.stride = self.cadence.stride() if self.batch is not None and not self.owed else 0
        return 0

    def note_run(self, count: cython.longlong, latest: cython.p_const_double) -> cython.int:
        """This many rows, each `stride` after the last, have been copied into the batch."""
        row: cython.p_double = self.row()
        j: cython.Py_ssize_t
        for j in range(min(self.batch.width, len(self.rules.names))):
            row[j] = latest[j]
        self.batch.count += count
        self.cadence.n += count
        self.cadence.span += count * self.stride
        self.cadence.steps += count
        self.ledger.n_had += count
        self.ledger.n_last = 1
        self.last = self.heard = self.ledger.last = self.last + count * self.stride
        return 0

    def move_clocks(self, stamp: cython.pointer[Stamp]) -> cython.int:
        """Record a new UTC offset, and whether the rows follow local time or UTC."""
        step: cython.longlong = llrint(self.cadence.step)
        self.zone.note(self.rules.tzinfo, self.last, stamp.instant, stamp.offset)
        if self.last == NEVER:
            self.first = stamp.instant
            self.on_wall_clock = stamp.instant % DAY != 0 or not stamp.offset
        elif step > HOUR:
            self.on_wall_clock = (stamp.instant - self.last) % min(step, DAY) != 0
        if self.is_open and self.rules.every.step > HOUR:
            self.slot.end = self.rules.every.slot_at(self.zone, self.last, NEVER).end
        return 0

    def follow(self, calendar: Calendar) -> cython.int:
        self.calendar = calendar
        periods: tuple = calendar.periods()
        if periods != self.periods:
            self.learn()
            self.judge.suggest_periods(periods)
            self.periods = periods
        return 0

    def put(
        self,
        stamp: cython.pointer[Stamp],
        values: cython.p_const_double,
        cells: object,
        steps: cython.longlong,
    ) -> cython.int:
        """Place a row this many steps after the last. Lost steps become missing values."""
        self.owed += steps
        if self.owed > 1:
            self.fill(stamp, self.owed - 1)
        elif self.owed < 1 and self.judge.keeps_phase:
            self.learn()
            self.append(stamp, values, cells)
            batch, self.batch = self.batch, None
            self.found += self.judge.preview(self.rules, batch)
            return 0
        self.owed = 0
        return self.append(stamp, values, cells)

    def shortened(self, lost: cython.longlong, zeros: cython.bint) -> cython.longlong:
        """How many rows of a gap the estimator gets. A gap beyond its memory loses whole cycles."""
        memory: cython.longlong = self.judge.memory_for(zeros)
        if lost <= memory:
            return lost
        self.rules.n_long_gaps += 1
        self.learn()
        periods: list = [*self.judge.periods(), *[p for p in self.periods if p <= memory]]
        cycle: cython.longlong = max(periods, default=1)
        if math.lcm(*periods) <= memory:
            cycle = math.lcm(*periods)
        # Zeros are real data, unless the slots are so short that every gap is this long.
        if zeros and self.cadence.step <= memory * self.calendar.step:
            return lost % cycle + max(memory - lost % cycle, 0) // cycle * cycle
        return lost % cycle

    def fill(self, stamp: cython.pointer[Stamp], lost: cython.longlong) -> cython.int:
        """Add the missing rows before a stamp. They are quiet, since a silence reports the gap."""
        k: cython.longlong
        filler: Stamp = Stamp(stamp.order, 0, stamp.offset, 1, True)
        for k in range(self.shortened(lost, False), 0, -1):
            filler.instant = stamp.instant - llrint(k * self.calendar.step)
            self.append(cython.address(filler), cython.NULL, None)
        return 0

    def tally(self, values: cython.p_const_double, instant: cython.longlong) -> cython.int:
        j: cython.Py_ssize_t
        for j in range(len(self.rules.names)):
            if j == len(self.tallies):
                self.tallies.append(Tally())
            tally: Tally = self.tallies[j]
            tally.add(self.rules, values[j] if values else NAN, instant)
        return 0

    def gather(self, stamp: cython.pointer[Stamp], values: cython.p_const_double) -> cython.int:
        if not self.is_open or stamp.instant >= self.slot.end:
            self.close(stamp.order, FOREVER)
            self.close_empty(stamp.order, stamp.instant)
            self.slot = self.rules.every.slot_at(self.zone, stamp.instant, self.closed.end)
            self.is_open = True
        if stamp.quiet:
            for tally in self.tallies:
                tally.reading = NAN
            return 0
        return self.tally(values, stamp.instant)

    def is_total(self) -> cython.bint:
        return self.rules.how in (SUM, COUNT)

    def lacks_rows(self, length: cython.longlong, steps: cython.double) -> cython.bint:
        """Whether an empty start or end of a slot, of this length, should have had rows."""
        if self.cadence.regular or self.cadence.n < 3:
            return length > steps * self.cadence.step
        return length > self.cadence.longest

    def scale_of(self, slot: Slot) -> cython.double:
        """The factor that converts a total to a slot of usual length: 24/25 for a 25-hour day."""
        every: Calendar = self.rules.every
        length: cython.double = slot.end - slot.start
        if length == every.step or not self.is_total() or every.unit == WORKING_DAYS:
            return 1
        if not 0 < _DENSE * self.cadence.step <= every.step or not self.judge.wants_equal_slots:
            return 1
        if self.cadence.step >= DAY:
            length = every.start_of(slot.number + 1) - every.start_of(slot.number)
        return every.step / length

    def close(
        self, order: cython.longlong, now: cython.longlong, final: cython.bint = False
    ) -> cython.int:
        """End the open slot, if `now` is past it or the table ends at `now`."""
        slot: Slot = self.slot
        if not self.is_open or (now < slot.end and not final):
            return 0
        every: Calendar = self.rules.every
        first: cython.bint = self.closed.end == NEVER
        steps: cython.longlong = 1 if first else slot.number - self.closed.number
        label: cython.longlong = every.label_of(self.zone, slot)
        stamp: Stamp = Stamp(order, label, self.zone.offset_at(label), self.scale_of(slot), False)
        row: cython.p_double = self.row()
        j: cython.Py_ssize_t
        self.tally(cython.NULL, 0)
        for j in range(len(self.rules.names)):
            row[j] = cython.cast(Tally, self.tallies[j]).result(self.rules) * stamp.scale
        values: tuple = tuple([row[j] for j in range(len(self.rules.names))])
        before, self.closed_values = self.closed_values, values
        muted: cython.bint = bool(self.rules.mutes) and (
            self.rules.muted_until(slot.start, slot.end, stamp.offset) > NEVER
            and (self.is_total() or all(map(math.isnan, values)))
        )
        self.is_open = False
        if self.is_total() and not self.judge.takes_partial_slots:
            if final and self.is_cut_short(now):
                # An incomplete total is too low, so only a rise is reported, and only to a
                # detector.
                if not self.stamped:
                    return 0
                pairs = zip(values, before, strict=False)
                stamp.quiet = not [1 for new, old in pairs if abs(new) > abs(old)]
            elif first and self.cadence.n and self.lacks_rows(self.first - slot.start, 0.999):
                self.closed = slot
                return 0
        self.closed, stamp.quiet = slot, stamp.quiet or muted
        if self.calendar is not every:
            self.follow(every)
        return self.put(cython.address(stamp), cython.NULL if muted else row, None, steps)

    def is_cut_short(self, now: cython.longlong) -> cython.bint:
        """Whether a table that ends `now` leaves the total of `slot` unfinished."""
        left: cython.longlong = self.slot.end - max(now, self.last)
        if self.rules.every.unit == WORKING_DAYS:
            left = min(left, self.slot.start + llrint(self.rules.every.step) - now)
        sparse: cython.bint = self.last < self.slot.start or (
            not self.cadence.regular and self.cadence.n >= 3
        )
        return self.lacks_rows(left, 1.5) or (sparse and 10 * left > self.rules.every.step)

    def close_empty(self, order: cython.longlong, now: cython.longlong) -> cython.int:
        """The totals of the empty slots that end by `now` are 0, and can raise events."""
        if self.is_open or not NEVER < self.closed.end < now or not self.is_total():
            return 0
        every: Calendar = self.rules.every
        if self.calendar is not every:
            self.follow(every)
        current: Slot = every.slot_at(self.zone, now, self.closed.end)
        lost: cython.longlong = current.number - self.closed.number - 1
        kept: cython.longlong = self.shortened(max(lost, 0), True)
        until: cython.longlong = self.closed.number + kept if kept < lost else FOREVER
        while self.closed.end < current.start and self.closed.number < until:
            self.slot = every.slot_at(self.zone, self.closed.end, self.closed.end)
            if self.slot.end > now:
                break
            self.is_open = True
            self.close(order, FOREVER)
            # If rows need no timestamps, many zeros with the same UTC offset are added at once.
            more: cython.longlong = min(until, current.number - 1) - self.closed.number
            more = min(more, DAY // every.count if every.unit == FIXED else 0, _FULL_BATCH)
            end: cython.longlong = self.closed.end + more * every.count
            plain: cython.bint = not (self.stamped or self.rules.mutes or self.owed) and more > 1
            if plain and self.zone.offset_at(end) == self.zone.offset_at(self.closed.start):
                self.batch.repeat(0, more)
                self.closed = Slot(self.closed.number + more, end - every.count, end)
        if kept < lost:
            self.closed = every.slot_at(self.zone, current.start - 1, NEVER)
            self.closed.number = current.number - 1
        return 0

    def end_slots(
        self, order: cython.longlong, now: cython.longlong, final: cython.bint
    ) -> cython.int:
        """End the slots that `now` is past. If the table ends there, end the last one too."""
        self.close(order, now, final)
        self.close_empty(order, now)
        if final and self.is_total() and self.last < self.closed.end <= now:
            self.slot = self.rules.every.slot_at(self.zone, now, self.closed.end)
            self.is_open = not self.is_cut_short(now)
            self.close(order, FOREVER)
        return 0

    def rewind(self, order: cython.longlong) -> cython.int:
        """The key's clock was wrong, so its next row starts a new grid."""
        self.close(order, FOREVER)
        self.ledger.rewind()
        self.last = self.closed.end = NEVER
        self.owed, self.tallies = 0, []
        return 0

    def restore(self, values: tuple, length: int, slot: Any, closed: Any) -> None:
        """Resume from an old state that has no calendar, only its last row and its slot numbers.

        Those slots were `length` long, from 1970 on. An open one has each column's count and sum.
        """
        cadence: Cadence = self.cadence
        every: Calendar = self.rules.every
        self.zone.note(self.rules.tzinfo, NEVER, self.last, self.offset)
        self.first, self.on_wall_clock = NEVER, self.last % DAY != 0 or not self.offset
        if cadence.n and cadence.step >= DAY // 2:
            cadence.walls = [self.last + self.offset]
            for k in range(cadence.n - 1, max(cadence.n - len(cadence.gaps), 0) - 1, -1):
                cadence.walls.insert(0, cadence.walls[0] - cadence.gaps[k % len(cadence.gaps)])
        cadence.calendar = Calendar(FIXED, llrint(cadence.step), cadence.step)
        if cadence.walls:
            cadence.review()
        self.cells = values if self.rules.text else None
        for k in range(0 if self.rules.text else min(len(values), len(self.rules.names))):
            self.row()[k] = values[k]
        if slot:
            self.slot, self.is_open = every.slot_at(self.zone, self.last, NEVER), True
            self.tally(cython.NULL, 0)
            for tally, (count, held) in zip(self.tallies, slot[1], strict=False):
                tally.count, tally.held = count, held if count else 0
        if closed is not None:
            start = closed * length - self.offset
            if not slot or start + length > self.slot.start:
                start = min(self.last, self.slot.start - 1 if slot else FOREVER)
            self.closed = every.slot_at(self.zone, start, NEVER)

    def coming(self, count: int) -> list:
        """For each of the next rows or slots: its instant, offset, estimator's step and scale."""
        found: list = []
        every: Calendar = self.rules.every
        calendar: Calendar = self.cadence.calendar
        zone: Zone = self.zone
        slot: Slot = self.closed
        if not self.rules.timed:
            return [(self.heard + k, 0, k, 1.0) for k in range(1, count + 1)]
        for k in range(1, count + 1):
            scale, steps = 1.0, k
            if every is not None:
                slot = every.slot_at(zone, max(slot.end, self.first), slot.end)
                instant, scale = every.label_of(zone, slot), self.scale_of(slot)
                steps = slot.number - self.closed.number if self.closed.end > NEVER else k
            elif calendar.unit != FIXED or self.keeps_wall_clock():
                instant = zone.instant_of(calendar.after(self.last + self.offset, k))
            else:
                instant = calendar.after(self.last, k)
                if self.cadence.regular:
                    steps += llrint((zone.offset_at(instant) - self.offset) / calendar.step)
            found.append((instant, zone.offset_at(instant), steps + self.owed, scale))
        return found

    def keeps_wall_clock(self) -> bool:
        """Whether rows follow local time: assumed if days apart, else seen at a clock change."""
        step: cython.double = self.cadence.step
        shown: cython.bint = step > HOUR and self.zone.before != self.zone.offset
        return self.on_wall_clock and (shown or (step >= DAY and not step % DAY))

    def learn(self) -> cython.int:
        batch, self.batch, self.stride = self.batch, None, 0
        if batch is not None:
            self.found += self.judge.learn(self.rules, batch)
        return 0
