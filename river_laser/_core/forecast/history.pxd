cimport cython
from libc.math cimport NAN

from river_laser._core.common.part cimport Part


@cython.final
cdef class History(Part):
    cdef public Py_ssize_t memory, length
    cdef public object store
    cdef Py_ssize_t capacity
    cdef double* rows

    cdef int add(self, double value) except -1
    cdef void shift(self, double offset) noexcept
    cdef void sum_afresh(self) noexcept


# The latest value has age 0. One from before the start is NaN.
cdef inline double back(History series, Py_ssize_t age) noexcept:
    return series.rows[2 * (series.length - 1 - age)] if age < series.length else NAN


# The mean of `span` values, of which the latest has this age.
cdef inline double mean(History series, Py_ssize_t span, Py_ssize_t age) noexcept:
    cdef Py_ssize_t last = series.length - 1 - age, first = last - span + 1
    if first < 0:
        return NAN
    cdef double before = series.rows[2 * first - 1] if first else 0
    return series.rows[0] + (series.rows[2 * last + 1] - before) / span
