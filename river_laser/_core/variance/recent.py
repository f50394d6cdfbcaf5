"""The storage of the rolling and exponentially weighted estimators, which compute when read."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import exp2, fabs, frexp, ldexp, sqrt
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memmove
from cython.cimports.river_laser._core.common.memory import (
    doubles,
    from_list,
    require,
    resized,
    to_list,
)
from cython.cimports.river_laser._core.common.stream import Stream

MAX_WINDOW, MAX_HALF_LIFE = 10**9, 1e12
# Blocks are kept apart for this many half-lives, which hold 99.6% of the mean's variance,
HALF_LIVES = 4
_HALF_LIVES = cython.declare(cython.double, HALF_LIVES)
# and are merged in pairs when there are this many.
_MOST_BLOCKS = cython.declare(cython.Py_ssize_t, 4096)


@cython.cclass
class Ring(Stream):
    """The i-th value, from 0, is at `i % window` until it is overwritten."""

    def __init__(self, window: int) -> None:
        self.window = window
        self.set_exponent(1000)

    def __dealloc__(self) -> None:
        free(self.values)

    def __sizeof__(self) -> int:
        return Ring.__basicsize__ + 8 * self.capacity

    def consume(self, values: cython.p_const_double, count: cython.Py_ssize_t) -> cython.Py_ssize_t:
        if self.place == self.window:
            self.place = 0
        elif self.place == self.capacity:
            self.values = resized(self.values, min(2 * self.capacity + 16, self.window))
            self.capacity = min(2 * self.capacity + 16, self.window)
        count = min(count, self.capacity - self.place)
        target: cython.p_double = self.values + self.place
        limit: cython.double = self.limit
        i: cython.Py_ssize_t = 0
        while i < count and fabs(values[i]) <= limit:
            target[i] = values[i]
            i += 1
        self.place += i
        self.n += i
        return i

    def between(self, start: cython.longlong, stop: cython.longlong) -> Any:
        """The values with these numbers, as an array."""
        self.check_idle()
        require(max(self.n - self.window, 0) <= start <= stop <= self.n)
        count: cython.Py_ssize_t = stop - start
        result = np.empty(count)
        if count:
            target: cython.p_double = doubles(result, count)
            first: cython.Py_ssize_t = min(count, self.window - start % self.window)
            memmove(target, self.values + start % self.window, 8 * first)
            memmove(target + first, self.values, 8 * (count - first))
        return result

    def save(self) -> dict:
        values = to_list(self.values, min(self.n, self.window))
        return Stream.save(self) | {"window": self.window, "values": values}

    def restore(self, state: dict) -> cython.int:
        require(1 <= state["window"] <= MAX_WINDOW and state["exponent"] == 1000)
        require(len(state["values"]) == min(state["n"], state["window"]))
        Stream.restore(self, state)
        self.values = resized(self.values, len(state["values"]))
        self.window, self.capacity = state["window"], len(state["values"])
        self.place = (self.n - 1) % self.window + 1 if self.n else 0
        return from_list(self.values, self.capacity, state["values"])


@cython.cclass
class FadingBlocks(Stream):
    """Weighted means of blocks of `length` values, oldest first, in the stream's unit.

    The first block stands for everything older than the others. The block that is being filled has
    `filled` values, and the weighted sum `total` centred on `origin`. `growth` is the ratio of its
    next value's weight to its first value's. `scatter` sums the squares within the full blocks,
    which decay twice as fast as the values.
    """

    def __init__(self, half_life: float) -> None:
        self.half_life, self.gain, self.length = half_life, exp2(1 / half_life), 1

    def __dealloc__(self) -> None:
        free(self.means)

    def __sizeof__(self) -> int:
        return FadingBlocks.__basicsize__ + 8 * self.capacity

    def shrink(self, bits: cython.int) -> None:
        i: cython.Py_ssize_t
        for i in range(self.count):
            self.means[i] = ldexp(self.means[i], -bits)
        self.origin, self.total = ldexp(self.origin, -bits), ldexp(self.total, -bits)
        self.squares, self.scatter = ldexp(self.squares, -2 * bits), ldexp(self.scatter, -2 * bits)

    def consume(self, values: cython.p_const_double, count: cython.Py_ssize_t) -> cython.Py_ssize_t:
        if self.count == self.capacity:
            self.make_space()
            if fabs(values[0]) > self.limit:
                self.make_room(values[0])
        scale: cython.double = self.scale
        limit: cython.double = self.limit
        i: cython.Py_ssize_t = 0
        if self.length == 1:
            target: cython.p_double = self.means + self.count
            count = min(count, self.capacity - self.count)
            while i < count and fabs(values[i]) <= limit:
                target[i] = values[i] * scale
                i += 1
            self.count += i
            self.n += i
            return i
        while i < count and self.count < self.capacity and fabs(values[i]) <= limit:
            i += self.fill(values + i, min(count - i, self.length - self.filled))
        self.n += i
        return i

    def fill(self, values: cython.p_const_double, count: cython.Py_ssize_t) -> cython.Py_ssize_t:
        origin: cython.double = self.origin if self.filled else values[0] * self.scale
        growth: cython.double = self.growth if self.filled else 1
        total: cython.double = self.total if self.filled else 0
        weight: cython.double = self.weight if self.filled else 0
        squares: cython.double = self.squares if self.filled else 0
        i: cython.Py_ssize_t = 0
        while i < count and fabs(values[i]) <= self.limit:
            gap: cython.double = values[i] * self.scale - origin
            total += growth * gap
            squares += growth * gap * gap
            weight += growth
            growth *= self.gain
            i += 1
        self.filled += i
        self.origin, self.growth = origin, growth
        self.total, self.weight, self.squares = total, weight, squares
        if self.filled < self.length:
            return i
        gap = total / weight
        fading: cython.double = 1 / growth
        self.means[self.count] = origin + gap
        self.scatter = (self.scatter * fading + max(squares - total * gap, 0.0)) * fading
        self.count, self.filled = self.count + 1, 0
        return i

    def make_space(self) -> cython.int:
        """Fold the oldest blocks into the first, take more memory, or double the length."""
        fading: cython.double = exp2(-self.length / self.half_life)
        needed: cython.double = _HALF_LIVES * self.half_life / self.length + 2
        i: cython.Py_ssize_t
        self.refine_unit()
        if needed <= 0.75 * self.count:
            old: cython.Py_ssize_t = self.count - cython.cast(cython.Py_ssize_t, needed)
            # The weight of the blocks before the second, in units of the first's own.
            before: cython.double = self.n // self.length - self.count + 1
            weight: cython.double = (1 - fading**before) / (1 - fading)
            newest: cython.double = self.means[old]
            total: cython.double = weight * (self.means[0] - newest)
            for i in range(1, old + 1):
                weight, total = 1 + fading * weight, self.means[i] - newest + fading * total
            self.means[0] = newest + total / weight
            memmove(self.means + 1, self.means + old + 1, 8 * (self.count - old - 1))
            self.count -= old
        elif self.count < _MOST_BLOCKS:
            self.means = resized(self.means, max(2 * self.count, 64))
            self.capacity = max(2 * self.count, 64)
        else:
            self.count //= 2
            added: cython.double = 0
            for i in range(self.count):
                gap: cython.double = self.means[2 * i + 1] - self.means[2 * i]
                self.means[i] = self.means[2 * i] + gap / (1 + fading)
                added = added * fading**4 + gap * gap * self.length / 2
            self.scatter += added
            self.length *= 2
        return 0

    def refine_unit(self) -> None:
        """Shrink the unit once a huge value has decayed, or the others' squares would underflow."""
        largest: cython.double = sqrt(self.scatter)
        i: cython.Py_ssize_t
        exponent: cython.int = 0
        for i in range(self.count):
            largest = max(largest, fabs(self.means[i]))
        frexp(largest, cython.address(exponent))
        if exponent < -100 and self.exponent + exponent > -1000:
            self.shrink(exponent)
            self.set_exponent(self.exponent + exponent)

    def within_blocks(self) -> float:
        """`scatter`, with the block that is being filled."""
        if not self.filled:
            return self.scatter
        latest: cython.double = max(self.squares - self.total * self.total / self.weight, 0.0)
        return (self.scatter / self.growth + latest) / self.growth

    def blocks(self) -> Any:
        """The means, with that of the block being filled if it has any values."""
        self.check_idle()
        result = np.empty(self.count + (self.filled > 0))
        target: cython.p_double = doubles(result, len(result))
        if self.count:
            memmove(target, self.means, 8 * self.count)
        if self.filled:
            target[self.count] = self.origin + self.total / self.weight
        return result

    def save(self) -> dict:
        return Stream.save(self) | {
            "half_life": self.half_life,
            "means": to_list(self.means, self.count),
            "capacity": self.capacity,
            "length": self.length,
            "filled": self.filled,
            "origin": self.origin,
            "total": self.total,
            "weight": self.weight,
            "growth": self.growth,
            "squares": self.squares,
            "scatter": self.scatter,
        }

    def restore(self, state: dict) -> cython.int:
        require(1 <= state["half_life"] <= MAX_HALF_LIFE)
        require(0 <= state["filled"] < state["length"] <= MAX_HALF_LIFE)
        require(len(state["means"]) + bool(state["filled"]) <= state["capacity"] <= _MOST_BLOCKS)
        self.means = resized(self.means, state["capacity"])
        self.count, self.capacity = len(state["means"]), state["capacity"]
        from_list(self.means, self.count, state["means"])
        self.half_life, self.gain = state["half_life"], exp2(1 / state["half_life"])
        self.length, self.filled, self.origin = state["length"], state["filled"], state["origin"]
        self.total, self.weight, self.growth = state["total"], state["weight"], state["growth"]
        self.squares, self.scatter = state["squares"], state["scatter"]
        return Stream.restore(self, state)
