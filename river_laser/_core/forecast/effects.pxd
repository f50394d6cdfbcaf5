cimport cython

from river_laser._core.common.part cimport Part


@cython.final
cdef class Effects(Part):
    cdef public Py_ssize_t size, lag
    cdef public size_t n_rows
    cdef public double memory, count, level, excess, exposure
    cdef public object ring_store, gram_store, table_store
    cdef object work_store
    cdef double* ring
    cdef double* gram
    cdef double* weights
    cdef double* usual
    cdef double* trend
    cdef double* row
    cdef double* filtered
    cdef double* solved
    cdef double* factor

    cdef double unusual(self, const double* x) noexcept
    cdef bint refit(self, double error, double allowed) noexcept
    cdef void remember(self) noexcept
