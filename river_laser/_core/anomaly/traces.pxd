cdef enum:
    VALUE, MEAN_4, MEAN_16, STEP, STEP_SIZE, RESIDUAL, RESIDUAL_4, TRACES


cdef struct Spread:
    double centre
    double sd
    double range
    double noise


cdef class Traces:
    cdef double* numbers
    cdef double* costs
    cdef Py_ssize_t memory, capacity, length, front, period
    cdef Spread spreads[TRACES]

    cdef double* past(self, int trace) noexcept nogil
    cdef Py_ssize_t lags(self) noexcept nogil
    cdef int reserve(self, Py_ssize_t capacity) except -1 nogil
    cdef void extend(self, double value, double* latest) noexcept nogil
    cdef int push(self, const double* latest) except -1 nogil
    cdef void find_period(self, long long n, long long elapsed) noexcept nogil
    cdef void restate_residuals(self) noexcept nogil
    cdef double noise(self, int trace) noexcept nogil
    cdef void measure(self) noexcept nogil
    cdef dict save(self)
    cdef int restore(self, dict state) except -1


