cdef double precondition(
    double* sums, Py_ssize_t width, const double* features, double* direction
) noexcept nogil
cdef void observe(
    double* sums, Py_ssize_t width, const double* features, double weight, double* gaps
) noexcept nogil
cdef void refresh(double* sums, Py_ssize_t width, long long n) noexcept nogil
