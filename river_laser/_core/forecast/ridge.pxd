cdef void add_outer(double* gram, const double* row, Py_ssize_t width, double weight) noexcept
cdef void factorise(
    const double* gram, Py_ssize_t size, double share, double floor, double* factor
) noexcept
cdef double forward(const double* factor, Py_ssize_t size, double* values) noexcept
cdef void backward(const double* factor, Py_ssize_t size, double* values) noexcept
