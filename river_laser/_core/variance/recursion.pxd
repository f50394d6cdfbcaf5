from river_laser._core.variance.records cimport Lane


cdef void advance(
    double* sums, int orders, const Lane* lanes, bint steady,
    const double* newest, Py_ssize_t count, double* moments, const double* source,
) noexcept nogil
cdef void sum_window(const double* values, Py_ssize_t count, int orders, double* out) noexcept nogil
cdef void _advance_wide "river_laser_advance_wide"(
    double* sums, int orders, const void* lanes, bint steady,
    const double* newest, Py_ssize_t count, double* moments, const double* coming,
) noexcept nogil
