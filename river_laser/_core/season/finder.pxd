cimport cython


@cython.final
cdef class SeasonFinder:
    cdef readonly tuple periods
    cdef public tuple hints
    cdef readonly bint searches
    cdef double* ring
    cdef readonly Py_ssize_t memory, length
    cdef Py_ssize_t capacity, place
    cdef long long count, search_at

    cdef bint push(self, double value) except -1 nogil
    cdef double back(self, Py_ssize_t age) noexcept nogil
    cdef bint search(self) except -1
