from river_laser._core.common.stream cimport Stream
from river_laser._core.variance.records cimport Estimate


cdef class Moments(Stream):
    cdef double centre, total, squares
    cdef double between, between_dof
    cdef bint known_mean

    cdef void fix_mean(self, double mean) noexcept nogil
    cdef void move_centre(self, double step) noexcept nogil
    cdef void recentre(self) noexcept nogil
    cdef double offset(self) noexcept nogil
    cdef double plain_variance(self) noexcept nogil
    cdef double quadratic_form(self) noexcept nogil
    cdef double long_run_variance(self) noexcept nogil
    cdef double resolved_variance(self) noexcept nogil
    cdef Estimate bias_corrected(self) noexcept nogil
    cdef int append(self, Moments later) except -1
    cdef void shrink(self, int bits) noexcept nogil
    cdef dict save(self)
    cdef int restore(self, dict state) except -1
