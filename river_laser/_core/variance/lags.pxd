from river_laser._core.variance.records cimport Lags


cdef void settle(Lags* lags, Lags* above) noexcept nogil
cdef void restate(Lags* lags, double step, int bits) noexcept nogil
