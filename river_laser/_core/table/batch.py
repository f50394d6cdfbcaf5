# cython: boundscheck=True, wraparound=True, nonecheck=True, cdivision=False
"""One key's rows, which wait here so that they reach its estimator as whole columns."""

from typing import Any

import cython
import numpy as np
from cython.cimports.cpython.bytearray import (
    PyByteArray_AS_STRING,
    PyByteArray_GET_SIZE,
    PyByteArray_Resize,
)
from cython.cimports.libc.math import NAN
from cython.cimports.river_laser._core.common.fields import Fields
from cython.cimports.river_laser._core.common.memory import require
from cython.cimports.river_laser._core.table.batch import Stamp


@cython.final
@cython.cclass
class Batch(Fields):
    """Rows with text are tuples in `cells`. An estimator that raises no events needs no stamps."""

    def __init__(self, width: int, stamped: bool, text: bool) -> None:
        self.width, self.numbers = width, bytearray()
        self.stamps: Any = bytearray() if stamped else None
        self.cells: Any = [] if text else None

    def make_room(self, more: cython.Py_ssize_t) -> cython.int:
        rows: cython.Py_ssize_t = self.count + more
        if not (0 <= self.count < 1 << 30 and 0 <= self.width < 1 << 20) or self.numbers is None:
            require(False)
        if PyByteArray_GET_SIZE(self.numbers) < rows * self.width * 8:
            PyByteArray_Resize(self.numbers, (rows + self.count) * self.width * 8)
        size: cython.Py_ssize_t = cython.sizeof(Stamp)
        if self.stamps is not None and PyByteArray_GET_SIZE(self.stamps) < rows * size:
            PyByteArray_Resize(self.stamps, (rows + self.count) * size)
        return 0

    def append(
        self, values: cython.p_const_double, cells: object, stamp: cython.pointer[Stamp]
    ) -> cython.int:
        """With no values, the row is missing."""
        self.make_room(1)
        row: cython.p_double = _numbers(self) + self.count * self.width
        j: cython.Py_ssize_t
        for j in range(self.width):
            row[j] = values[j] if values else NAN
        if self.cells is not None:
            self.cells.append(cells or (NAN,) * self.width)
        if self.stamps is not None:
            _stamps(self)[self.count] = stamp[0]
        self.count += 1
        return 0

    def repeat(self, value: cython.double, times: cython.Py_ssize_t) -> cython.int:
        """Many equal rows at once, where there are no stamps."""
        require(self.stamps is None and times >= 0)
        self.make_room(times)
        rows: cython.p_double = _numbers(self) + self.count * self.width
        j: cython.Py_ssize_t
        for j in range(times * self.width):
            rows[j] = value
        self.count += times
        return 0

    def row(self, place: cython.Py_ssize_t) -> Any:
        if self.cells is not None:
            return self.cells[place]
        self.make_room(0)
        require(0 <= place < self.count)
        row: cython.p_double = _numbers(self) + place * self.width
        return [row[j] for j in range(self.width)]

    def columns(self) -> Any:
        """An array with a row for each column."""
        rows = np.frombuffer(self.numbers, float, self.count * self.width)
        return np.ascontiguousarray(rows.reshape(self.count, self.width).T)

    def stamp(self, place: cython.Py_ssize_t) -> tuple:
        """A row's order, instant, offset and scale, and whether it is quiet."""
        self.make_room(0)
        require(0 <= place < self.count and self.stamps is not None)
        stamp: Stamp = _stamps(self)[place]
        return stamp.order, stamp.instant, stamp.offset, stamp.scale, stamp.quiet

    def gap_ends(self) -> list:
        """The indices of the rows that follow two or more quiet rows."""
        self.make_room(0)
        require(self.stamps is not None)
        stamps: cython.pointer[Stamp] = _stamps(self)
        return [
            k
            for k in range(2, self.count)
            if stamps[k - 1].quiet and stamps[k - 2].quiet and not stamps[k].quiet
        ]

    def instants(self) -> list:
        self.make_room(0)
        require(self.stamps is not None)
        return [_stamps(self)[k].instant for k in range(self.count)]


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _numbers(batch: Batch) -> cython.p_double:
    return cython.cast(cython.p_double, PyByteArray_AS_STRING(batch.numbers))


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _stamps(batch: Batch) -> cython.pointer[Stamp]:
    return cython.cast(cython.pointer[Stamp], PyByteArray_AS_STRING(batch.stamps))
