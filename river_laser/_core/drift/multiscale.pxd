from river_laser._core.drift.baseline cimport Baseline
from river_laser._core.drift.dyadic_windows cimport DyadicWindows
from river_laser._core.drift.chain cimport Chain
from river_laser._core.drift.stage cimport Outcome, Sample, Scope
from river_laser._core.drift.records cimport Past


cdef class MultiscaleChain(Chain):
    cdef DyadicWindows windows
    cdef Baseline baseline, newer_half
    cdef long long age
    cdef double lowest, highest
    cdef double clipped[16]
    cdef double recent[32]
    cdef double positions[32]

    cdef void tune_jumps(self) noexcept nogil
    cdef int restart_test(self, Scope scope) except -1 nogil
    cdef Outcome test(self, Sample* sample) except? Outcome.JUMPED nogil
    cdef Outcome close_block(self, Sample* sample) except? Outcome.JUMPED nogil
    cdef double locate(self, const Past* past) except? -1 nogil
    cdef int drop_inflated_half(self) except -1 nogil
    cdef dict save(self)
    cdef int restore(self, dict state) except -1
