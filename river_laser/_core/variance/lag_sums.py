"""Sums of k**p * x[i] * x[i - k] over moving windows, in O(1) per value.

Two windows run side by side in the halves of a vector register: the estimate's own, and the wider
one behind the automatic bandwidth. Lag k is weighted by C(k - 1, j) rather than k**j, because
by Pascal's rule those sums follow from the last step's by addition; `lag_sum` converts back.
"""

from __future__ import annotations

import cython
from cython.cimports.libc.math import ldexp
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memcpy, memmove, memset
from cython.cimports.river_laser._core.common.memory import from_list, require, resized, to_list
from cython.cimports.river_laser._core.common.vectors import centred
from cython.cimports.river_laser._core.variance.moments import Moments
from cython.cimports.river_laser._core.variance.records import (
    LINEAR,
    MASS,
    MAX_ORDERS,
    PAIRS,
    PRODUCTS,
    SHADOW,
    STRIDE,
    WINDOW,
    Lane,
)
from cython.cimports.river_laser._core.variance.recursion import advance, sum_window

# Room beyond the kept values, so that a short window is not moved at every step.
_SPARE = cython.declare(cython.Py_ssize_t, 80)
# After this many values the buffer gets more spare room, which allows longer runs.
_LONG_STREAM = cython.declare(cython.longlong, 65536)
_LONG_SPARE = cython.declare(cython.Py_ssize_t, 1024)

# k**p is the sum over j of _POWERS[p][j] * C(k - 1, j).
_POWERS = cython.declare(cython.double[10][10])
_POWERS[0][0] = 1
for _p in range(1, MAX_ORDERS):
    _POWERS[_p][0] = 1
    for _j in range(1, _p + 1):
        _POWERS[_p][_j] = (_j + 1) * _POWERS[_p - 1][_j] + _j * _POWERS[_p - 1][_j - 1]


def power_weight(power: cython.int, order: cython.int) -> cython.double:
    return _POWERS[power][order]


