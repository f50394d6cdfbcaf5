from river_laser._core.variance.lag_sums cimport LagSums
from river_laser._core.variance.moments cimport Moments
from river_laser._core.variance.records cimport Plan, Rule, Estimate


cdef class Laser(LagSums):
    cdef int q
    cdef double phi
    cdef Rule rule
    cdef Plan plans[2]
    cdef long long event_at, checkpoint_at, select_at

    cdef int prepare(self) except -1 nogil
    cdef int start_ramping(self) except -1 nogil
    cdef void select(self) noexcept nogil
    cdef void select_adaptively(self) noexcept nogil
    cdef void select_as_in_paper(self) noexcept nogil
    cdef void select_from_pilot(self) noexcept nogil
    cdef void widen(self, int lane, double span, double taper) noexcept nogil
    cdef long long steer_sliding(self, int lane) noexcept nogil
    cdef long long steer_ramp(self, int lane) noexcept nogil
    cdef double current_taper(self) noexcept nogil
    cdef double nuisance_estimate(self) noexcept nogil
    cdef double kappa_estimate(self) noexcept nogil
    cdef double kappa_noise(self) noexcept nogil
    cdef double window_width(self) noexcept nogil
    cdef void clear(self) noexcept nogil
    cdef Py_ssize_t consume(self, const double* values, Py_ssize_t count) except -1 nogil
    cdef double quadratic_form(self) noexcept nogil
    cdef double resolved_variance(self) noexcept nogil
    cdef Estimate bias_corrected(self) noexcept nogil
    cdef int append(self, Moments later) except -1
    cdef dict save(self)
    cdef int restore(self, dict state) except -1
