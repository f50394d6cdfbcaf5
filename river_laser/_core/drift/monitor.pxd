from river_laser._core.common.stream cimport Stream
from river_laser._core.drift.records cimport Screen, Trend
from river_laser._core.season.profile cimport Season


cdef class Monitor(Stream):
    cdef readonly bint drift, warning
    cdef readonly long long change_point
    cdef int direction, opening
    cdef double position
    cdef Season season
    cdef bint sloping, watches_spread, plain
    cdef Screen screens[2]
    cdef Trend trend
    cdef double latest[4]
    cdef long long n_latest
    cdef double* alarms
    cdef Py_ssize_t n_alarms
    cdef bint recording

    cdef int restart(self) except -1 nogil
    cdef bint keeps_new_level(self) noexcept nogil
    cdef bint restarts_freely(self) noexcept nogil
    cdef int observe(self, double value) except -1 nogil
    cdef int start_afresh(self) except -1 nogil
    cdef double detrended(self, double value, double position) noexcept nogil
    cdef double deviation(self, double value) noexcept nogil
    cdef int pass_on(self, double value) except -1 nogil
    cdef int conclude(self, double shift, double change_point) except -1 nogil
    cdef Py_ssize_t consume(self, const double* values, Py_ssize_t count) except -1 nogil
    cdef int skip(self) except -1 nogil
    cdef dict save(self)
    cdef int restore(self, dict state) except -1
