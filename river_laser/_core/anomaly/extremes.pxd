cimport cython


cdef enum:
    # Values this close together count as one, which is what allows for autocorrelation.
    BLOCK = 16


# Side 0 is the high one, and side 1 the low one, negated.
@cython.final
cdef class Extremes:
    cdef double* blocks
    cdef Py_ssize_t most, count, capacity, place, filled, unreviewed
    cdef double current[2]
    cdef double record[2]
    cdef double usual[2]
    cdef double centre, heaviness

    cdef int add(self, double value) except -1 nogil
    cdef int close_block(self, double value) except -1 nogil
    cdef double* back(self, Py_ssize_t age) noexcept nogil
    cdef int review(self) except -1 nogil
    cdef double review_side(self, int side, double* peaks, double* tops) noexcept nogil
    cdef void clear(self) noexcept nogil
    cdef dict save(self)
    cdef int restore(self, dict state) except -1
