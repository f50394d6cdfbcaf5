# cython: boundscheck=True, wraparound=True, nonecheck=True, cdivision=False
"""Keeps wrong dates from moving the table's clock, and follows a real jump.

A row is a tuple of an instant, an offset, a key and values.
"""

import operator

import cython
from cython.cimports.river_laser._core.common.fields import Fields
from cython.cimports.river_laser._core.table.instants import FOREVER, HOUR, MONTH, NEVER

# A row is held if it is this many times the table's longest usual leap ahead, and over an hour.
_LEAP_TIMES = cython.declare(cython.longlong, 3)
# Held rows are believed once their key has had this many times in a row out there,
_WITNESSES = cython.declare(cython.longlong, 6)
# or after a leap of only a few reaches, once they span this part of it.
_SHORT_LEAP, _SPANNED_PARTS = 30, 10
# This many strays are remembered, so that a file that is read again does not bring them back.
_REMEMBERED = 10_000


@cython.final
@cython.cclass
class Leaps(Fields):
    """The table's clock has run from `first` to `newest`. Rows up to `reach` ahead are believed.

    `held` has a list for each key that is farther ahead: its waiting rows, its first and latest
    time, its number of times, and how many of those came while the clock stood at the last item.
    After a far jump from `origin` to `landed`, a row that goes on from the origin undoes it.

    The first few times may be the wrong ones. Until there are more, `early` has each key's latest,
    and `behind` the rows that lie far before that.
    """

    def __init__(self) -> None:
        self.newest, self.origin, self.reach, self.earliest_held = NEVER, NEVER, HOUR, FOREVER
        self.held, self.strays, self.early, self.behind = {}, {}, {}, []

    def is_far(self, instant: cython.longlong) -> cython.bint:
        return instant - self.newest > self.reach + self.lateness and self.newest > NEVER

    def passes(self, instant: cython.longlong, key: object) -> cython.bint:
        """Accept a row if there is no doubt about it or any other."""
        if self.is_far(instant) or self.origin < instant < self.landed - MONTH // 2:
            return False
        if self.n_times < _WITNESSES or self.behind:
            return False
        if self.held and (instant >= self.earliest_held or key in self.held):
            return False
        self.accept(instant)
        return True

    def accept(self, instant: cython.longlong) -> None:
        if instant <= self.newest:
            return
        leap: cython.longlong = instant - self.newest if self.newest > NEVER else 0
        self.first = self.first if self.newest > NEVER else instant
        # A leap of months is usual only if it recurs.
        usual: cython.longlong = leap if leap <= MONTH + MONTH // 10 else min(leap, self.longest)
        self.reach, self.longest = max(self.reach, _LEAP_TIMES * usual), max(self.longest, leap)
        self.newest = instant
        self.n_times += 1

    def believed(self, row: tuple) -> list:
        """The rows that this one lets through, in order."""
        instant: cython.longlong = row[0]
        if self.origin < instant < self.landed - MONTH // 2:
            if instant - self.origin <= self.reach + self.newest - self.landed:
                self.newest, self.origin, self.landed, self.went_back = instant, NEVER, NEVER, True
                self.longest = 0
            return [row]
        if self.is_far(instant):
            return self.hold(row)
        if self.n_times < _WITNESSES and instant < self.early.get(row[2], NEVER) - MONTH:
            return self.hold_behind(row)
        rows: list = []
        if self.behind and instant >= self.newest:
            rows, self.behind = self.behind, []
        self.accept(instant)
        if self.n_times >= _WITNESSES:
            self.early.clear()
        elif len(self.early) < _REMEMBERED:
            self.early[row[2]] = max(instant, self.early.get(row[2], NEVER))
        rows += self.due(self.newest)
        record = self.held.get(row[2])
        if record is not None and record[2] - instant > self.lateness:
            self.drop(self.held.pop(row[2])[0])
        return [*rows, row]

    def hold_behind(self, row: tuple) -> list:
        """Rows that move on from an earlier time outvote the first few. Others are just late."""
        rows: list = self.behind
        if rows and (row[0] < rows[-1][0] - self.reach or len(rows) >= _REMEMBERED):
            self.behind = [row]
            return rows
        rows.append(row)
        if len({own[0] for own in rows[-100:]}) < self.n_times + 2:
            return []
        self.start_again()
        self.behind = []
        for own in rows:
            self.accept(own[0])
        return rows

    def start_again(self) -> cython.int:
        self.began_wrongly, self.newest, self.n_times = True, NEVER, 0
        self.reach, self.longest, self.early = HOUR, 0, {}
        return 0

    def hold(self, row: tuple) -> list:
        instant: cython.longlong = row[0]
        record = self.held.get(row[2])
        if record is not None and record[2] - instant > self.reach + self.lateness:
            self.drop(record[0])
            record = None
        if record is None:
            record = self.held[row[2]] = [[], instant, NEVER, 0, 0, self.newest]
        rows, start, latest, n_times, n_alone, clock = record
        rows.append(row)
        self.earliest_held = min(self.earliest_held, instant)
        if instant > latest:
            if clock != self.newest:
                start, n_alone = instant, 0
            n_times, n_alone = n_times + 1, n_alone + 1
            record[1:] = start, instant, n_times, n_alone, self.newest
        leap: cython.longlong = start - self.newest
        if n_times > n_alone:
            # The other keys go on as before, so this one's clock alone has jumped.
            if n_alone >= _WITNESSES and instant - start > self.reach:
                return self.jump(start, instant)
            if n_times < _WITNESSES:
                return []
            record[0] = []
            return rows
        short: cython.bint = leap <= _SHORT_LEAP * self.reach or self.n_times < 3
        if n_alone >= _WITNESSES or (short and _SPANNED_PARTS * (instant - start) >= leap):
            return self.jump(start, instant)
        return []

    def jump(self, start: cython.longlong, instant: cython.longlong) -> list:
        leap: cython.longlong = start - self.newest
        if leap > max(MONTH, _SPANNED_PARTS * (instant - start)):
            if self.n_times < _WITNESSES:
                self.start_again()
            else:
                self.origin, self.landed = self.newest, start
        rows: list = self.due(instant)
        self.accept(instant)
        return rows

    def due(self, until: cython.longlong) -> list:
        """Believe the held rows up to an instant."""
        rows: list = []
        if until < self.earliest_held:
            return rows
        self.earliest_held = FOREVER
        for key, record in list(self.held.items()):
            rows += [row for row in record[0] if row[0] <= until]
            record[0] = [row for row in record[0] if row[0] > until]
            if record[2] <= until:
                del self.held[key]
            else:
                self.earliest_held = min(self.earliest_held, record[2], *[r[0] for r in record[0]])
        rows.sort(key=operator.itemgetter(0))
        for row in rows:
            self.accept(row[0])
        return rows

    def at_the_end(self) -> list:
        """No witness will come. Held rows count unless they are far off, but move no clock."""
        known: cython.bint = self.n_times > 1
        limit = self.newest + (max(MONTH, _LEAP_TIMES * self.reach) if known else 25 * MONTH)
        rows: list = [row for record in self.held.values() for row in record[0]]
        rows += self.behind
        self.held, self.earliest_held, self.behind = {}, FOREVER, []
        self.drop([row for row in rows if row[0] > limit])
        return sorted([row for row in rows if row[0] <= limit], key=operator.itemgetter(0))

    def drop(self, rows: list) -> cython.int:
        for row in rows:
            self.strays[row[2], row[0]] = self.strays.get((row[2], row[0]), 0) + 1
            if len(self.strays) > _REMEMBERED:
                del self.strays[next(iter(self.strays))]
        self.n_strays += len(rows)
        return 0


def end_of(latest: list) -> int:
    """Where the clock ends, from a table's latest distinct instants in rising order."""
    leaps: Leaps = Leaps()
    for instant in latest:
        leaps.believed((instant, 0, None, ()))
    return leaps.newest
