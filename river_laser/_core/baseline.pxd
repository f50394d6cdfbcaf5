from river_laser._core.laser cimport Laser
from river_laser._core.records cimport Past


cdef class Baseline(Laser):
    cdef double tails[4]
    cdef Past past, heritage
    cdef long long review_at

    cdef int learn(self, const double* values, Py_ssize_t count) except -1 nogil
    cdef void review(self) noexcept nogil
    cdef double tail_size(self, int side) noexcept nogil
    cdef void clear(self) noexcept nogil
    cdef void shrink(self, int bits) noexcept nogil
    cdef dict save(self)
    cdef int restore(self, dict state) except -1


cdef void shrink_past(Past* past, int bits) noexcept nogil
