from river_laser._core.drift.stage cimport Outcome, Sample, Stage
from river_laser._core.season.profile cimport Season


cdef class SeasonStage(Stage):
    cdef public Season state

    cdef Outcome take(self, Sample* sample) except? Outcome.JUMPED nogil
    cdef double mean(self) noexcept
