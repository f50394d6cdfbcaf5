"""Turns values into the ranks of their innovations, which are uniform while nothing changes."""

from typing import Any

import cython
from cython.cimports.libc.math import NAN, fabs
from cython.cimports.river_laser._core.common.memory import from_list, require, to_list
from cython.cimports.river_laser._core.drift.ranks import REFERENCE

from river_laser._state.tags import blank


@cython.final
@cython.cclass
class Ranks:
    """The AR(1) and its `ordered` innovations are fitted once, so they cannot absorb a change."""

    def gather(self, value: cython.double, position: cython.double) -> cython.bint:
        """Store one of the first values, and return whether the reference sample is complete.

        The stored values, except the first, can then be passed to `rank`.
        """
        self.values[self.count], self.positions[self.count] = value, position
        self.count += 1
        if self.count == REFERENCE:
            self.freeze()
        return self.count == REFERENCE

    def freeze(self) -> None:
        gaps = cython.declare(cython.double[256])
        size: cython.double = 1e-300
        mean: cython.double = 0
        products: cython.double = 0
        squares: cython.double = 0
        i: cython.int
        k: cython.int
        self.origin, self.previous = self.values[0] / 4, 0
        for i in range(REFERENCE):
            gaps[i] = self.values[i] / 4 - self.origin
            size, mean = max(size, fabs(gaps[i])), mean + gaps[i] / REFERENCE
        for i in range(1, REFERENCE):
            products += (gaps[i] - mean) / size * ((gaps[i - 1] - mean) / size)
            squares += ((gaps[i - 1] - mean) / size) ** 2
        self.rho = min(max(products / squares, -1.0), 1.0) if squares > 0 else 0
        for i in range(1, REFERENCE):
            innovation: cython.double = gaps[i] - self.rho * gaps[i - 1]
            k = i - 1
            while k and self.ordered[k - 1] > innovation:
                self.ordered[k], k = self.ordered[k - 1], k - 1
            self.ordered[k] = innovation

    def rank(self, value: cython.double) -> cython.double:
        """From 0 to 1. Equal innovations share the middle of their ranks."""
        gap: cython.double = value / 4 - self.origin
        innovation: cython.double = gap - self.rho * self.previous
        below: cython.int = 0
        within: cython.int = 0
        step: cython.int = REFERENCE // 2
        self.previous = gap
        while step:
            below += step * (self.ordered[below + step - 1] < innovation)
            within += step * (self.ordered[within + step - 1] <= innovation)
            step //= 2
        return (below + within) / (2.0 * (REFERENCE - 1))

    def update(self, value: cython.double) -> float:
        """The rank, or NaN for one of the first values."""
        if self.count == REFERENCE:
            return self.rank(value)
        if self.gather(value, 0):
            self.rank(value)
        return NAN

    def __reduce__(self) -> tuple[Any, ...]:
        kept = to_list(self.values, self.count), to_list(self.positions, self.count)
        state = {"values": kept[0], "positions": kept[1]}
        return blank, ("ranks",), state | {"previous": self.previous}

    def __setstate__(self, state: dict) -> None:
        require(len(state["values"]) <= REFERENCE)
        self.count = len(state["values"])
        from_list(self.values, self.count, state["values"])
        from_list(self.positions, self.count, state["positions"])
        if self.count == REFERENCE:
            self.freeze()
        self.previous = state["previous"]
