from river_laser._core.drift.records cimport Scales


cdef void add_innovation(Scales* scales, double innovation) noexcept nogil
cdef void add_burst(Scales* scales, double sign) noexcept nogil
cdef void cut_blocks(Scales* scales) noexcept nogil
cdef double inflation(const Scales* scales, double length) noexcept nogil
