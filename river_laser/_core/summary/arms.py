"""Each arm's count and sum, by blocks of rows, by rounds and by unit."""

from __future__ import annotations

import copy
from typing import Any

import cython
import numpy as np
from cython.cimports.river_laser._core.common.memory import doubles, require
from cython.cimports.river_laser._core.common.part import Part
from cython.cimports.river_laser._core.summary.totals import Totals


@cython.final
@cython.cclass
class Arms(Part):
    """Arm k has the columns 2k and 2k + 1: its count, and the sum of its values minus `origin`.

    A turn is a run of consecutive rows of one arm. A round lasts from the middle of one turn of the
    first arm to the middle of its next, so that shared fluctuations and a linear trend both cancel
    within it. `products` sums the outer product of each unit's totals, which gives the clustered
    variance directly.
    """

    def __init__(self) -> None:
        self.arms, self.units, self.by_row, self.by_round = {}, {}, Totals(0), Totals(0)
        self.unit_store, self.product_store = np.zeros((0, 0)), np.zeros((0, 0))
        self.bind()

    def bind(self) -> None:
        self.capacity, self.width = len(self.unit_store), 2 * len(self.arms)
        require(self.by_row is not None and self.by_round is not None)
        require(self.by_row.width == self.by_round.width == 1 + self.width)
        self.unit_totals = doubles(self.unit_store, self.capacity * self.width)
        self.products = doubles(self.product_store, self.width * self.width)

    def arm_place(self, arm: object) -> int:
        if arm not in self.arms:
            self.unit_store = np.pad(self.unit_store, [(0, 0), (0, 2)])
            self.product_store = np.pad(self.product_store, (0, 2))
            self.by_row.widen(self.width + 2)
            self.by_round.widen(self.width + 2)
            self.arms[arm] = len(self.arms)
            self.bind()
        return self.arms[arm]

    def unit_place(self, unit: object) -> cython.Py_ssize_t:
        place: cython.Py_ssize_t = self.units.setdefault(unit, len(self.units))
        if place == self.capacity:
            self.unit_store = np.pad(self.unit_store, [(0, 16 + place // 4), (0, 0)])
            self.bind()
        require(0 <= place < self.capacity)
        return place

    def add_to_unit(
        self, unit: cython.Py_ssize_t, column: cython.Py_ssize_t, amount: cython.double
    ) -> None:
        totals: cython.p_double = self.unit_totals + unit * self.width
        j: cython.Py_ssize_t
        for j in range(self.width):
            self.products[column * self.width + j] += amount * totals[j]
        totals[column] += amount
        for j in range(self.width):
            self.products[j * self.width + column] += amount * totals[j]

    def add(self, arm: object, value: cython.double, unit: object) -> None:
        """Learn a row that has been checked. Its unit may be `None`."""
        known = self.arms.get(arm)
        place: cython.Py_ssize_t = self.arm_place(arm) if known is None else known
        require(0 <= 2 * place < self.width)
        if not self.n:
            self.origin = value
        self.by_row.latest()[2 * place] += 1
        self.by_round.latest()[2 * place] += 1
        self.by_row.latest()[2 * place + 1] += value - self.origin
        self.by_round.latest()[2 * place + 1] += value - self.origin
        self.by_row.step(1)
        if self.ends_round(place == 0):
            self.by_round.step(1)
        if unit is not None:
            row: cython.Py_ssize_t = self.unit_place(unit)
            self.add_to_unit(row, 2 * place, 1)
            self.add_to_unit(row, 2 * place + 1, value - self.origin)
        self.n += 1

    def ends_round(self, first_arm: cython.bint) -> cython.bint:
        """Whether this row is half as far into a turn as the last turn was long.

        The cut must not depend on the next row, or neighbouring rounds would be correlated.
        """
        if not first_arm:
            self.last_turn, self.turn = self.turn or self.last_turn, 0
            return False
        self.turn += 1
        return self.turn == (self.last_turn + 1) // 2

    def merged(self, later: Arms) -> Arms:
        """The totals of this stream followed by `later`. A unit may be in both."""
        result: Arms = copy.deepcopy(self if self.n else later)
        result.n_missing = self.n_missing + later.n_missing
        if not (self.n and later.n):
            return result
        places = np.array([result.arm_place(arm) for arm in later.arms])
        # This maps the later stream's columns to ours, whose sums have another origin.
        change: Any = np.zeros((later.width, result.width))
        counts = 2 * np.arange(len(places))
        change[counts, 2 * places] = change[counts + 1, 2 * places + 1] = 1
        change[counts, 2 * places + 1] = later.origin - result.origin
        for ours, theirs in ((result.by_row, later.by_row), (result.by_round, later.by_round)):
            blocks = theirs.blocks()
            ours.add_blocks(np.column_stack([blocks[:, 0], blocks[:, 1:] @ change]))
        rows = [result.unit_place(unit) for unit in later.units]
        before = result.unit_store[rows]
        result.unit_store[rows] = after = before + later.unit_store[: len(rows)] @ change
        result.product_store += after.T @ after - before.T @ before
        result.n, result.turn, result.last_turn = self.n + later.n, later.turn, later.last_turn
        return result
