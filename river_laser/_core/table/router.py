# cython: boundscheck=True, wraparound=True, nonecheck=True, cdivision=False
"""Routes each row to its key in time order, and notices the keys that have gone silent."""

import array
import collections
import heapq
import operator
from typing import Any

import cython
from cython.cimports.cpython.bytearray import PyByteArray_AS_STRING
from cython.cimports.libc.math import NAN
from cython.cimports.river_laser._core.common.fields import Fields
from cython.cimports.river_laser._core.common.memory import doubles, integers, require
from cython.cimports.river_laser._core.table.batch import Stamp
from cython.cimports.river_laser._core.table.calendar import WORKING_DAYS
from cython.cimports.river_laser._core.table.deadlines import cancel, schedule
from cython.cimports.river_laser._core.table.instants import FOREVER, MONTH, NEVER
from cython.cimports.river_laser._core.table.ledger import Ledger
from cython.cimports.river_laser._core.table.rules import RATE, Rules
from cython.cimports.river_laser._core.table.runs import Columns, Lane, deliver, measure
from cython.cimports.river_laser._core.table.series import Series
from cython.cimports.river_laser._core.table.time_jumps import TimeJumps

# Beyond `max_keys`, 1 / this of the keys are evicted at once, since finding the idlest scans all.
_EVICTED_PARTS = 100
_LEAST_PAUSE = cython.declare(cython.Py_ssize_t, 64)
_PAUSES_A_RUN = cython.declare(cython.Py_ssize_t, 256)
# A key that has had fewer gaps than this may have begun with wrong dates.
_FEW = cython.declare(cython.longlong, 5)


