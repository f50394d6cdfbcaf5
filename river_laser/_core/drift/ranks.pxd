cimport cython


cdef enum:
    # This many values determine the model and the ranks to within a few percent.
    REFERENCE = 256


@cython.final
cdef class Ranks:
    cdef int count
    cdef double rho, origin, previous
    cdef double values[REFERENCE]
    cdef double positions[REFERENCE]
    cdef double ordered[REFERENCE]

    cdef bint gather(self, double value, double position) noexcept nogil
    cdef void freeze(self) noexcept nogil
    cdef double rank(self, double value) noexcept nogil
