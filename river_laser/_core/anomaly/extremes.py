"""A series' record and its usual range, from the highest and lowest value of each recent block."""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, log
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memcpy
from cython.cimports.river_laser._core.anomaly.extremes import BLOCK
from cython.cimports.river_laser._core.common.dense import kth_largest
from cython.cimports.river_laser._core.common.memory import doubles, require, resized

# A level is usual if separate peaks reach it once in this many values.
_USUAL_EVERY = cython.declare(cython.Py_ssize_t, 1000)
# This many more peaks may be incidents, and are passed over if this many times the next.
_INCIDENTS = cython.declare(cython.Py_ssize_t, 3)
_INCIDENT_TIMES = cython.declare(cython.double, 4)
# A level that every one of this many latest blocks has reached is the new normal.
_LASTING = cython.declare(cython.Py_ssize_t, 16)
# The usual range is found anew once one part in this many of the blocks is new.
_REVIEW_PARTS = cython.declare(cython.Py_ssize_t, 32)


@cython.final
@cython.cclass
class Extremes:
    """`blocks` is a ring of each block's highest value, its lowest negated, and its last.

    `heaviness` is the heavier tail's Pareto index: about 0.13 if normal, and 0.33 for t(3).
    """

    def __init__(self, memory: int) -> None:
        self.most = max(memory // BLOCK, 1)
        self.clear()

    def __dealloc__(self) -> None:
        free(self.blocks)

    def __sizeof__(self) -> int:
        return type(self).__basicsize__ + 24 * self.capacity

    def clear(self) -> None:
        self.count = self.place = self.filled = self.unreviewed = 0
        self.current[0] = self.current[1] = self.record[0] = self.record[1] = -INFINITY

    def back(self, age: cython.Py_ssize_t) -> cython.p_double:
        """The latest block at age 1."""
        return self.blocks + 3 * (self.place - age + (self.count if age > self.place else 0))

    def add(self, value: cython.double) -> cython.int:
        self.current[0], self.current[1] = max(self.current[0], value), max(self.current[1], -value)
        self.filled += 1
        return self.close_block(value) if self.filled >= BLOCK else 0

    def close_block(self, value: cython.double) -> cython.int:
        side: cython.int
        if self.place == self.most:
            self.place = 0
        elif self.place == self.capacity:
            self.blocks = resized(self.blocks, 3 * min(2 * self.capacity + 8, self.most))
            self.capacity = min(2 * self.capacity + 8, self.most)
        block: cython.p_double = self.blocks + 3 * self.place
        for side in range(2):
            block[side], self.current[side] = self.current[side], -INFINITY
            self.record[side] = max(self.record[side], block[side])
        block[2], self.filled = value, 0
        self.place += 1
        self.count = max(self.count, self.place)
        self.unreviewed += 1
        return self.review() if self.unreviewed > self.count // _REVIEW_PARTS else 0

    def review(self) -> cython.int:
        count: cython.Py_ssize_t = self.count
        work: cython.p_double = resized(cython.NULL, 2 * count + 4)
        i: cython.Py_ssize_t
        for i in range(count):
            work[i] = self.blocks[3 * i + 2]
        self.centre, self.unreviewed = kth_largest(work, count, count // 2), 0
        high: cython.double = self.review_side(0, work, work + count + 2)
        self.heaviness = max(high, self.review_side(1, work, work + count + 2))
        free(work)
        return 0

    def review_side(
        self, side: cython.int, peaks: cython.p_double, tops: cython.p_double
    ) -> cython.double:
        """Return the tail's heaviness."""
        count: cython.Py_ssize_t = self.count
        centre: cython.double = -self.centre if side else self.centre
        lasting: cython.double = INFINITY if count >= _LASTING else -INFINITY
        i: cython.Py_ssize_t
        self.record[side] = (tops - 2)[0] = (tops - 1)[0] = -INFINITY
        tops[count] = tops[count + 1] = -INFINITY
        for i in range(count):
            tops[i] = self.back(i + 1)[side]
            self.record[side] = max(self.record[side], tops[i])
        for i in range(min(count, _LASTING)):
            lasting = min(lasting, tops[i])
        memcpy(peaks, tops, 8 * count)
        common: cython.double = kth_largest(peaks, count, count // 4)
        flood: cython.double = centre + _INCIDENT_TIMES * (common - centre)
        found: cython.Py_ssize_t = _find_peaks(tops, count, flood, peaks)
        rank: cython.Py_ssize_t = count * BLOCK // _USUAL_EVERY
        lesser: cython.double = _ranked(peaks, found, rank + _INCIDENTS, common) - centre
        peak: cython.double = centre
        if lesser <= 0:
            # Events are rare, and there is nothing but them to go by.
            peak = _ranked(peaks, found, _INCIDENTS - 1, centre)
        for i in range(rank, rank + _INCIDENTS + 1 if lesser > 0 else 0):
            peak = _ranked(peaks, found, i, common)
            if peak - centre <= _INCIDENT_TIMES * lesser:
                break
        self.usual[side] = max(peak, lasting)
        if not common > centre:
            return 0
        return log((self.usual[side] - centre) / (common - centre)) / log(
            max(count / (4 * rank + 2.0), 8.0)
        )

    def save(self) -> dict:
        blocks = np.empty((self.count, 3))
        target: cython.p_double = doubles(blocks, 3 * self.count)
        i: cython.Py_ssize_t
        for i in range(self.count):
            memcpy(target + 3 * i, self.back(self.count - i), 24)
        counts = {"most": self.most, "filled": self.filled, "unreviewed": self.unreviewed}
        sides = {"current": self.current, "record": self.record, "usual": self.usual}
        return (
            counts | sides | {"blocks": blocks, "centre": self.centre, "heaviness": self.heaviness}
        )

    def restore(self, state: dict) -> cython.int:
        blocks = np.ascontiguousarray(state["blocks"], dtype=float)
        count: cython.Py_ssize_t = len(blocks)
        require(max(count, 1) <= state["most"] and 0 <= state["filled"] < BLOCK)
        source: cython.p_double = doubles(blocks, 3 * count)
        self.blocks = resized(self.blocks, 3 * count)
        memcpy(self.blocks, source, 24 * count)
        self.count = self.capacity = self.place = count
        self.most, self.filled, self.unreviewed = (
            state["most"],
            state["filled"],
            state["unreviewed"],
        )
        self.current, self.record, self.usual = state["current"], state["record"], state["usual"]
        self.centre, self.heaviness = state["centre"], state["heaviness"]
        return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _ranked(
    peaks: cython.p_double, count: cython.Py_ssize_t, rank: cython.Py_ssize_t, least: cython.double
) -> cython.double:
    return max(kth_largest(peaks, count, rank), least) if rank < count else least


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _find_peaks(
    tops: cython.p_double, count: cython.Py_ssize_t, flood: cython.double, peaks: cython.p_double
) -> cython.Py_ssize_t:
    """A peak tops the two blocks on each side. A flood that is over is one peak, however long."""
    found: cython.Py_ssize_t = 0
    over: cython.bint = False
    joins: cython.bint = False
    i: cython.Py_ssize_t
    for i in range(count):
        if tops[i] <= flood:
            over, joins = True, False
        if tops[i] > max(tops[i + 1], tops[i + 2]) and tops[i] >= max(tops[i - 1], tops[i - 2]):
            found += not joins
            peaks[found - 1] = max(peaks[found - 1], tops[i]) if joins else tops[i]
            joins = over and tops[i] > flood
    return found
