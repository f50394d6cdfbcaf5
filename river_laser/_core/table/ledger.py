# cython: boundscheck=True, wraparound=True, nonecheck=True, cdivision=False
"""Distinguishes a key's new rows from those already seen, when a file is read again."""

import collections
from typing import Any

import cython
from cython.cimports.river_laser._core.common.fields import Fields
from cython.cimports.river_laser._core.table.instants import FOREVER, MONTH, NEVER

# Beyond this many rows with one timestamp, rows are only counted and not identified.
_MOST_DIGESTS = cython.declare(cython.longlong, 100_000)


@cython.final
@cython.cclass
class Ledger(Fields):
    """The latest reading of a file gave `n_had` rows, from `first` on. `n_last` were at `last`.

    When a new reading begins, `last` becomes the `mark`, and rows up to it are old. The hole is the
    time that the latest long jump skipped, in which no row has been seen. A detour is such a jump
    that was later undone.

    `digest` is a hash of all cells of the latest row, or 0 if unknown. `digests` holds the hashes
    of the other rows at `last`, and `at_mark` counts the hashes of all rows at the mark.
    """

    def __init__(self) -> None:
        self.first = self.earlier_first = FOREVER
        self.last = self.mark = self.hole_start = self.hole_end = self.detour_end = NEVER
        self.digests: Any = None

    def note(self, instant: cython.longlong, digest: cython.longlong) -> cython.int:
        if instant > self.last:
            if instant - self.last > MONTH and self.last > NEVER:
                self.hole_start, self.hole_end = self.last, instant
            self.last, self.n_last = instant, 0
            self.digest, self.digests = digest, None
        elif instant == self.last:
            if self.digest and self.n_last < _MOST_DIGESTS:
                self.digests = self.digests or []
                self.digests.append(self.digest)
            self.digest = digest
        self.n_last += instant == self.last
        self.n_had += 1
        self.first = min(self.first, instant)
        return 0

    def rewind(self) -> None:
        self.detour_start, self.detour_end, self.last = self.hole_end, self.last, NEVER

    def begin(self) -> cython.int:
        self.mark, self.n_at_mark, self.met_mark = self.last, self.n_last, False
        self.earlier_first, self.n_earlier = self.first, self.n_had
        self.first, self.n_had, self.n_old = FOREVER, 0, 0
        digests: list = [*(self.digests or ()), self.digest]
        known: cython.bint = self.digest != 0 and len(digests) == self.n_last
        self.at_mark = dict(collections.Counter(digests)) if known else {}
        return 0

    def has_seen(
        self, instant: cython.longlong, far: cython.longlong, digest: cython.longlong
    ) -> cython.bint:
        if self.detour_start <= instant <= self.detour_end and (
            instant > far or instant <= self.mark
        ):
            return True
        if instant > self.mark:
            return False
        if self.hole_start < instant < self.hole_end and self.hole_end - instant > MONTH // 2:
            return False
        if instant == self.mark:
            # A file that begins at the mark may repeat the rows there, or continue with others.
            if digest and self.at_mark and self.first >= self.mark:
                if not self.at_mark.get(digest):
                    return False
                self.at_mark[digest] -= 1
            self.met_mark = True
            self.n_at_mark -= 1
            if self.n_at_mark < 0:
                return False
        self.n_old += 1
        self.n_had += 1
        self.first = min(self.first, instant)
        return True

    def finish(self) -> cython.longlong:
        """End a reading. Return how many rows were skipped as old but were really new and late."""
        if self.last < self.hole_end:
            self.hole_start = self.hole_end = NEVER
        if not self.n_had:
            self.first, self.n_had = self.earlier_first, self.n_earlier
            return 0
        # A file that has grown begins as it did before, so it should have the same number of old
        # rows.
        if self.first == self.earlier_first:
            return max(self.n_old - self.n_earlier, 0)
        # A file that repeats any rows must repeat the last one.
        return 0 if self.met_mark else self.n_old
