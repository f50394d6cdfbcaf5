"""The latest values of a series, and the mean of any window of them in constant time."""

import cython
import numpy as np
from cython.cimports.libc.string import memmove
from cython.cimports.river_laser._core.common.memory import doubles, require
from cython.cimports.river_laser._core.common.part import Part


@cython.final
@cython.cclass
class History(Part):
    """Keeps at least `memory` values. Each row of `store` has a value and a running sum.

    The oldest value is subtracted before summing, so that a large offset costs no precision.
    """

    def __init__(self, memory: int) -> None:
        self.memory, self.store = memory, np.zeros((16, 2))
        self.bind()

    def bind(self) -> None:
        self.capacity = len(self.store)
        require(self.memory > 0 and self.capacity > 0 and 0 <= self.length <= self.capacity)
        self.rows = doubles(self.store, 2 * self.capacity)

    def add(self, value: cython.double) -> cython.int:
        if self.length == self.capacity and self.length > self.memory + self.memory // 4:
            memmove(self.rows, self.rows + 2 * (self.length - self.memory), 16 * self.memory)
            self.length = self.memory
            self.sum_afresh()
        elif self.length == self.capacity:
            self.store = np.concatenate([self.store, np.zeros((self.length // 2, 2))])
            self.bind()
        row: cython.p_double = self.rows + 2 * self.length
        row[0] = value
        row[1] = (row - 2)[1] + (value - self.rows[0]) if self.length else 0
        self.length += 1
        return 0

    def shift(self, offset: cython.double) -> None:
        i: cython.Py_ssize_t
        for i in range(self.length):
            self.rows[2 * i] += offset

    def sum_afresh(self) -> None:
        total: cython.double = 0
        i: cython.Py_ssize_t
        for i in range(self.length):
            total += self.rows[2 * i] - self.rows[0]
            self.rows[2 * i + 1] = total
