from river_laser._core.variance.records cimport Lags, Estimate


cdef Estimate fit(const Lags* lags) noexcept nogil
