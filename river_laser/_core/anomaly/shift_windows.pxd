from river_laser._core.drift.baseline cimport Baseline
from river_laser._core.common.stream cimport Stream


# A recent value, and the sum of the clipped deviations up to it.
cdef struct Entry:
    double value
    double total
    double withheld


cdef class ShiftWindows(Stream):
    cdef Baseline baseline
    cdef Entry* ring
    cdef long long shortest, window, start, learnt
    cdef bint rises_only
    cdef double n_withheld, latest, first_departure

    cdef int allocate(self, Py_ssize_t window) except -1
    cdef Entry* entry(self, long long count) noexcept nogil
    cdef double deviation(self, double value) noexcept nogil
    cdef double z(self, double total, double length) noexcept nogil
    cdef int learn_next(self, bint even_if_withheld) except -1 nogil
    cdef void clip_first_outliers(self) noexcept nogil
    cdef bint has_moved(self) noexcept nogil
    cdef int start_level(self, long long start) except -1 nogil
    cdef Py_ssize_t consume(self, const double* values, Py_ssize_t count) except -1 nogil
    cdef dict save(self)
    cdef int restore(self, dict state) except -1
