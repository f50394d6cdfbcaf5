"""Column totals over consecutive blocks of a stream, in bounded memory.

Any linear function of the columns can be formed afterwards, and LASER run on its blocks. The window
then suits the exact quantity that is asked for, such as x - r y for the current ratio r.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.string import memset
from cython.cimports.river_laser._core.common.memory import doubles, require
from cython.cimports.river_laser._core.common.part import Part

# Blocks are joined in pairs when there are this many.
_MOST_BLOCKS = cython.declare(cython.Py_ssize_t, 2048)


@cython.final
@cython.cclass
class Totals(Part):
    """`count` blocks of `length` steps are full, and the next is open. Column 0 counts steps."""

    def __init__(self, columns: int) -> None:
        self.length, self.store = 1, np.zeros((16, 1 + columns))
        self.bind()

    def bind(self) -> None:
        self.capacity, self.width = self.store.shape
        require(0 <= self.count < min(self.capacity, _MOST_BLOCKS) and self.width > 0)
        require(self.length >= 1)
        self.table = doubles(self.store, self.capacity * self.width)

    def widen(self, columns: int) -> None:
        self.store = np.pad(self.store, [(0, 0), (0, 1 + columns - self.width)])
        self.bind()

    def latest(self) -> cython.p_double:
        """The open block's columns."""
        return self.table + self.count * self.width + 1

    def step(self, steps: cython.double) -> cython.int:
        self.table[self.count * self.width] += steps
        if self.table[self.count * self.width] >= self.length:
            if self.count + 1 == self.capacity < _MOST_BLOCKS:
                self.store = np.concatenate([self.store, np.zeros_like(self.store)])
                self.bind()
            self.count += 1
            if self.count == _MOST_BLOCKS:
                self.pair_up()
        return 0

    def pair_up(self) -> None:
        """A block that is left over joins the open one."""
        used: cython.Py_ssize_t = min(self.count + 1, self.capacity)
        i: cython.Py_ssize_t
        j: cython.Py_ssize_t
        for i in range(1, used):
            for j in range(self.width):
                self.table[i // 2 * self.width + j] += self.table[i * self.width + j]
            memset(self.table + i * self.width, 0, 8 * self.width)
        self.count, self.length = self.count // 2, 2 * self.length

    def add_pair(self, x: cython.double, y: cython.double) -> None:
        require(self.width == 3)
        self.latest()[0] += x
        self.latest()[1] += y
        self.step(1)

    def add_blocks(self, blocks: Any) -> None:
        """Append these blocks or rows, each of which starts with its number of steps."""
        source: cython.p_double = doubles(blocks, len(blocks) * self.width)
        i: cython.Py_ssize_t
        j: cython.Py_ssize_t
        for i in range(len(blocks)):
            while self.length < source[i * self.width] / 2:
                self.pair_up()
            for j in range(1, self.width):
                self.latest()[j - 1] += source[i * self.width + j]
            self.step(source[i * self.width])

    def blocks(self) -> Any:
        """A copy, with the open block if there is anything in it."""
        return self.store[: self.count + int(self.store[self.count].any())].copy()
