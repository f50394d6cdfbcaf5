from river_laser._core.variance.autoregression cimport Autoregression
from river_laser._core.variance.laser cimport Laser
from river_laser._core.variance.moments cimport Moments
from river_laser._core.variance.records cimport Estimate


cdef class CrossChecked(Laser):
    cdef Autoregression check
    cdef long long stride, mark_at
    cdef int n_marks
    cdef double counts[64]
    cdef double totals[64]
    cdef double origin, reference, fourths

    cdef void note(self, const double* values, Py_ssize_t count) noexcept nogil
    cdef void mark(self, double count, double total) noexcept nogil
    cdef void shrink(self, int bits) noexcept nogil
    cdef double contributors(self) noexcept nogil
    cdef Estimate by_window(self) noexcept nogil
    cdef Estimate widened(self, Estimate own, bint* growing) noexcept nogil
    cdef void append_marks(self, CrossChecked later) noexcept
    cdef Py_ssize_t consume(self, const double* values, Py_ssize_t count) except -1 nogil
    cdef Estimate bias_corrected(self) noexcept nogil
    cdef int append(self, Moments later) except -1
    cdef dict save(self)
    cdef int restore(self, dict state) except -1
