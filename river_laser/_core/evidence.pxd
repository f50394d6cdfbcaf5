from river_laser._core.records cimport Past, Window


cdef double evidence(const Past* past, const Window* window) noexcept nogil
cdef double price(const Past* past, const Window* window) noexcept nogil
