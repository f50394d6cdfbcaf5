from river_laser._core.drift.records cimport Block, Level, Past, Window


cdef class DyadicWindows:
    cdef Level* levels
    cdef int height
    cdef bint has_margins
    cdef double log_alpha

    cdef int add_level(self) except -1 nogil
    cdef double add_block(
        self, double mean, double variance, double position, const Past* past, Past* found
    ) except? -1 nogil
    cdef double margin_of(self, Level* level, int which, Window* window) noexcept nogil
    cdef double top_margin(self, int direction) noexcept nogil
    cdef void shrink(self, int bits) noexcept nogil
    cdef list save(self)
    cdef int restore(self, list levels) except -1