@cython.cclass
class LagSums(Moments):
    """Window sums as they stood for the latest value, and their totals over the stream."""

    def __dealloc__(self) -> None:
        free(self.sums)
        free(self.recent)

    def __sizeof__(self) -> int:
        return type(self).__basicsize__ + 8 * (self.orders * STRIDE + self.capacity)

    def allocate(self, orders: cython.int, buffered: cython.bint) -> cython.int:
        self.sums = resized(self.sums, orders * STRIDE)
        self.recent = resized(self.recent, 16)
        self.orders, self.buffered, self.capacity = orders, buffered, 16
        LagSums.clear(self)
        return 0

    def clear(self) -> None:
        memset(self.sums, 0, 8 * self.orders * STRIDE)
        memset(self.lanes, 0, 2 * cython.sizeof(Lane))
        self.n = 0
        self.total = self.squares = self.recent[0] = 0
        self.steady = False
        self.end = 1

    def n_kept(self) -> cython.Py_ssize_t:
        return 1 + (max(self.lanes[0].span, self.lanes[1].span) if self.buffered else 0)

    def compact(self) -> cython.int:
        """Move the values still needed to the front of the buffer, and leave as much room."""
        kept: cython.Py_ssize_t = self.n_kept()
        memmove(self.recent, self.recent + self.end - kept, 8 * kept)
        self.end = kept
        wanted: cython.Py_ssize_t = 2 * kept + _SPARE
        if self.n >= _LONG_STREAM:
            wanted += _LONG_SPARE if self.buffered else 2 * _SPARE
        if self.capacity < wanted - 16:
            self.recent, self.capacity = resized(self.recent, wanted), wanted
        return 0

    def drop_buffer(self) -> cython.int:
        self.buffered = False
        self.compact()
        self.recent, self.capacity = resized(self.recent, _SPARE + 1), _SPARE + 1
        return 0

    def run(self, values: cython.p_const_double, count: cython.Py_ssize_t) -> cython.Py_ssize_t:
        if self.end == self.capacity:
            self.compact()
        count = min(count, self.capacity - self.end)
        newest: cython.p_double = self.recent + self.end
        if count == 1:
            newest[0] = values[0] * self.scale - self.centre
        else:
            count = centred(newest, values, count, self.scale, self.centre, self.limit)
        moments = cython.declare(cython.double[2])
        moments[0], moments[1] = self.total, self.squares
        advance(self.sums, self.orders, self.lanes, self.steady, newest, count, moments, values)
        self.total, self.squares = moments[0], moments[1]
        self.n += count
        self.end += count
        lane: cython.int
        for lane in range(0 if self.steady else 2):
            self.lanes[lane].span += count * self.lanes[lane].growing
            self.lanes[lane].shadow_span += count * self.lanes[lane].shadowing
        return count

    def telescoped(self, lane: cython.int, order: cython.int) -> cython.double:
        """A quantity whose change over a steady run is what LINEAR misses in that run."""
        sums: cython.p_double = self.sums + order * STRIDE + lane
        if order == self.orders - 1:
            return sums[MASS] * self.total
        gone: cython.double = self.total - self.sums[WINDOW + lane] - self.recent[self.end - 1]
        return sums[MASS] * (self.total + gone) + sums[WINDOW] + sums[STRIDE + WINDOW]

    def set_steady(self, steady: cython.bint) -> None:
        """Take the telescoping terms out of the sums for a steady run, or put them back."""
        sign: cython.double = self.steady - steady
        j: cython.int
        lane: cython.int
        sums: cython.p_double
        if sign:
            for j in range(self.orders):
                for lane in range(2):
                    sums = self.sums + j * STRIDE + lane
                    sums[LINEAR] += sign * self.telescoped(lane, j)
                    sums[PAIRS] += sign * sums[MASS] * self.n
        self.steady = steady

    def cut(self, lane: cython.int, span: cython.longlong) -> None:
        """Shorten a window to `span`. Without a buffer, its shadow must be that long."""
        sums: cython.p_double = self.sums + lane
        term: cython.double
        lag: cython.longlong
        j: cython.int
        if self.buffered:
            span = min(span, self.lanes[lane].span)
            for lag in range(span + 1, self.lanes[lane].span + 1):
                term = self.recent[self.end - 1 - lag]
                for j in range(self.orders):
                    sums[j * STRIDE + WINDOW] -= term
                    term = term * (lag - 1 - j) / (j + 1)
        term = 1
        for j in range(self.orders):
            term = term * (span - j) / (j + 1) if j else span
            sums[j * STRIDE + MASS] = term
            if span == 0 or not self.buffered:
                sums[j * STRIDE + WINDOW] = sums[j * STRIDE + SHADOW]
                sums[j * STRIDE + SHADOW] = 0
        self.lanes[lane].span = span
        self.lanes[lane].shadow_span = 0

    def rebuild(self, lane: cython.int) -> None:
        """Recompute a window's sums, to remove rounding error, such as that left by outliers."""
        fresh = cython.declare(cython.double[10])
        j: cython.int
        window: cython.p_double = self.recent + self.end - 1 - self.lanes[lane].span
        sum_window(window, self.lanes[lane].span, self.orders, fresh)
        for j in range(self.orders):
            self.sums[j * STRIDE + WINDOW + lane] = fresh[j]

    def pair_count(self, lane: cython.int, order: cython.int) -> cython.double:
        sums: cython.p_double = self.sums + order * STRIDE + lane
        return sums[PAIRS] + (sums[MASS] * self.n if self.steady else 0)

    def lag_sum(self, lane: cython.int, power: cython.int) -> cython.double:
        """The sum of k**power * (x[i] - mean) * (x[i - k] - mean) over the lane's pairs."""
        mean: cython.double = self.offset()
        result: cython.double = 0
        linear: cython.double
        sums: cython.p_double
        j: cython.int
        for j in range(power + 1):
            sums = self.sums + j * STRIDE + lane
            linear = sums[LINEAR] + (self.telescoped(lane, j) if self.steady else 0)
            result += _POWERS[power][j] * (
                sums[PRODUCTS] + mean * (mean * self.pair_count(lane, j) - linear)
            )
        return result

    def shrink(self, bits: cython.int) -> None:
        i: cython.Py_ssize_t
        sums: cython.p_double
        Moments.shrink(self, bits)
        for i in range(self.end):
            self.recent[i] = ldexp(self.recent[i], -bits)
        for i in range(2 * self.orders):
            sums = self.sums + i // 2 * STRIDE + i % 2
            sums[WINDOW] = ldexp(sums[WINDOW], -bits)
            sums[SHADOW] = ldexp(sums[SHADOW], -bits)
            sums[LINEAR] = ldexp(sums[LINEAR], -bits)
            sums[PRODUCTS] = ldexp(sums[PRODUCTS], -2 * bits)

    def move_centre(self, step: cython.double) -> None:
        i: cython.Py_ssize_t
        j: cython.int
        shadow_mass: cython.double
        sums: cython.p_double
        self.set_steady(False)
        Moments.move_centre(self, step)
        for i in range(self.end):
            self.recent[i] -= step
        for i in range(2):
            shadow_mass = 1
            for j in range(self.orders):
                sums = self.sums + j * STRIDE + i
                shadow_mass = shadow_mass * (self.lanes[i].shadow_span - j) / (j + 1)
                sums[WINDOW] -= step * sums[MASS]
                sums[SHADOW] -= step * shadow_mass
                sums[PRODUCTS] += step * (step * sums[PAIRS] - sums[LINEAR])
                sums[LINEAR] -= 2 * step * sums[PAIRS]

    def append(self, later: Moments) -> cython.int:
        """Add the totals, and continue from the later stream's windows."""
        other: LagSums = cython.cast(LagSums, later, typecheck=True)
        i: cython.int
        if other.orders != self.orders or other.buffered != self.buffered:
            raise ValueError("cannot merge sums of different shapes")
        self.recent = resized(self.recent, other.capacity)
        memcpy(self.recent, other.recent, 8 * other.end)
        self.end, self.capacity = other.end, other.capacity
        self.lanes, self.steady = other.lanes, other.steady
        for i in range(self.orders * STRIDE):
            self.sums[i] = other.sums[i] + (self.sums[i] if i % STRIDE >= PRODUCTS else 0)
        return Moments.append(self, later)

    def save(self) -> dict:
        kept: cython.Py_ssize_t = self.n_kept()
        return Moments.save(self) | {
            "orders": self.orders,
            "buffered": self.buffered,
            "steady": self.steady,
            "lanes": self.lanes,
            "sums": to_list(self.sums, self.orders * STRIDE),
            "recent": to_list(self.recent + self.end - kept, kept),
        }

    def restore(self, state: dict) -> cython.int:
        lane: cython.int
        require(3 <= state["orders"] <= MAX_ORDERS)
        self.allocate(state["orders"], state["buffered"])
        from_list(self.sums, self.orders * STRIDE, state["sums"])
        self.lanes, self.steady = state["lanes"], state["steady"]
        for lane in range(2):
            require(0 <= self.lanes[lane].span <= state["n"] and self.lanes[lane].shadow_span >= 0)
            require(not (self.steady and self.lanes[lane].growing))
            # Without a buffer, a window that slid would look back at values that are gone.
            require(self.buffered or self.lanes[lane].growing or not self.lanes[lane].span)
        require(len(state["recent"]) == self.n_kept())
        self.recent = resized(self.recent, self.n_kept())
        self.end = self.capacity = self.n_kept()
        from_list(self.recent, self.end, state["recent"])
        return Moments.restore(self, state)
