from river_laser._core.drift.grouping cimport GroupingStage
from river_laser._core.drift.records cimport Jumps
from river_laser._core.drift.stage cimport Outcome, Sample, Stage


cdef class JumpStage(Stage):
    cdef public Jumps state
    cdef GroupingStage grouping
    cdef double headroom
    cdef bint silent

    cdef Outcome take(self, Sample* sample) except? Outcome.JUMPED nogil
    cdef void cut(self, bint learn) noexcept nogil
