from river_laser._core.common.stream cimport Stream


cdef class Ring(Stream):
    cdef readonly Py_ssize_t window
    cdef double* values
    cdef Py_ssize_t capacity, place

    cdef Py_ssize_t consume(self, const double* values, Py_ssize_t count) except -1 nogil
    cdef dict save(self)
    cdef int restore(self, dict state) except -1


cdef class FadingBlocks(Stream):
    cdef readonly double half_life
    cdef readonly long long length, filled
    cdef double* means
    cdef Py_ssize_t count, capacity
    cdef double gain, origin, total, weight, growth, squares, scatter

    cdef inline Py_ssize_t fill(self, const double* values, Py_ssize_t count) noexcept nogil
    cdef void refine_unit(self) noexcept nogil
    cdef int make_space(self) except -1 nogil
    cdef void shrink(self, int bits) noexcept nogil
    cdef Py_ssize_t consume(self, const double* values, Py_ssize_t count) except -1 nogil
    cdef dict save(self)
    cdef int restore(self, dict state) except -1
