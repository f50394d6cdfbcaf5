from river_laser._core.common.stream cimport Stream
from river_laser._core.drift.grouping cimport GroupingStage
from river_laser._core.drift.jumps cimport JumpStage
from river_laser._core.drift.levels cimport Levels
from river_laser._core.drift.records cimport Episode
from river_laser._core.drift.screen cimport ScreenStage
from river_laser._core.drift.seasonal cimport SeasonStage
from river_laser._core.drift.spread cimport SpreadStage
from river_laser._core.drift.stage cimport Outcome, Sample, Scope, Stage
from river_laser._core.drift.trend cimport TrendStage
from river_laser._core.season.finder cimport SeasonFinder


cdef class Chain(Stream):
    cdef readonly bint drift, warning, watches_spread
    cdef readonly long long change_point
    cdef readonly double before, after
    cdef readonly int cause
    cdef readonly SeasonFinder finder

    cdef SeasonStage season
    cdef JumpStage jumps
    cdef GroupingStage grouping
    cdef ScreenStage screen, residual_screen
    cdef TrendStage trend
    cdef SpreadStage spread
    cdef void* stages[7]  # those in use, in order
    cdef int n_stages

    cdef bint guarded, sloping, ongoing
    cdef int direction
    cdef double headroom, now, changed_at
    cdef Scope due  # the restart that an alarm has left for the next value
    cdef Episode episode
    cdef Levels levels
    cdef double* alarms
    cdef Py_ssize_t n_alarms
    cdef bint recording

    cdef Outcome test(self, Sample* sample) except? Outcome.JUMPED nogil
    cdef int restart_test(self, Scope scope) except -1 nogil
    cdef Scope least_scope(self) noexcept nogil

    cdef int link(self) except -1
    cdef int restart(self, Scope scope) except -1 nogil
    cdef Outcome pass_along(self, int first, Sample* sample) except? Outcome.JUMPED nogil
    cdef int take(self, double value, double position) except -1 nogil
    cdef int act_on(self, Outcome outcome, Sample* sample) except -1 nogil
    cdef int conclude(self, Sample* sample, Scope scope) except -1 nogil
    cdef bint outgrows_last(self, double change_point) noexcept nogil
    cdef int raise_alarm(self, double change_point, Scope scope) noexcept nogil
    cdef int relearn(self) except -1 nogil
    cdef int step(self, double value) except -1 nogil
    cdef Py_ssize_t consume(self, const double* values, Py_ssize_t count) except -1 nogil
    cdef int skip(self) except -1 nogil
    cdef dict save(self)
    cdef int restore(self, dict state) except -1
