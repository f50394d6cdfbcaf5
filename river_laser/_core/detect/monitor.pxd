from river_laser._core.common.stream cimport Stream


cdef class Monitor(Stream):
    cdef readonly bint drift, warning
    cdef readonly long long change_point
    cdef int direction
    cdef double* alarms
    cdef Py_ssize_t n_alarms
    cdef bint recording

    cdef long long position(self) noexcept nogil
    cdef int restart(self) except -1 nogil
    cdef int observe(self, double value) except -1 nogil
    cdef int conclude(self, double shift, double change_point) except -1 nogil
    cdef Py_ssize_t consume(self, const double* values, Py_ssize_t count) except -1 nogil
    cdef int skip(self) except -1 nogil
    cdef dict save(self)
    cdef int restore(self, dict state) except -1
