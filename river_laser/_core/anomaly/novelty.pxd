cimport cython

from river_laser._core.season.finder cimport SeasonFinder


cdef enum:
    VALUE, MEAN_4, MEAN_16, RESIDUAL, RESIDUAL_4, STEP, STEP_4, SPREAD, VIEWS


cdef enum:
    BURSTS = 6


@cython.final
cdef class Novelty:
    cdef list extremes
    cdef void* views[VIEWS]
    cdef readonly SeasonFinder finder
    cdef readonly long long n, first_row, named_at
    cdef long long seen_at, longest_gap
    cdef Py_ssize_t lag
    cdef double latest[20]
    cdef double residuals[3]
    cdef double bursts[BURSTS][3]

    # What follows from the latest value that was looked at, so that learning it repeats no work.
    cdef double looked_at, size, raw_size
    cdef double now[VIEWS]
    cdef double sizes[VIEWS]

    cdef int bind(self, list extremes) except -1
    cdef double residual(self, double value, Py_ssize_t age) noexcept
    cdef Py_ssize_t skipped(self, long long row) noexcept
    cdef void extend(self, double value, long long row) noexcept
    cdef double weigh(self, bint routine) noexcept
    cdef bint is_routine(self, long long row) noexcept
    cdef bint is_like_last_round(self, long long row) noexcept
    cdef double look(self, double value, long long row) noexcept
    cdef double silence(self, long long row, bint named) noexcept
    cdef int keep(self, double value) except -1
    cdef int restate(self) except -1
    cdef int learn(self, double value, long long row) except -1
