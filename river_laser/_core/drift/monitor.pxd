from river_laser._core.common.stream cimport Stream
from river_laser._core.drift.levels cimport Levels
from river_laser._core.drift.records cimport Event, Holding, Jumps, Screen, Trend
from river_laser._core.season.finder cimport SeasonFinder
from river_laser._core.season.profile cimport Season


cdef class Monitor(Stream):
    cdef readonly bint drift, warning
    cdef readonly long long change_point
    cdef readonly double before, after
    cdef Levels levels
    cdef int direction, opening
    cdef double position, now, changed_at
    cdef readonly SeasonFinder finder
    cdef bint guarded, abrupt, ongoing
    cdef Holding holding
    cdef Jumps jumps
    cdef Event event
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
    cdef double deviation(self, double value) noexcept nogil
    cdef int forget(self) except -1 nogil
    cdef int set_season(self, tuple periods) except -1
    cdef void open_screens(self) noexcept nogil
    cdef int start_over(self) except -1 nogil
    cdef int take(self, double value, double position) except -1 nogil
    cdef void keep_level(self, double value) noexcept nogil
    cdef int replay_cycles(self) except -1 nogil
    cdef void mind_the_gap(self, double position) noexcept nogil
    cdef double deseasoned(self, double value) except? -1 nogil
    cdef bint has_jumped(self) except -1 nogil
    cdef int pass_on(self, double value, double position) except -1 nogil
    cdef bint is_known(self, double sign, double change_point) noexcept nogil
    cdef bint is_sliding(self) noexcept nogil
    cdef bint follows_closely(self, double change_point) noexcept nogil
    cdef int raise_alarm(self, double change_point) noexcept nogil
    cdef void add_mean_of_season(self) noexcept
    cdef int relearn(self) except -1 nogil
    cdef int step(self, double value) except -1 nogil
    cdef int conclude(self, double shift, double change_point) except -1 nogil
    cdef Py_ssize_t consume(self, const double* values, Py_ssize_t count) except -1 nogil
    cdef int skip(self) except -1 nogil
    cdef dict save(self)
    cdef int restore(self, dict state) except -1
