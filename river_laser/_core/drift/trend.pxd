from river_laser._core.drift.records cimport Trend
from river_laser._core.drift.stage cimport Outcome, Sample, Scope, Stage


cdef class TrendStage(Stage):
    cdef public Trend state

    cdef Outcome take(self, Sample* sample) except? Outcome.JUMPED nogil
    cdef void restart(self, Scope scope) noexcept nogil
