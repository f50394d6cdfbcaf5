cimport cython

from river_laser._core.common.part cimport Part


@cython.final
cdef class Totals(Part):
    cdef public Py_ssize_t count
    cdef public double length
    cdef public object store
    cdef Py_ssize_t capacity, width
    cdef double* table

    cdef double* latest(self) noexcept
    cdef int step(self, double steps) except -1
    cdef void pair_up(self) noexcept
