"""Keeps a stream's latest values, and searches them for seasonal periods now and then."""

from __future__ import annotations

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.stdlib import free
from cython.cimports.river_laser._core.common.memory import doubles, require, resized

from river_laser._core.season.periods import find_periods
from river_laser._state.tags import blank

# Three weeks of minutes, so that a week of them can be found.
MEMORY = 32_768
MAX_MEMORY = 4_000_000
_FIRST_SEARCH = cython.declare(cython.longlong, 32)
# The search is repeated when 1 / this of the stored values are new.
_SEARCH_PARTS = cython.declare(cython.longlong, 4)


@cython.final
@cython.cclass
class SeasonFinder:
    """If `periods` are given, it only stores values. `hints` are periods needing less evidence."""

    def __init__(self, memory: int = MEMORY, periods: tuple | None = None) -> None:
        require(2 <= memory <= MAX_MEMORY)
        none: Any = ()
        self.memory, self.search_at, self.hints = memory, _FIRST_SEARCH, none
        self.periods, self.searches = periods or (), periods is None

    def __dealloc__(self) -> None:
        free(self.ring)

    def __sizeof__(self) -> int:
        return type(self).__basicsize__ + 8 * self.capacity

    def push(self, value: cython.double) -> cython.bint:
        """Keep a value, or NaN for a missing one. Return whether the periods have changed."""
        if self.place == self.memory:
            self.place = 0
        elif self.place == self.capacity:
            self.ring = resized(self.ring, min(self.capacity * 3 // 2 + 32, self.memory))
            self.capacity = min(self.capacity * 3 // 2 + 32, self.memory)
        self.ring[self.place] = value
        self.place += 1
        self.length = max(self.length, self.place)
        self.count += 1
        if self.count < self.search_at or not self.searches:
            return False
        self.search_at = self.count + self.length // _SEARCH_PARTS
        with cython.gil:
            return self.search()

    def add(self, value: cython.double) -> bool:
        return self.push(value)

    def back(self, age: cython.Py_ssize_t) -> cython.double:
        """The latest value at age 1, up to the oldest at age `length`."""
        return self.ring[self.place - age + (self.length if age > self.place else 0)]

    def values(self) -> Any:
        """Oldest first."""
        result = np.empty(self.length)
        target: cython.p_double = doubles(result, self.length)
        i: cython.Py_ssize_t
        for i in range(self.length):
            target[i] = self.back(self.length - i)
        return result

    def search(self) -> cython.bint:
        before, self.periods = self.periods, find_periods(self.values(), self.periods + self.hints)
        return self.periods != before

    def __reduce__(self) -> tuple[Any, ...]:
        state = {
            "memory": self.memory,
            "periods": self.periods,
            "hints": self.hints,
            "searches": self.searches,
            "count": self.count,
            "search_at": self.search_at,
            "values": self.values(),
        }
        return blank, ("season finder",), state

    def __setstate__(self, state: dict) -> None:
        values = np.ascontiguousarray(state["values"], dtype=float)
        length: cython.Py_ssize_t = len(values)
        require(max(length, 2) <= state["memory"] <= MAX_MEMORY)
        require(all(period >= 2 for period in state["periods"]))
        source: cython.p_double = doubles(values, length)
        self.ring = resized(self.ring, length)
        i: cython.Py_ssize_t
        for i in range(length):
            self.ring[i] = source[i]
        self.capacity = self.length = self.place = length
        self.memory, self.searches = state["memory"], state["searches"]
        self.periods, self.hints = state["periods"], state["hints"]
        self.count, self.search_at = state["count"], state["search_at"]
