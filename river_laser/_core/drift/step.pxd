from river_laser._core.drift.monitor cimport Monitor
from river_laser._core.drift.records cimport Mark, Pairs, Prior, Scales


cdef class Step(Monitor):
    cdef double threshold, origin, unit, rho, inverse_sd, bar
    cdef double standing, found_rho, sign, last_sign
    cdef long long age, split, n_studied
    cdef Prior prior
    cdef Scales scales
    cdef Mark first
    cdef Mark fine[128]
    cdef Mark coarse[256]

    cdef Mark* mark(self, long long count, int later) noexcept nogil
    cdef void append(self, double value, double position) noexcept nogil
    cdef void review(self) noexcept nogil
    cdef void study(self, long long count) noexcept nogil
    cdef bint stands_out(self, long long split) noexcept nogil
    cdef double evidence(self, long long split) noexcept nogil
    cdef long long locate(self, double sign) noexcept nogil
    cdef bint keeps_new_level(self) noexcept nogil
    cdef bint restarts_freely(self) noexcept nogil
    cdef int restart(self) except -1 nogil
    cdef int observe(self, double value) except -1 nogil
    cdef dict save(self)
    cdef int restore(self, dict state) except -1
