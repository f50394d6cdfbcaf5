from river_laser._core.drift.differences cimport Differences
from river_laser._core.drift.chain cimport Chain
from river_laser._core.drift.stage cimport Outcome, Sample, Scope
from river_laser._core.drift.records cimport Hull


cdef class OpenEndChain(Chain):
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
    cdef Outcome judge(self, double step, Sample* sample) except? Outcome.JUMPED nogil
    cdef void restate(self, int bits) noexcept nogil
    cdef int restart_test(self, Scope scope) except -1 nogil
    cdef Outcome test(self, Sample* sample) except? Outcome.JUMPED nogil
    cdef dict save(self)
    cdef int restore(self, dict state) except -1
