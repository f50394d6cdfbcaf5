cimport cython

from river_laser._core.common.part cimport Part


cdef enum:
    MOST_KNOTS = 49


@cython.final
cdef class Knots(Part):
    cdef public Py_ssize_t horizon
    cdef Py_ssize_t count, n_slots
    cdef Py_ssize_t steps[MOST_KNOTS]
    cdef Py_ssize_t starts[MOST_KNOTS]

    cdef Py_ssize_t locate(self, Py_ssize_t step, double* share) noexcept


# Where a knot keeps the forecast that it has issued for this row, until the row comes.
cdef inline Py_ssize_t slot(Knots knots, Py_ssize_t knot, size_t row) noexcept:
    return knots.starts[knot] + row % <size_t>knots.steps[knot]
