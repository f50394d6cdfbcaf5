from river_laser._core.drift.differences cimport Differences
from river_laser._core.drift.monitor cimport Monitor
from river_laser._core.drift.records cimport Hull


cdef class OpenEnd(Monitor):
    cdef Differences noise
    cdef long long warm_up, age
    cdef double horizon, warn_above, alarm_above
    cdef bint online
    cdef double origin, total, variance
    cdef double least[2]
    cdef double gaps[2]
    cdef Hull hulls[2]

    cdef double watched(self) noexcept nogil
    cdef double current_variance(self) noexcept nogil
    cdef int judge(self, double step) except -1 nogil
    cdef void restate(self, int bits) noexcept nogil
    cdef int restart(self) except -1 nogil
    cdef int observe(self, double value) except -1 nogil
    cdef dict save(self)
    cdef int restore(self, dict state) except -1
