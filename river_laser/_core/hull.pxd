from river_laser._core.records cimport Corner, Hull


cdef void extend(Hull* hull, Corner point) noexcept nogil
cdef double likeliest_rise(Hull* hull) noexcept nogil
