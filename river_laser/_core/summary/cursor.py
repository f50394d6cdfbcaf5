"""Follows one rank through a sorted sketch and the values that have come since."""

from typing import Any

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memmove
from cython.cimports.river_laser._core.common.memory import doubles, require, resized


@cython.final
@cython.cclass
class Cursor:
    """`order` sorts the first `count` pending values.

    The cursor has passed the `j` least of those and `i` of the sketch's, which weigh `below`.
    """

    sketch: tuple
    values: cython.p_double
    weights: cython.p_double
    order: cython.p_ushort
    size: cython.Py_ssize_t
    count: cython.Py_ssize_t
    capacity: cython.Py_ssize_t
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    below: cython.double
    total: cython.double

    def __init__(self, values: Any, weights: Any) -> None:
        self.sketch, self.size, self.total = (values, weights), len(values), weights.sum()
        self.values, self.weights = doubles(values, self.size), doubles(weights, self.size)

    def __dealloc__(self) -> None:
        free(self.order)

    def at(self, pending: Any, share: cython.double) -> float:
        """The least value with this share of the weight at or below it. `pending` only grows."""
        count: cython.Py_ssize_t = len(pending)
        require(self.count <= count < 1 << 16 and self.size + count > 0)
        fresh: cython.p_double = doubles(pending, count)
        if count > self.capacity:
            block: cython.p_double = resized(
                cython.cast(cython.p_double, self.order), count // 2 + 1
            )
            self.order, self.capacity = cython.cast(cython.p_ushort, block), 2 * count
        while self.count < count:
            self.insert(fresh)
        target: cython.double = share * (self.total + count) * (1 - 1e-15)
        while self.below >= target and self.i + self.j:
            if self.j and (not self.i or fresh[self.order[self.j - 1]] >= self.values[self.i - 1]):
                self.j, self.below = self.j - 1, self.below - 1
            else:
                self.i, self.below = self.i - 1, self.below - self.weights[self.i - 1]
        found: cython.double = INFINITY
        while self.below < target and (self.i < self.size or self.j < count):
            old: cython.double = self.values[self.i] if self.i < self.size else INFINITY
            if self.j < count and (self.i == self.size or fresh[self.order[self.j]] < old):
                found, self.j, self.below = fresh[self.order[self.j]], self.j + 1, self.below + 1
            else:
                found, self.i, self.below = old, self.i + 1, self.below + self.weights[self.i]
        return found

    @cython.cfunc
    @cython.exceptval(check=False)
    def insert(self, fresh: cython.p_double) -> cython.void:
        value: cython.double = fresh[self.count]
        low: cython.Py_ssize_t = 0
        high: cython.Py_ssize_t = self.count
        while low < high:
            middle: cython.Py_ssize_t = (low + high) // 2
            low, high = (low, middle) if value < fresh[self.order[middle]] else (middle + 1, high)
        memmove(self.order + low + 1, self.order + low, 2 * (self.count - low))
        self.order[low] = self.count
        self.count += 1
        if low < self.j or (self.i and value < self.values[self.i - 1]):
            self.j, self.below = self.j + 1, self.below + 1
