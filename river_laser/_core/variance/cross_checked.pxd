from river_laser._core.variance.autoregression cimport Autoregression
from river_laser._core.variance.laser cimport Laser
from river_laser._core.variance.moments cimport Moments
from river_laser._core.variance.records cimport Estimate


cdef class CrossChecked(Laser):
    cdef Autoregression check

    cdef Py_ssize_t consume(self, const double* values, Py_ssize_t count) except -1 nogil
    cdef Estimate bias_corrected(self) noexcept nogil
    cdef int append(self, Moments later) except -1
    cdef dict save(self)
    cdef int restore(self, dict state) except -1
