cimport cython

from river_laser._core.common.part cimport Part
from river_laser._core.summary.totals cimport Totals


@cython.final
cdef class Arms(Part):
    cdef public dict arms, units
    cdef public Totals by_row, by_round
    cdef public size_t n, n_missing, turn, last_turn
    cdef public double origin
    cdef public object unit_store, product_store
    cdef Py_ssize_t width, capacity
    cdef double* unit_totals
    cdef double* products

    cdef bint ends_round(self, bint first_arm) noexcept
    cdef Py_ssize_t unit_place(self, object unit) except -1
    cdef void add_to_unit(self, Py_ssize_t unit, Py_ssize_t column, double amount) noexcept
