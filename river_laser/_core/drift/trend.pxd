from river_laser._core.drift.records cimport Trend


cdef double detrended(Trend* trend, double value, double position) noexcept nogil
