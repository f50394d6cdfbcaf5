from river_laser._core.drift.records cimport Queue
from river_laser._core.drift.stage cimport Outcome, Sample, Scope, Stage


cdef class ScreenStage(Stage):
    cdef public Queue state
    cdef int opening
    cdef Scope dropped_by
    cdef bint reports_widening
    cdef double threshold

    cdef Outcome take(self, Sample* sample) except? Outcome.JUMPED nogil
    cdef void restart(self, Scope scope) noexcept nogil
    cdef bint release(self, Sample* sample) noexcept nogil
    cdef Outcome judge(self, Sample* sample) noexcept nogil
    cdef bint are_outliers_frequent(self, Sample* sample) noexcept nogil
    cdef bint is_sound(self) noexcept
