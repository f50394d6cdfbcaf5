cimport cython

from river_laser._core.common.dense cimport Item
from river_laser._core.regress.programme cimport Programme


@cython.final
cdef class Simplex:
    cdef readonly Programme programme
    cdef Py_ssize_t size, count, capacity, n_admitted, n_pivots, n_waiting
    cdef bint stale, moved
    cdef double radius
    cdef double* square
    cdef double* inverse
    cdef double* fit
    cdef double* start
    cdef double* gradient
    cdef double* direction
    cdef double* scratch
    cdef double* pull
    cdef Py_ssize_t* basis
    cdef Py_ssize_t* places
    cdef double* active
    cdef double* residuals
    cdef double* lows
    cdef double* highs
    cdef double* sides
    cdef double* moves
    cdef Py_ssize_t* ids
    cdef Item* items
    cdef list line

    cdef double basis_row(self, Py_ssize_t i, double* out) noexcept
    cdef int invert(self) except -1
    cdef int price_all(self, double* residuals, double* shares) except -1
    cdef int reserve(self, Py_ssize_t capacity) except -1
    cdef void activate(self, Py_ssize_t i, double residual, double weight) noexcept
    cdef int refresh(self, Py_ssize_t wanted) except -1
    cdef void admit(self) noexcept
    cdef void set_side(self, Py_ssize_t place, double side) noexcept
    cdef inline Py_ssize_t steepest_edge(self, double* slope, double* side, double* length) noexcept
    cdef inline void exchange(self, Py_ssize_t leaving, Py_ssize_t entering, double pivot) noexcept
    cdef int pivot(self) noexcept
    cpdef int solve(self) except -1
