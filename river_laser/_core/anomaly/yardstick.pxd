cimport cython


cdef enum:
    # Only the extremes of each block of this many values are kept, which allows for
    # autocorrelation.
    BLOCK = 16


# Side 0 is the high one, and side 1 the low one. All but `centre` are distances from the centre.
cdef struct Scale:
    double centre
    double typical[2]
    double common[2]
    double rare[2]
    double unit[2]
    bint sparse
    # While the past is constant, this is the first deviation from it since the last refit.
    double first


@cython.final
cdef class Yardstick:
    cdef double* blocks
    cdef readonly Py_ssize_t count
    cdef Py_ssize_t most, capacity, place, filled, unreviewed
    cdef double current[3]
    cdef Scale whole, recent

    cpdef int add(self, double value) except -1
    cdef int close_block(self) except -1
    cdef double* back(self, Py_ssize_t age) noexcept
    cdef int review(self) except -1
    cdef void fit(self, Scale* scale, Py_ssize_t count, double* work) noexcept
    cdef double distance(self, double value, double most, double least_unit) noexcept
    cpdef double heaviness(self) noexcept
    cdef void clear(self) noexcept
