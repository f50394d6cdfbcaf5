cdef bint eliminate(double* system, Py_ssize_t size, Py_ssize_t width) noexcept nogil
cdef void cholesky(double* matrix, Py_ssize_t size, Py_ssize_t stride, double least) noexcept nogil
cdef double solve_lower(const double* factor, Py_ssize_t size, double* values) noexcept nogil
cdef void solve_upper(const double* factor, Py_ssize_t size, double* values) noexcept nogil


# One of the items that `select` arranges.
cdef struct Item:
    double key
    double weight
    Py_ssize_t index


cdef Py_ssize_t select(Item* items, Py_ssize_t count, double target) noexcept nogil
cdef double kth_largest(double* values, Py_ssize_t count, Py_ssize_t k) noexcept nogil
