from river_laser._core.table.batch cimport Stamp
from river_laser._core.table.series cimport Series


# The columns of a table. A row's key has the place `codes[row]` in a list.
cdef struct Columns:
    const long long* instants
    const long long* offsets
    const long long* codes
    const double* values
    Py_ssize_t width


# One key's part in a run: its grid, when its next row is due, and where its rows go.
cdef struct Lane:
    long long stride
    long long offset
    long long due
    Py_ssize_t count
    double* values
    Stamp* stamps


cdef Py_ssize_t measure(Lane* lanes, list known, Columns table, Py_ssize_t start, Py_ssize_t stop, long long earliest, long long latest) except -1
cdef int deliver(Lane* lanes, list known, Columns table, Py_ssize_t start, Py_ssize_t stop, long long order) except -1
