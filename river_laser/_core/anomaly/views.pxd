cimport cython

from river_laser._core.anomaly.yardstick cimport Yardstick
from river_laser._core.season.finder cimport SeasonFinder


cdef enum:
    # All views except the fall have a yardstick. A view reads SPAN values before the latest.
    MEASURED = 5
    VIEWS = 6
    SPAN = 16
    # The starts of this many bursts are kept.
    BURSTS = 8
    # A recurring event may be early or late by at most this many rows.
    MOST_SLACK = 16
    SEARCH_SPAN = 2 * MOST_SLACK + SPAN + 1


@cython.final
cdef class Views:
    cdef list yardsticks
    cdef void* sticks[MEASURED]
    cdef readonly SeasonFinder finder
    cdef readonly long long n, first_row, named_at
    cdef long long seen_at, longest_gap, burst_end
    cdef long long bursts[BURSTS]
    cdef Py_ssize_t lag
    cdef double resolution
    cdef double latest[SPAN + 1]

    # Cached results for the latest value that was scored, so that learning it repeats no work.
    cdef double looked_at, size, raw
    cdef double now[MEASURED]
    cdef double distances[VIEWS]

    cdef int bind(self, list yardsticks) except -1
    cdef double seasonal_residual(self, double value, Py_ssize_t age) noexcept
    cdef Py_ssize_t skipped(self, long long row) noexcept
    cdef double heaviness(self) noexcept
    cdef double steepness(self) noexcept
    cdef double least_unit(self, int view) noexcept
    cdef double fall(self, double value) noexcept
    cdef double combine(self, double* reached, double* distances) noexcept
    cdef void reach(self, Py_ssize_t age, Py_ssize_t slack, double* reached) noexcept
    cdef double discount(self, double total, Py_ssize_t period, Py_ssize_t skipped) noexcept
    cdef double discount_recurring(self, double total, Py_ssize_t skipped) noexcept
    cdef double look(self, double value, long long row) noexcept
    cdef double silence(self, long long row, bint named) noexcept
    cdef int keep(self, double value) except -1
    cdef Py_ssize_t season(self) except -1
    cdef int learn(self, double value, long long row) except -1
