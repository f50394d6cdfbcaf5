"""A robust scale for one series, from the quantiles of its block maxima and minima."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs, sqrt
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.river_laser._core.anomaly.parts import (
    LASTING,
    OUTLIERS,
    PADDING,
    RECENT,
    SPARSE,
    uses,
)
from cython.cimports.river_laser._core.anomaly.yardstick import BLOCK, Scale
from cython.cimports.river_laser._core.common.dense import kth_largest
from cython.cimports.river_laser._core.common.memory import doubles, require, resized

from river_laser._state.tags import blank

# Every distance is 0 until there are this many blocks.
_LEAST_BLOCKS = cython.declare(cython.Py_ssize_t, 4)
LEAST_VALUES = _LEAST_BLOCKS * BLOCK
# The common peak and the rare peak are the levels that these shares of the blocks exceed. The unit
# is their geometric mean, so it follows a long tail, but past incidents raise it only by the square
# root of their size.
_COMMON = cython.declare(cython.double, 1.0 / 8)
_RARE = cython.declare(cython.double, 1.0 / 64)
# Each side is padded by this share of the common range, since a skewed series has one short side.
_PADDING = cython.declare(cython.double, 0.05)
# A peak of this many times the common one is an outlier, such as a sentinel, and is ignored.
_OUTLIER = cython.declare(cython.double, 32)
# One incident can fill this many blocks, so outliers are measured against a peak of lower rank.
_INCIDENT_BLOCKS = cython.declare(cython.double, 3)
# In a series that is mostly constant, the quantiles say nothing about its rare events. Its maximum
# replaces them, and any excess over that is multiplied by this.
_SPARSE_EXCESS_WEIGHT = cython.declare(cython.double, 3)
# A level that each of this many latest blocks has reached counts as common, however new it is.
_LASTING = cython.declare(cython.Py_ssize_t, 32)
# The latest quarter of the memory has a scale of its own, whose distances have this weight.
_RECENT_WEIGHT = cython.declare(cython.double, 0.5)
# A constant past has no unit, so the first deviation from it is given this distance.
_FIRST_DEVIATION = cython.declare(cython.double, 30)
# The scales are refitted once 1 / this of the blocks are new.
_REVIEW_PARTS = cython.declare(cython.Py_ssize_t, 32)


@cython.final
@cython.cclass
class Yardstick:
    """`blocks` is a ring of each block's highest value, its lowest negated, and its mean."""

    def __init__(self, memory: int) -> None:
        self.most = max(memory // BLOCK, 1)
        self.clear()

    def __dealloc__(self) -> None:
        free(self.blocks)

    def __sizeof__(self) -> int:
        return type(self).__basicsize__ + 24 * self.capacity

    def clear(self) -> None:
        self.count = self.place = self.filled = self.unreviewed = 0
        memset(cython.address(self.whole), 0, cython.sizeof(Scale))
        self.recent = self.whole

    def back(self, age: cython.Py_ssize_t) -> cython.p_double:
        """The block of this age, where the latest has age 1."""
        return self.blocks + 3 * (self.place - age + (self.count if age > self.place else 0))

    def add(self, value: cython.double) -> cython.int:
        block: cython.p_double = self.current
        if not self.filled:
            block[0], block[1], block[2] = value, -value, value
        self.filled += 1
        block[0], block[1] = max(block[0], value), max(block[1], -value)
        block[2] += (value - block[2]) / self.filled
        _note_first_deviation(cython.address(self.whole), value)
        _note_first_deviation(cython.address(self.recent), value)
        return self.close_block() if self.filled >= BLOCK else 0

    def close_block(self) -> cython.int:
        require(self.most > 0)
        if self.place == self.most:
            self.place = 0
        elif self.place == self.capacity:
            self.blocks = resized(self.blocks, 3 * min(2 * self.capacity + 8, self.most))
            self.capacity = min(2 * self.capacity + 8, self.most)
        memcpy(self.blocks + 3 * self.place, self.current, 24)
        self.place, self.filled = self.place + 1, 0
        self.count = max(self.count, self.place)
        self.unreviewed += 1
        return self.review() if self.unreviewed > self.count // _REVIEW_PARTS else 0

    def review(self) -> cython.int:
        work: cython.p_double = resized(cython.NULL, 2 * self.count)
        recent: cython.Py_ssize_t = max(self.most // 4, _LASTING)
        self.fit(cython.address(self.whole), self.count, work)
        self.recent, self.unreviewed = self.whole, 0
        if recent < self.count and uses(RECENT):
            self.fit(cython.address(self.recent), recent, work)
        free(work)
        return 0

    def fit(
        self, scale: cython.pointer[Scale], count: cython.Py_ssize_t, work: cython.p_double
    ) -> None:
        """Fit a scale to the latest `count` blocks. `work` has room for the peaks of both sides."""
        least = cython.declare(cython.double[2])
        outlier_limit: cython.double = 0
        flat: cython.Py_ssize_t = 0
        side: cython.int
        i: cython.Py_ssize_t
        for i in range(count):
            block: cython.p_double = self.back(i + 1)
            work[i] = block[2]
            flat += block[0] == -block[1]
        scale.centre, scale.first = kth_largest(work, count, count // 2), 0
        scale.sparse = 2 * flat > count and uses(SPARSE)
        for side in range(2):
            peaks: cython.p_double = work + side * count
            centre: cython.double = -scale.centre if side else scale.centre
            for i in range(count):
                peaks[i] = max(self.back(i + 1)[side] - centre, 0.0)
            least[side] = INFINITY if count >= _LASTING and uses(LASTING) else 0
            for i in range(min(count, _LASTING)):
                least[side] = min(least[side], peaks[i])
            for i in range(count if scale.sparse else 0):
                least[side] = max(least[side], peaks[i])
            # Each selection moves the larger peaks to the front, so the next one searches only
            # there.
            scale.typical[side] = _quantile(peaks, count, (count - 1) / 2.0)
            rank: cython.double = min(
                max((count - 1) * _COMMON, _INCIDENT_BLOCKS), (count - 1) / 2.0
            )
            outlier_limit += (
                _OUTLIER / 2 * max(_quantile(peaks, _front(count, 0.5), rank), least[side])
            )
        for side in range(2):
            peaks = work + side * count
            for i in range(_front(count, 0.5) if outlier_limit and uses(OUTLIERS) else 0):
                peaks[i] = scale.typical[side] if peaks[i] > outlier_limit else peaks[i]
            common: cython.double = _quantile(peaks, _front(count, 0.5), (count - 1) * _COMMON)
            rare: cython.double = _quantile(peaks, _front(count, _COMMON), (count - 1) * _RARE)
            scale.common[side], scale.rare[side] = max(common, least[side]), max(rare, least[side])
        pad: cython.double = uses(PADDING) * _PADDING * (scale.common[0] + scale.common[1])
        for side in range(2):
            scale.unit[side] = sqrt(scale.common[side] + pad) * sqrt(scale.rare[side] + pad)

    def distance(
        self, value: cython.double, most: cython.double, least_unit: cython.double
    ) -> cython.double:
        """The value's deviation from the centre, capped at `most`, and divided by the unit."""
        if self.count < _LEAST_BLOCKS:
            return 0
        whole: cython.double = _distance(cython.address(self.whole), value, most, least_unit)
        recent: cython.double = _distance(cython.address(self.recent), value, most, least_unit)
        return max(whole, _RECENT_WEIGHT * recent)

    def heaviness(self) -> cython.double:
        """The ratio of the common peak to the median one, which measures the weight of the tails.

        It is 1.4 for Gaussian noise and 1.9 for Student's t(3). Incidents are too rare to move it.
        """
        typical: cython.double = self.whole.typical[0] + self.whole.typical[1]
        return (self.whole.common[0] + self.whole.common[1]) / typical if typical > 0 else 1

    def measure(self, value: cython.double) -> float:
        """The distance, which is negative below the centre."""
        return self.distance(value, INFINITY, 0) * (1 if value >= self.whole.centre else -1)

    def usual(self, value: Any = None) -> tuple:
        """The normal range's ends and its centre, on the scale by which `value` is more unusual."""
        scale: Scale = self.whole
        if value is not None and self.distance(value, INFINITY, 0) > _distance(
            cython.address(scale), value, INFINITY, 0
        ):
            scale = self.recent
        below: cython.double = sqrt(scale.common[1]) * sqrt(scale.rare[1])
        above: cython.double = sqrt(scale.common[0]) * sqrt(scale.rare[0])
        return scale.centre - below, scale.centre + above, scale.centre

    def __reduce__(self) -> tuple[Any, ...]:
        blocks = np.empty((self.count, 3))
        target: cython.p_double = doubles(blocks, 3 * self.count)
        i: cython.Py_ssize_t
        for i in range(self.count):
            memcpy(target + 3 * i, self.back(self.count - i), 24)
        state = {"most": self.most, "filled": self.filled, "unreviewed": self.unreviewed}
        state |= {"blocks": blocks, "current": self.current, "scales": [self.whole, self.recent]}
        return blank, ("yardstick",), state

    def __setstate__(self, state: dict) -> None:
        """If the state has no scales, they are fitted from its blocks."""
        blocks = np.ascontiguousarray(state["blocks"], dtype=float)
        count: cython.Py_ssize_t = len(blocks)
        require(max(count, 1) <= state["most"] and 0 <= state["filled"] < BLOCK)
        source: cython.p_double = doubles(blocks, 3 * count)
        self.blocks = resized(self.blocks, 3 * count)
        memcpy(self.blocks, source, 24 * count)
        self.count = self.capacity = self.place = count
        self.most, self.filled, self.current = state["most"], state["filled"], state["current"]
        if state["scales"] is not None:
            self.whole, self.recent = state["scales"]
        elif count:
            self.review()
        self.unreviewed = state["unreviewed"]


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _note_first_deviation(scale: cython.pointer[Scale], value: cython.double) -> cython.void:
    if not (scale.unit[0] or scale.first):
        scale.first = fabs(value - scale.centre)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _distance(
    scale: cython.pointer[Scale],
    value: cython.double,
    most: cython.double,
    least_unit: cython.double,
) -> cython.double:
    gap: cython.double = min(fabs(value - scale.centre), most)
    unit: cython.double = scale.unit[value < scale.centre]
    if not gap > 0:
        return 0
    units: cython.double = _FIRST_DEVIATION * (gap / (scale.first or gap))
    if unit:
        units = gap / max(unit, least_unit)
        units += (_SPARSE_EXCESS_WEIGHT - 1) * (units - 1) if scale.sparse and units > 1 else 0
    # The limit keeps squares finite.
    return min(units, 1e150)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _front(count: cython.Py_ssize_t, share: cython.double) -> cython.Py_ssize_t:
    """How many of the largest values `_quantile` leaves in front."""
    return min(cython.cast(cython.Py_ssize_t, (count - 1) * share) + 2, count)


@cython.cfunc
@cython.exceptval(check=False)
def _quantile(
    values: cython.p_double, count: cython.Py_ssize_t, rank: cython.double
) -> cython.double:
    """The value at this rank from the top, counted from 0, and interpolated."""
    k: cython.Py_ssize_t = min(cython.cast(cython.Py_ssize_t, rank) + 1, count - 1)
    lower: cython.double = kth_largest(values, count, k)
    upper: cython.double = values[0]
    i: cython.Py_ssize_t
    for i in range(k):
        upper = min(upper, values[i])
    return lower + (upper - lower) * (k - rank)
