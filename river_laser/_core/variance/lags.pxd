from river_laser._core.variance.records cimport Lags


cdef void settle(Lags* lags, Lags* above) noexcept nogil
cdef void restate(Lags* lags, double step, int bits) noexcept nogil
cdef void _multiply_fused "river_laser_multiply_fused"(
    const double* values, Py_ssize_t count, double* products
) noexcept nogil