@cython.final
@cython.cclass
class Router(Fields):
    """Each key gets a `fresh` copy of `judge`, the adapter. Findings return in order, with keys.

    A row that has to wait is a tuple of an instant, an offset, a key and values, and `waiting` is a
    heap of those. `touched` lists the keys with rows or findings to hand over, and `gone` holds the
    ledgers of forgotten keys. While a file is read again, `pending` counts the rows that are in no
    ledger. Without timestamps, `number` is the next row's number.

    A row may have a fifth element, a hash of all its cells, which distinguishes rows with the same
    timestamp. The table is `crowded` once a key has had two such rows. Until then, a row with a
    known timestamp counts as old, even if its values have been corrected. With `keeps_repeats`, an
    exact duplicate of the previous row is used too.
    """

    def __init__(self, judge: Any, rules: Rules) -> None:
        self.judge, self.rules, self.leaps = judge, rules, TimeJumps()
        self.leaps.lateness = rules.lateness
        self.now = self.previous = self.arrived = self.forgotten_until = NEVER
        self.series, self.gone, self.waiting, self.deadlines, self.touched = {}, {}, [], [], []
        self.pending: Any = None

    def take_one(self, row: tuple) -> list:
        self.number += 1
        if self.pending is None or not self.has_seen(row[0], row[2], 0):
            self.count(row[0])
            if not self.rules.timed or self.leaps.passes(row[0], row[2]):
                self.arrive(row)
            else:
                self.check_timestamp(row)
        return self.findings()

    def take_many(
        self, instants: Any, offsets: Any, codes: Any, keys: list, table: Any, digests: Any = None
    ) -> list:
        """Route a batch.

        A row's key is `keys[code]`. `table` is an array, or tuples if it has text.
        """
        count: cython.Py_ssize_t = len(instants)
        width: cython.Py_ssize_t = len(self.rules.names)
        times: cython.p_longlong = integers(instants, count)
        shifts: cython.p_longlong = integers(offsets, count)
        places: cython.p_longlong = integers(codes, count)
        hashes: cython.p_longlong = cython.NULL if digests is None else integers(digests, count)
        text: cython.bint = self.rules.text
        numbers: cython.p_double = cython.NULL if text else doubles(table, count * width)
        known: list = [None] * len(keys)
        require(count == 0 or 0 <= codes.min() <= codes.max() < len(keys))
        columns: Columns = Columns(times, shifts, places, numbers, width)
        series: Series
        i: cython.Py_ssize_t = 0
        while i < count:
            # Looking for a run visits every key, so as many rows go one by one in between.
            pause: cython.Py_ssize_t = max(len(keys), len(self.series), _LEAST_PAUSE)
            start: cython.Py_ssize_t = i
            if i and self.is_plain():
                i = self.take_run(known, columns, i, min(i + _PAUSES_A_RUN * pause, count))
            k: cython.Py_ssize_t
            for k in range(start, i if hashes else start):
                series = known[places[k]]
                series.ledger.digest, series.ledger.digests = hashes[k], None
            start = i
            for i in range(start, min(start + pause, count)):
                self.number += 1
                key = keys[places[i]]
                digest: cython.longlong = hashes[i] if hashes else 0
                if self.pending is not None and self.has_seen(times[i], key, digest):
                    continue
                self.count(times[i])
                passes: cython.bint = not self.rules.timed or self.leaps.passes(times[i], key)
                if passes and not (text or self.rules.lateness or self.waiting):
                    series = known[places[i]]
                    if series is None or series.forgotten:
                        series = known[places[i]] = self.series_of(key)
                    self.take(series, times[i], shifts[i], numbers + i * width, None, digest)
                    continue
                cells = table[i] if text else tuple([numbers[i * width + j] for j in range(width)])
                row: tuple = times[i], shifts[i], key, cells, digest
                self.arrive(row) if passes else self.check_timestamp(row)
            i = start + pause
        return self.findings()

    def is_plain(self) -> cython.bint:
        """Whether the fast path applies: no setting or doubtful timestamp prevents it."""
        rules: Rules = self.rules
        if rules.every is not None or rules.how == RATE or rules.text or rules.mutes:
            return False
        if rules.lateness or self.waiting or self.pending or not rules.timed:
            return False
        return not (self.leaps.held or self.leaps.behind or self.leaps.origin > NEVER)

    def take_run(
        self, known: list, table: Columns, start: cython.Py_ssize_t, stop: cython.Py_ssize_t
    ) -> cython.Py_ssize_t:
        """The fast path: take rows that are exactly on time, up to any deadline.

        Return their end.
        """
        series: Series
        k: cython.Py_ssize_t
        memory: bytearray = bytearray(len(known) * cython.sizeof(Lane))
        lanes = cython.cast(cython.pointer[Lane], PyByteArray_AS_STRING(memory))
        earliest: cython.longlong = max(self.now, self.arrived, self.leaps.newest)
        latest: cython.longlong = FOREVER
        for series in self.series.values():
            lagging: cython.bint = series.heard != series.last or series.ledger.mark > series.last
            if lagging or self.deadline_of(series) < series.last + series.stride:
                series.stride = 0
            if not series.stride:
                latest = min(latest, self.deadline_of(series))
        end: cython.Py_ssize_t = measure(lanes, known, table, start, stop, earliest, latest)
        if end - start < 2:
            return start
        # A key on a grid may stop within the run.
        for k in range(len(known)):
            series = known[k]
            if series is not None and series.stride:
                latest = min(latest, self.deadline_of(series) + lanes[k].count * series.stride)
        if latest < table.instants[end - 1]:
            end = measure(lanes, known, table, start, stop, earliest, latest)
        if end - start < 2:
            return start
        deliver(lanes, known, table, start, end, self.order)
        for k in range(start, end):
            if table.instants[k] > self.leaps.newest:
                self.leaps.accept(table.instants[k])
        self.n += end - start
        self.number += end - start
        self.order += end - start
        self.previous = self.arrived = table.instants[end - 1]
        self.move_clock(table.instants[end - 2])
        return end

    def settle(self, time: Any, final: cython.bint) -> list:
        """Move the clock to `time`. If that is `final`, take all rows and end all slots."""
        now: cython.longlong = int(min(max(time, NEVER), FOREVER))
        series: Series
        for row in self.leaps.due(now) + (self.leaps.at_the_end() if final else []):
            self.arrive(row)
        self.release(FOREVER if final else now - self.rules.lateness)
        now = max(now, self.leaps.newest) if final else now - self.rules.lateness
        self.now = max(self.now, now)
        for series in list(self.series.values()):
            if self.rules.timed and not self.check_idle(series, self.now):
                self.touch(series)
                series.end_slots(self.next_order(), self.now, final)
        return self.findings()

    def wait(self, length: cython.longlong) -> list:
        """Move the clock this far past the newest row, but only if that shows a silence."""
        now: cython.longlong = self.leaps.newest + length
        series: Series
        for series in self.series.values():
            if self.silence_due(series) < now - self.rules.lateness:
                return self.settle(now, False)
        if length > self.rules.lateness:
            self.release(FOREVER)
        return self.findings()

    def waiting_rows(self) -> list:
        held = [row for record in self.leaps.held.values() for row in record[0]]
        return [row for _, _, row in self.waiting] + held + self.leaps.behind

    def begin_again(self) -> None:
        """Start a new reading of the source, whose rows may repeat earlier ones."""
        rows: list = self.waiting_rows()
        marks: Any = collections.Counter([(row[2], row[0]) for row in rows])
        self.crowded = self.crowded or len(marks) < len(rows)
        marks.update(self.leaps.strays)
        marks.update([(row[2], row[0], _digest_of(row)) for row in rows])
        marks.update([(key, instant, 0) for key, instant in self.leaps.strays])
        self.pending, self.number, self.arrived = dict(marks), 0, NEVER
        for ledger in self.ledgers():
            cython.cast(Ledger, ledger, typecheck=True).begin()

    def end_again(self) -> None:
        self.pending, self.number = None, self.n
        for ledger in self.ledgers() if self.rules.timed else ():
            late: cython.longlong = cython.cast(Ledger, ledger, typecheck=True).finish()
            self.n, self.n_late, self.n_seen = self.n + late, self.n_late + late, self.n_seen - late

    def ledgers(self) -> list:
        return [*[series.ledger for series in self.series.values()], *self.gone.values()]

    def has_seen(self, instant: cython.longlong, key: Any, digest: cython.longlong) -> cython.bint:
        had: cython.bint = instant < self.n
        if self.rules.timed:
            series: Series = self.series.get(key)
            ledger: Ledger = self.gone.get(key) if series is None else series.ledger
            digest = digest if self.crowded else 0
            waits: cython.bint = bool(self.pending and self.pending.get((key, instant)))
            if waits and digest:
                waits = (key, instant, digest) in self.pending or (key, instant, 0) in self.pending
            if waits:
                self.pending[key, instant] -= 1
                had = True
            elif ledger is None:
                had = instant <= self.forgotten_until
            else:
                had = ledger.has_seen(instant, self.leaps.newest + self.leaps.reach, digest)
        self.n_seen += had
        return had

    def count(self, instant: cython.longlong) -> None:
        self.n += 1
        self.n_unordered += instant < self.arrived
        self.arrived = instant

    def next_order(self) -> cython.longlong:
        self.order += 1
        return self.order

    def touch(self, series: Series) -> cython.int:
        if not series.touched:
            series.touched = True
            self.touched.append(series)
        return 0

    def series_of(self, key: Any) -> Series:
        series: Series = self.series.get(key)
        if series is not None:
            return series
        if len(self.series) >= self.rules.max_keys:
            count = max(self.rules.max_keys // _EVICTED_PARTS, 1)
            idlest = heapq.nsmallest(count, self.series.values(), operator.attrgetter("heard"))
            for series in idlest:
                self.forget(series, max(self.now, series.heard))
            self.n_evicted += count
        ledger = self.gone.pop(key, None) or Ledger()
        series = self.series[key] = Series(key, self.judge.fresh(), self.rules, ledger)
        return series

    def check_timestamp(self, row: tuple) -> cython.int:
        leaps: TimeJumps = self.leaps
        rows: list = leaps.released_by(row)
        series: Series
        if leaps.began_wrongly:
            self.release(FOREVER)
            start: cython.longlong = rows[0][0]
            for series in list(self.series.values()):
                if abs(series.last - start) > MONTH // 2:
                    self.discard(series)
        if leaps.began_wrongly or leaps.went_back:
            self.release(FOREVER)
            self.now = self.previous = rows[0][0]
            for series in self.series.values():
                series.heard = min(series.heard, self.now)
                self.watch(series)
        leaps.began_wrongly = leaps.went_back = False
        for released in rows:
            self.arrive(released)
        return 0

    def discard(self, series: Series) -> cython.int:
        """Forget a key, all of whose rows so far had wrong timestamps."""
        self.leaps.n_strays += series.ledger.n_had
        ledger: Ledger = Ledger()
        ledger.detour_start, ledger.detour_end = series.first, series.last
        cancel(self.deadlines, series)
        del self.series[series.key]
        series.forgotten, series.stride, self.gone[series.key] = True, 0, ledger
        return 0

    def arrive(self, row: tuple) -> cython.int:
        if not (self.rules.lateness or self.waiting) or self.leaps.is_far(row[0]):
            if self.waiting and row[2] not in self.leaps.held:
                self.release(FOREVER)
            return self.take_tuple(row)
        heapq.heappush(self.waiting, (row[0], self.next_order(), row))
        return self.release(self.leaps.newest - self.rules.lateness)

    def release(self, until: cython.longlong) -> cython.int:
        while self.waiting and self.waiting[0][0] <= until:
            self.take_tuple(heapq.heappop(self.waiting)[2])
        return 0

    def take_tuple(self, row: tuple) -> cython.int:
        """Route a row that has waited. It is padded for any columns that were added meanwhile."""
        width: cython.Py_ssize_t = len(self.rules.names)
        values: tuple = row[3] + (NAN,) * (width - len(row[3]))
        series: Series = self.series_of(row[2])
        if self.rules.text:
            return self.take(series, row[0], row[1], cython.NULL, values, _digest_of(row))
        numbers = array.array("d", values)
        return self.take(series, row[0], row[1], doubles(numbers, width), None, _digest_of(row))

    def take(
        self,
        series: Series,
        instant: cython.longlong,
        offset: cython.longlong,
        values: cython.p_const_double,
        cells: object,
        digest: cython.longlong,
    ) -> cython.int:
        muted: cython.bint = bool(self.rules.mutes) and (
            self.rules.muted_until(instant, instant + 1, offset) > NEVER
        )
        stamp: Stamp = Stamp(0, instant, offset, 1, muted)
        if not series.touched:
            self.touch(series)
        if not self.rules.timed:
            series.heard, stamp.order = instant, self.next_order()
            self.rules.n_muted += muted
            if muted:
                return series.append(cython.address(stamp), cython.NULL, None)
            return series.append(cython.address(stamp), values, cells)
        if instant < series.last and self.leaps.is_far(series.last):  # noqa: SIM102
            if not self.leaps.is_far(instant):
                series.rewind(self.next_order())
        # A key's first few rows are strays if they lie long before the table and its next row does
        # not.
        if NEVER < series.last < self.leaps.first - 6 * MONTH <= instant - 6 * MONTH:  # noqa: SIM102
            if series.cadence.n < _FEW and instant - series.last > 3 * self.leaps.reach:
                self.discard(series)
                return self.take(self.series_of(series.key), instant, offset, values, cells, digest)
        alike: cython.bint = digest == series.ledger.digest or not series.ledger.digest
        self.crowded = self.crowded or (instant == series.ledger.last and not alike)
        series.ledger.note(instant, digest)
        if instant < series.last or instant < series.closed.end:
            self.n_late += 1
            return 0
        if instant == series.last and self.rules.every is None:
            self.n_repeated += 1
            if alike and not self.keeps_repeats and series.repeats(values, cells):
                self.n_duplicates += 1
                return 0
        # If a key's own clock lags or leads, its idle time counts from when its row arrived.
        heard: cython.longlong = max(instant, self.now)
        if instant > self.leaps.newest and series.key in self.leaps.held:
            heard = self.leaps.newest
        if series.place >= 0 and heard > series.deadline and self.check_idle(series, heard):
            series = self.series_of(series.key)
            self.touch(series)
        woken: cython.bint = series.silent_at > NEVER
        if woken:
            # A backlog's rows are dated before the silence that they end.
            back: cython.longlong = max(instant, self.now, series.silent_at)
            shift = offset if back == instant else series.zone.offset_at(back)
            where = self.next_order(), back, shift
            series.found += series.judge.silence_ended(self.rules, where, series.silent_at)
            series.silent_at = NEVER
        patience: cython.longlong = series.cadence.patience
        self.rules.n_muted += muted
        stamp.order = self.next_order()
        series.take(cython.address(stamp), values, cells)
        series.heard = heard
        if woken or series.place < 0 or series.cadence.patience < patience:
            self.watch(series)
        # It takes two rows to move the clock, so that one wrong timestamp cannot silence other
        # keys.
        now: cython.longlong = min(instant, self.previous, self.leaps.newest)
        self.previous = instant
        return self.move_clock(now) if now > self.now else 0

    def silence_due(self, series: Series) -> cython.longlong:
        """When a key's silence becomes too long. Days off and muted times do not count."""
        patience: cython.longlong = self.rules.patience or series.cadence.patience
        if patience >= FOREVER or series.silent_at > NEVER:
            return FOREVER
        if series.cadence.calendar.unit == WORKING_DAYS:
            patience = series.cadence.calendar.open_for(series.heard + series.offset, patience)
        start: cython.longlong = series.heard
        while self.rules.mutes:
            end: cython.longlong = self.rules.muted_until(start, start + patience, series.offset)
            if end == NEVER:
                break
            start = end
        return start + patience

    def watch(self, series: Series) -> cython.int:
        """Schedule a key's next check. A deadline that proves too early is simply set again."""
        return schedule(self.deadlines, series, self.deadline_of(series))

    def deadline_of(self, series: Series) -> cython.longlong:
        return min(self.silence_due(series), series.heard + self.rules.expiry)

    def watch_all(self) -> None:
        """Schedule every key again, after the rules have changed."""
        self.leaps.lateness = self.rules.lateness
        for series in self.series.values() if self.rules.timed else ():
            self.watch(series)

    def move_clock(self, now: cython.longlong) -> cython.int:
        series: Series
        due: Any = None
        self.now = now
        while self.deadlines:
            series = self.deadlines[0]
            if series.deadline >= now:
                break
            require(series.place == 0)
            deadline: cython.longlong = self.deadline_of(series)
            if deadline < now:
                due = due or []
                due.append((deadline, repr(series.key), len(due), series))
            schedule(self.deadlines, series, deadline if deadline >= now else FOREVER)
        # The heap's order depends on how the rows were batched, but the events' order must not.
        for _, _, _, series in sorted(due) if due else ():
            if not self.check_idle(series, now):
                self.watch(series)
        return 0

    def check_idle(self, series: Series, now: cython.longlong) -> cython.bint:
        """Report a silence that is due. Return whether the key has expired."""
        due: cython.longlong = self.silence_due(series)
        if now > due:
            series.silent_at, series.stride = due, 0
            self.touch(series)
            series.close(self.next_order(), now)
            where = self.next_order(), due, series.zone.offset_at(due)
            last = series.last, series.offset
            series.found += series.judge.silence(where, last, due - series.heard, series.cadence)
        if now - series.heard > self.rules.expiry:
            self.n_expired += 1
            self.forget(series, series.heard + self.rules.expiry)
            return True
        return False

    def forget(self, series: Series, now: cython.longlong) -> cython.int:
        self.touch(series)
        series.close(self.next_order(), FOREVER)
        series.learn()
        now = max(now, series.silent_at)
        where = self.next_order(), now, series.zone.offset_at(now)
        silent_at = series.silent_at if series.silent_at > NEVER else None
        series.found += series.judge.forgotten(self.rules, where, silent_at)
        cancel(self.deadlines, series)
        del self.series[series.key]
        series.forgotten, series.stride, self.gone[series.key] = True, 0, series.ledger
        if len(self.gone) > 2 * self.rules.max_keys:
            for key in list(self.gone)[: self.rules.max_keys]:
                self.forgotten_until = max(self.forgotten_until, self.gone.pop(key).last)
        return 0

    def findings(self) -> list:
        series: Series
        found: list = []
        # The keys stay listed until all are done, so that Ctrl-C loses no other key's rows.
        for series in self.touched:
            series.learn()
        for series in self.touched:
            series.touched = False
            if series.found:
                found += [(finding, series.key) for finding in series.found]
                series.found = []
        self.touched = []
        if len(found) > 1:
            found.sort(key=_order)
        return found


def _digest_of(row: tuple) -> int:
    return row[4] if len(row) > 4 else 0


def _order(item: tuple) -> Any:
    return item[0][:2]
