from river_laser._core.drift.monitor cimport Monitor
from river_laser._core.drift.ranks cimport Ranks
from river_laser._core.drift.segment cimport Segment


cdef class Step(Monitor):
    cdef Segment level, slope, spread, skew, tails
    cdef Ranks ranks
    cdef double previous
    cdef readonly int cause

    cdef void pace_jumps(self) noexcept
    cdef double observe_slope(self, double value) noexcept nogil
    cdef double observe_shape(self, double value) noexcept nogil
    cdef double observe_rank(self, double rank, double position) noexcept nogil
    cdef bint keeps_new_level(self) noexcept nogil
    cdef bint restarts_freely(self) noexcept nogil
    cdef int forget(self) except -1 nogil
    cdef int restart(self) except -1 nogil
    cdef int observe(self, double value) except -1 nogil
    cdef dict save(self)
    cdef int restore(self, dict state) except -1
