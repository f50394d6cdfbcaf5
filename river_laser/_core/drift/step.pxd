from river_laser._core.drift.chain cimport Chain
from river_laser._core.drift.stage cimport Outcome, Sample, Scope
from river_laser._core.drift.ranks cimport Ranks
from river_laser._core.drift.segment cimport Segment


cdef class StepChain(Chain):
    cdef Segment level, slope, spread, skew, tails
    cdef Ranks ranks
    cdef double previous

    cdef void tune_stages(self) noexcept
    cdef double observe_slope(self, double value, double position) noexcept nogil
    cdef double observe_shape(self, double value, double position) noexcept nogil
    cdef double observe_rank(self, double rank, double position) noexcept nogil
    cdef Scope least_scope(self) noexcept nogil
    cdef int restart_test(self, Scope scope) except -1 nogil
    cdef Outcome test(self, Sample* sample) except? Outcome.JUMPED nogil
    cdef dict save(self)
    cdef int restore(self, dict state) except -1
