from river_laser._core.drift.records cimport Runs
from river_laser._core.drift.stage cimport Outcome, Sample, Scope, Stage


cdef class GroupingStage(Stage):
    cdef public Runs state

    cdef Outcome take(self, Sample* sample) except? Outcome.JUMPED nogil
    cdef bint release(self, Sample* sample) noexcept nogil
    cdef void restart(self, Scope scope) noexcept nogil
    cdef double usual_move(self) noexcept nogil
