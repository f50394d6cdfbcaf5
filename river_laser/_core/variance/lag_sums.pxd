from river_laser._core.variance.moments cimport Moments
from river_laser._core.variance.records cimport Lane


cdef class LagSums(Moments):
    cdef int orders
    cdef bint buffered, steady
    cdef Lane lanes[2]
    cdef double* sums
    cdef double* recent
    cdef Py_ssize_t end, capacity

    cdef int allocate(self, int orders, bint buffered) except -1 nogil
    cdef void clear(self) noexcept nogil
    cdef Py_ssize_t n_kept(self) noexcept nogil
    cdef int drop_buffer(self) except -1 nogil
    cdef int compact(self) except -1 nogil
    cdef Py_ssize_t run(self, const double* values, Py_ssize_t count) except -1 nogil
    cdef double telescoped(self, int lane, int order) noexcept nogil
    cdef void set_steady(self, bint steady) noexcept nogil
    cdef void cut(self, int lane, long long span) noexcept nogil
    cdef void rebuild(self, int lane) noexcept nogil
    cdef double pair_count(self, int lane, int order) noexcept nogil
    cdef double lag_sum(self, int lane, int power) noexcept nogil
    cdef void shrink(self, int bits) noexcept nogil
    cdef void move_centre(self, double step) noexcept nogil
    cdef int append(self, Moments later) except -1
    cdef dict save(self)
    cdef int restore(self, dict state) except -1


cdef double power_weight(int power, int order) noexcept nogil
