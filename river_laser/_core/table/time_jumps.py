# cython: boundscheck=True, wraparound=True, nonecheck=True, cdivision=False
"""Keeps wrong timestamps from moving the table's clock, but follows a real jump in time.

If a timestamp jumps far into the future, its row is held until later rows confirm the jump. A row
that is never confirmed is a stray, and is dropped. A row is a tuple of an instant, an offset, a key
and values.
"""

import operator

import cython
from cython.cimports.river_laser._core.common.fields import Fields
from cython.cimports.river_laser._core.table.instants import FOREVER, HOUR, MONTH, NEVER

# A row is held if it is ahead by over an hour, and by this many times the longest usual gap.
_GAP_TIMES = cython.declare(cython.longlong, 3)
# A jump is confirmed once its key has had this many consecutive timestamps beyond it.
_CONFIRMATIONS = cython.declare(cython.longlong, 6)
# A jump of at most this many times `reach` is confirmed once the held rows span 1 / this of it.
_SHORT_JUMP, _SPANNED_PARTS = 30, 10
# This many strays are remembered, so that a file that is read again does not bring them back.
_REMEMBERED = 10_000


@cython.final
@cython.cclass
class TimeJumps(Fields):
    """The table's clock has run from `first` to `newest`. Rows up to `reach` ahead are accepted.

    `held` has a list for each key that is farther ahead. It contains the waiting rows, their first
    and latest timestamps, the number of timestamps, how many of those arrived while the clock stood
    still, and the time at which it stood. After a long jump from `origin` to `landed`, a row that
    continues from the origin undoes the jump.

    The first few timestamps may themselves be wrong. Until there are more, `early` holds each key's
    latest one, and `behind` holds the rows that lie far before it.
    """

    def __init__(self) -> None:
        self.newest, self.origin, self.reach, self.earliest_held = NEVER, NEVER, HOUR, FOREVER
        self.held, self.strays, self.early, self.behind = {}, {}, {}, []

    def is_far(self, instant: cython.longlong) -> cython.bint:
        return instant - self.newest > self.reach + self.lateness and self.newest > NEVER

    def passes(self, instant: cython.longlong, key: object) -> cython.bint:
        """The fast path: accept a row if neither it nor any other row is in doubt."""
        if self.is_far(instant) or self.origin < instant < self.landed - MONTH // 2:
            return False
        if self.n_times < _CONFIRMATIONS or self.behind:
            return False
        if self.held and (instant >= self.earliest_held or key in self.held):
            return False
        self.accept(instant)
        return True

    def accept(self, instant: cython.longlong) -> None:
        if instant <= self.newest:
            return
        gap: cython.longlong = instant - self.newest if self.newest > NEVER else 0
        self.first = self.first if self.newest > NEVER else instant
        # A gap of months counts as usual only if it recurs.
        usual: cython.longlong = gap if gap <= MONTH + MONTH // 10 else min(gap, self.longest)
        self.reach, self.longest = max(self.reach, _GAP_TIMES * usual), max(self.longest, gap)
        self.newest = instant
        self.n_times += 1

    def released_by(self, row: tuple) -> list:
        """Take a row, and return the rows that can now be released, in order."""
        instant: cython.longlong = row[0]
        if self.origin < instant < self.landed - MONTH // 2:
            if instant - self.origin <= self.reach + self.newest - self.landed:
                self.newest, self.origin, self.landed, self.went_back = instant, NEVER, NEVER, True
                self.longest = 0
            return [row]
        if self.is_far(instant):
            return self.hold(row)
        if self.n_times < _CONFIRMATIONS and instant < self.early.get(row[2], NEVER) - MONTH:
            return self.hold_behind(row)
        rows: list = []
        if self.behind and instant >= self.newest:
            rows, self.behind = self.behind, []
        self.accept(instant)
        if self.n_times >= _CONFIRMATIONS:
            self.early.clear()
        elif len(self.early) < _REMEMBERED:
            self.early[row[2]] = max(instant, self.early.get(row[2], NEVER))
        rows += self.due(self.newest)
        record = self.held.get(row[2])
        if record is not None and record[2] - instant > self.lateness:
            self.drop(self.held.pop(row[2])[0])
        return [*rows, row]

    def hold_behind(self, row: tuple) -> list:
        """Hold a row from long before the first few.

        If more such rows follow, with advancing times, the first few were wrong. Otherwise these
        rows are merely late.
        """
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
        gap: cython.longlong = start - self.newest
        if n_times > n_alone:
            # The other keys go on as before, so this one's clock alone has jumped.
            if n_alone >= _CONFIRMATIONS and instant - start > self.reach:
                return self.jump(start, instant)
            if n_times < _CONFIRMATIONS:
                return []
            record[0] = []
            return rows
        short: cython.bint = gap <= _SHORT_JUMP * self.reach or self.n_times < 3
        if n_alone >= _CONFIRMATIONS or (short and _SPANNED_PARTS * (instant - start) >= gap):
            return self.jump(start, instant)
        return []

    def jump(self, start: cython.longlong, instant: cython.longlong) -> list:
        gap: cython.longlong = start - self.newest
        if gap > max(MONTH, _SPANNED_PARTS * (instant - start)):
            if self.n_times < _CONFIRMATIONS:
                self.start_again()
            else:
                self.origin, self.landed = self.newest, start
        rows: list = self.due(instant)
        self.accept(instant)
        return rows

    def due(self, until: cython.longlong) -> list:
        """Release the held rows up to an instant."""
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
        """Release the held rows that are not too far ahead, without moving the clock."""
        known: cython.bint = self.n_times > 1
        limit = self.newest + (max(MONTH, _GAP_TIMES * self.reach) if known else 25 * MONTH)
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
    leaps: TimeJumps = TimeJumps()
    for instant in latest:
        leaps.released_by((instant, 0, None, ()))
    return leaps.newest
