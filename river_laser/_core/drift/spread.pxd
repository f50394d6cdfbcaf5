from river_laser._core.drift.records cimport Latest
from river_laser._core.drift.stage cimport Outcome, Sample, Scope, Stage


cdef class SpreadStage(Stage):
    cdef public Latest state

    cdef Outcome take(self, Sample* sample) except? Outcome.JUMPED nogil
    cdef void restart(self, Scope scope) noexcept nogil
