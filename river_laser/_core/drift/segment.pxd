cimport cython

from river_laser._core.drift.records cimport Mark, Pairs, Prior, Scales


@cython.final
cdef class Segment:
    cdef int direction
    cdef double threshold, relief, origin, unit, rho, inverse_sd, bar
    cdef double standing, found_rho, sign, last_sign
    cdef long long age, split, n_studied
    cdef Prior prior
    cdef Scales scales
    cdef Mark first
    cdef Mark fine[128]
    cdef Mark coarse[256]

    cdef inline double needed(self) noexcept nogil
    cdef Mark* mark(self, long long count, int later) noexcept nogil
    cdef void append(self, double value, double position) noexcept nogil
    cdef void review(self) noexcept nogil
    cdef void learn_innovations(self, long long count) noexcept nogil
    cdef bint stands_out(self, long long split) noexcept nogil
    cdef double evidence(self, long long split) noexcept nogil
    cdef long long locate(self, double sign) noexcept nogil
    cdef double discounted(
        self, double ratio, long long split, double shift, double squares, double variance
    ) noexcept nogil
    cdef double observe(self, double value, double position) noexcept nogil
    cdef double change_point(self) noexcept nogil
    cdef void cut(self, double position) noexcept nogil
    cdef void learn_noise(self) noexcept nogil
    cdef void restart(self, bint keep) noexcept nogil
    cdef void forget(self) noexcept nogil
    cdef dict save(self)
    cdef int restore(self, dict state) except -1
