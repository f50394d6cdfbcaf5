cdef void add_outer(double* gram, const double* row, Py_ssize_t width, double weight) noexcept
cdef void factorise(
    const double* gram, Py_ssize_t size, double share, double floor, double* factor
) noexcept
