from river_laser._core.drift.records cimport Past, Window


cdef double evidence(const Past* past, const Window* window) noexcept nogil
cdef double multiplicity_penalty(const Past* past, const Window* window) noexcept nogil
