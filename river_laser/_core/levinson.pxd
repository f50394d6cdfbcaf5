from river_laser._core.records cimport Lags, Spread


cdef Spread fit(const Lags* lags) noexcept nogil
