from river_laser._core.variance.moments cimport Moments
from river_laser._core.variance.records cimport Lags, Estimate


cdef class Autoregression(Moments):
    cdef Lags* levels
    cdef int height
    cdef long long recentre_at

    cdef int grow(self, int height) except -1 nogil
    cdef Estimate estimate(self) noexcept nogil
    cdef Py_ssize_t consume(self, const double* values, Py_ssize_t count) except -1 nogil
    cdef void shrink(self, int bits) noexcept nogil
    cdef void move_centre(self, double step) noexcept nogil
    cdef double quadratic_form(self) noexcept nogil
    cdef Estimate bias_corrected(self) noexcept nogil
    cdef int append(self, Moments later) except -1
    cdef dict save(self)
    cdef int restore(self, dict state) except -1
