# cython: boundscheck=True, wraparound=True, nonecheck=True, cdivision=False
"""Takes each row to its key in time order, and notices the keys that have gone quiet."""

import heapq
import operator
from typing import Any

import cython
from cython.cimports.river_laser._core.common.fields import Fields
from cython.cimports.river_laser._core.table.instants import FOREVER, NEVER
from cython.cimports.river_laser._core.table.leaps import Leaps
from cython.cimports.river_laser._core.table.series import Series, Stamp

from river_laser._core.table.leaps import STRAY

# Past `max_keys`, one key in this many goes at once, since finding the idlest looks at all.
_EVICTED_PARTS = 100


@cython.cfunc
@cython.exceptval(check=True)
def _bounded(time: Any) -> cython.longlong:
    return int(min(max(time, NEVER), FOREVER))


@cython.final
@cython.cclass
class Router(Fields):
    """A row is an instant, an offset, a key and the values that `names` names.

    Each key gets a `fresh` copy of `judge`. A `patience` of 0 is each key's own. `waiting` and
    `deadlines` are heaps, and `touched` has the keys with rows or findings to hand over.
    """

    def __init__(self, judge: Any, timed: bool, how: str, max_keys: int, lengths: tuple) -> None:
        self.judge, self.timed, self.how = judge, timed, how
        self.max_keys = _bounded(max_keys)
        self.every, self.lateness, self.patience, self.expiry = [_bounded(t) for t in lengths]
        self.leaps, self.series, self.now, self.previous = Leaps(), {}, NEVER, NEVER
        self.names, self.waiting, self.deadlines, self.touched = [], [], [], []

    def take_all(self, names: list, rows: Any) -> list:
        """Return the findings in order, each as an order, instant, offset, finding and key."""
        leaps: Leaps = self.leaps
        row: tuple
        self.names = names
        for row in rows:
            self.n += 1
            instant: cython.longlong = row[0]
            if not self.timed:
                self.take_untimed(row)
            elif leaps.held is None and self.n_believed > 1 and instant <= leaps.newest:
                self.arrive(row)
            else:
                if self.n_believed == 1 and abs(instant - leaps.newest) > STRAY:
                    self.series, self.waiting, self.deadlines, self.n_believed = {}, [], [], 0
                    leaps.newest = self.previous = NEVER
                    leaps.n_strays += 1
                for believed in leaps.believed(row):
                    self.arrive(believed)
        return self.findings()

    def settle(self, time: Any, final: cython.bint, short_slots: cython.bint) -> list:
        """Move the clock. If it is `final`, end all slots, but without `short_slots` not those."""
        now: cython.longlong = _bounded(time)
        series: Series
        for row in self.leaps.settled(FOREVER if final else now):
            self.arrive(row)
        self.release(FOREVER if final else now - self.lateness)
        self.now = max(self.now, max(now, self.leaps.newest) if final else now - self.lateness)
        for series in list(self.series.values()):
            short: cython.bint = final and series.is_cut_short(self.now)
            self.touched.append(series)
            if short_slots or not short:
                series.close(self.names, self.next_order(), FOREVER if final else self.now, short)
            self.check_idle(series, self.now)
        return self.findings()

    def next_order(self) -> cython.longlong:
        self.order += 1
        return self.order

    def patience_with(self, series: Series) -> cython.longlong:
        return self.patience or series.cadence.patience

    def series_of(self, key: Any) -> Series:
        series: Series = self.series.get(key)
        if series is not None:
            return series
        if len(self.series) >= self.max_keys:
            count = max(self.max_keys // _EVICTED_PARTS, 1)
            for series in heapq.nsmallest(
                count, self.series.values(), operator.attrgetter("heard")
            ):
                self.forget(series)
            self.n_evicted += count
        series = self.series[key] = Series(key, self.judge.fresh(), self.every, self.how)
        return series

    def take_untimed(self, row: tuple) -> cython.int:
        series: Series = self.series_of(row[2])
        if not series.rows:
            self.touched.append(series)
        series.heard = row[0]
        return series.append(row[3], Stamp(self.next_order(), series.heard, 0))

    def arrive(self, row: tuple) -> cython.int:
        series: Series = self.series_of(row[2])
        instant: cython.longlong = row[0]
        self.n_believed += 1
        if instant >= series.seen_at:
            series.n_seen = series.n_seen + 1 if instant == series.seen_at else 1
            series.seen_at = instant
        if not self.lateness:
            return self.take(series, row)
        heapq.heappush(self.waiting, (instant, self.next_order(), row))
        return self.release(self.leaps.newest - self.lateness)

    def release(self, until: cython.longlong) -> cython.int:
        while self.waiting and self.waiting[0][0] <= until:
            row: tuple = heapq.heappop(self.waiting)[2]
            self.take(self.series_of(row[2]), row)
        return 0

    def is_spent(
        self, series: Series, instant: cython.longlong, offset: cython.longlong, values: tuple
    ) -> cython.bint:
        """Whether a row is too late, or a copy of the last. Either is counted."""
        if instant < series.last or (
            series.slot is None
            and series.closed
            and series.closed == series.slot_of(instant, offset)
        ):
            self.n_late += 1
            return True
        if instant == series.last and not self.every:
            self.n_repeated += 1
            return repr(values) == repr(series.values)
        return False

    def take(self, series: Series, row: tuple) -> cython.int:
        instant: cython.longlong = row[0]
        offset: cython.longlong = row[1]
        if series.last > NEVER:
            if self.is_spent(series, instant, offset, row[3]):
                return 0
            due: cython.bint = instant - series.heard > min(self.patience_with(series), self.expiry)
            if due and self.check_idle(series, instant):
                expired: Series = series
                series = self.series_of(expired.key)
                series.seen_at, series.n_seen = expired.seen_at, expired.n_seen
        if not series.rows:
            self.touched.append(series)
        series.take(self.names, Stamp(self.next_order(), instant, offset), row[3])
        # A key whose own clock lags is idle only from when its row came.
        series.heard = max(instant, self.now)
        if not series.watched:
            self.watch(series)
        # It takes two rows to move the clock, so that no single one can silence the other keys.
        now: cython.longlong = min(instant, self.previous)
        self.previous = instant
        return self.move_clock(now) if now > self.now else 0

    def move_clock(self, now: cython.longlong) -> cython.int:
        self.now = now
        while self.deadlines and self.deadlines[0][0] < now:
            series: Series = self.series.get(heapq.heappop(self.deadlines)[2])
            if series is not None:
                series.watched = False
                if not self.check_idle(series, now):
                    self.watch(series)
        return 0

    def watch(self, series: Series) -> cython.int:
        patience: cython.longlong = FOREVER if series.silent else self.patience_with(series)
        wait: cython.longlong = min(patience, self.expiry)
        if wait < FOREVER:
            # While only its expiry is due, a key's next row must set a deadline for silence.
            series.watched = patience < FOREVER or self.patience == FOREVER
            heapq.heappush(self.deadlines, (series.heard + wait, self.next_order(), series.key))
        return 0

    def check_idle(self, series: Series, now: cython.longlong) -> cython.bint:
        """Report a silence that is due. Return whether the key has expired."""
        idle: cython.longlong = now - series.heard
        patience: cython.longlong = self.patience_with(series)
        if series.last == NEVER:
            return False
        if idle > patience and not series.silent:
            series.silent = True
            self.touched.append(series)
            series.close(self.names, self.next_order(), now)
            finding = series.judge.silence(patience, series.cadence.step)
            series.found.append(
                (self.next_order(), series.heard + patience, series.offset, finding)
            )
        if idle > self.expiry:
            self.n_expired += 1
            self.forget(series)
        return idle > self.expiry

    def forget(self, series: Series) -> cython.int:
        self.touched.append(series)
        series.close(self.names, self.next_order(), FOREVER)
        del self.series[series.key]
        return 0

    def findings(self) -> list:
        series: Series
        found: list = []
        # The keys stay listed until all are done, so that Ctrl-C loses no other key's rows.
        for series in self.touched:
            series.learn(self.names)
        for series in self.touched:
            if series.found:
                found += [(*item, series.key) for item in series.found]
                series.found = []
        self.touched = []
        if found:
            found.sort(key=operator.itemgetter(0, 1))
        return found
