from river_laser._core.drift.baseline cimport Baseline
from river_laser._core.drift.ladder cimport Ladder
from river_laser._core.drift.monitor cimport Monitor
from river_laser._core.drift.records cimport Past


cdef class Multiscale(Monitor):
    cdef Ladder ladder
    cdef Baseline baseline, newer_half
    cdef long long age
    cdef double lowest, highest
    cdef double clipped[16]
    cdef double recent[32]
    cdef double positions[32]

    cdef void pace_jumps(self) noexcept nogil
    cdef int forget(self) except -1 nogil
    cdef int restart(self) except -1 nogil
    cdef int observe(self, double value) except -1 nogil
    cdef int close_block(self) except -1 nogil
    cdef double locate(self, const Past* past) except? -1 nogil
    cdef int drop_inflated_half(self) except -1 nogil
    cdef dict save(self)
    cdef int restore(self, dict state) except -1
