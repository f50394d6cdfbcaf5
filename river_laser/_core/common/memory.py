"""Checked access to arrays and lists, for every pointer that the core gets from outside.

Cython's typed memoryviews would do, but their runtime triples the build time of a module.
"""

from typing import Any

import cython
from cython.cimports.cpython.buffer import PyBUF_RECORDS_RO, PyBuffer_Release, PyObject_GetBuffer
from cython.cimports.libc.stdlib import realloc
from cython.cimports.libc.string import strcmp
from cython.cimports.river_laser._core.common.memory import Array

_NOTHING = cython.declare(cython.double[1])


def matrix(array: object) -> Array:
    """A 2-D array with contiguous rows, or a 1-D one as a single row. Keep `array` alive."""
    view = cython.declare(cython.Py_buffer)
    result = cython.declare(Array)
    PyObject_GetBuffer(array, cython.address(view), PyBUF_RECORDS_RO)
    sound: cython.bint = 1 <= view.ndim <= 2 and strcmp(view.format, b"d") == 0
    if sound:
        result.data = cython.cast(cython.p_double, view.buf) if view.len else _NOTHING
        result.rows = view.shape[0] if view.ndim == 2 else 1
        result.columns = view.shape[view.ndim - 1]
        result.stride = view.strides[0] // 8 if result.rows > 1 else result.columns
        sound = view.len == 0 or result.columns == 1 or view.strides[view.ndim - 1] == 8
    PyBuffer_Release(cython.address(view))
    if not sound:
        raise ValueError("expected a float64 array with contiguous rows")
    return result


def doubles(array: object, count: cython.Py_ssize_t) -> cython.p_double:
    """The memory of a contiguous array of exactly `count` numbers."""
    found: Array = matrix(array)
    if found.rows * found.columns != count or (count and found.stride != found.columns):
        raise ValueError(f"expected {count} contiguous numbers, found {found.rows * found.columns}")
    return found.data


def integers(array: Any, count: cython.Py_ssize_t) -> cython.p_longlong:
    """The memory of a contiguous int64 array of exactly `count` numbers."""
    if array.dtype != "int64":
        raise ValueError(f"expected an int64 array, found {array.dtype}")
    return cython.cast(cython.p_longlong, doubles(array.view(float), count))


def resized(block: cython.p_double, count: cython.Py_ssize_t) -> cython.p_double:
    block = cython.cast(cython.p_double, realloc(block, max(count, 1) * 8))
    if not block:
        with cython.gil:
            raise MemoryError(f"no room for {count} numbers")
    return block


def to_list(values: cython.p_const_double, count: cython.Py_ssize_t) -> list:
    return [values[i] for i in range(count)]


def from_list(values: cython.p_double, count: cython.Py_ssize_t, source: Any) -> cython.int:
    require(len(source) == count)
    for i in range(count):
        values[i] = source[i]
    return 0


def require(condition: cython.bint) -> cython.int:
    """Refuse a saved state whose counts would lead outside its arrays."""
    if not condition:
        raise ValueError("damaged pickle: its counts do not fit its arrays")
    return 0
