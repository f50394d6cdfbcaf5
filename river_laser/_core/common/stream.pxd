cdef class Stream:
    cdef readonly long long n, n_missing
    cdef readonly int exponent
    cdef double scale, limit
    cdef bint busy

    cdef void set_exponent(self, int exponent) noexcept nogil
    cdef void make_room(self, double value) noexcept nogil
    cdef void shrink(self, int bits) noexcept nogil
    cdef Py_ssize_t consume(self, const double* values, Py_ssize_t count) except -1 nogil
    cdef int skip(self) except -1 nogil
    cdef Py_ssize_t feed(self, const double* values, Py_ssize_t count) except -1 nogil
    cdef Py_ssize_t feed_in_slices(self, const double* values, Py_ssize_t count) except -1 nogil
    cdef int check_idle(self) except -1
    cdef dict save(self)
    cdef int restore(self, dict state) except -1


cdef Py_ssize_t _first_infinite(const double* values, Py_ssize_t count) noexcept nogil
