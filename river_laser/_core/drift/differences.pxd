from river_laser._core.variance.laser cimport Laser


cdef class Differences:
    cdef Laser laser
    cdef double* history
    cdef Py_ssize_t stored, room, lag

    cdef int learn(self, double value) except -1 nogil
    cdef int trim(self) except -1 nogil
    cdef void end_warm_up(self) noexcept nogil
    cdef void clear(self) noexcept nogil
    cdef dict save(self)
    cdef int restore(self, dict state) except -1
