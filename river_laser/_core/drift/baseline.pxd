from river_laser._core.drift.records cimport Past
from river_laser._core.variance.laser cimport Laser


cdef class Baseline:
    cdef Laser laser
    cdef double tails[4]
    cdef Past past, previous
    cdef long long review_at

    cdef int make_room(self, const double* values, Py_ssize_t count) noexcept nogil
    cdef int learn(self, const double* values, Py_ssize_t count) except -1 nogil
    cdef void review(self) noexcept nogil
    cdef double tail_size(self, int side) noexcept nogil
    cdef void clear(self) noexcept nogil
    cdef dict save(self)
    cdef int restore(self, dict state) except -1


cdef void shrink_past(Past* past, int bits) noexcept nogil
