cdef enum:
    OPENING = 16  # how many first values are screened together


cdef double median_of(const double* values, Py_ssize_t count) noexcept nogil
cdef double spread_of(const double* values, Py_ssize_t count, double centre) noexcept nogil
