from river_laser._core.common.fields cimport Fields
from river_laser._core.table.time_jumps cimport TimeJumps
from river_laser._core.table.rules cimport Rules
from river_laser._core.table.runs cimport Columns
from river_laser._core.table.series cimport Series


cdef class Router(Fields):
    cdef public object judge
    cdef public Rules rules
    cdef public TimeJumps leaps
    cdef public long long now, previous, arrived, order, number, forgotten_until
    cdef public long long n, n_late, n_repeated, n_evicted, n_expired, n_seen, n_unordered
    cdef public long long n_duplicates
    cdef public bint crowded, keeps_repeats
    cdef public dict series, gone, pending
    cdef public list waiting, deadlines, touched

    cdef long long next_order(self) noexcept
    cdef bint is_plain(self) except -1
    cdef Py_ssize_t take_run(self, list known, Columns table, Py_ssize_t start, Py_ssize_t stop) except -1
    cdef long long deadline_of(self, Series series) except *
    cdef int touch(self, Series series) except -1
    cdef Series series_of(self, object key)
    cdef bint has_seen(self, long long instant, object key, long long digest) except -1
    cdef void count(self, long long instant) noexcept
    cdef int check_timestamp(self, tuple row) except -1
    cdef int discard(self, Series series) except -1
    cdef int arrive(self, tuple row) except -1
    cdef int release(self, long long until) except -1
    cdef int take_tuple(self, tuple row) except -1
    cdef int take(self, Series series, long long instant, long long offset, const double* values, object cells, long long digest) except -1
    cdef long long silence_due(self, Series series) except *
    cdef int watch(self, Series series) except -1
    cdef int move_clock(self, long long now) except -1
    cdef bint check_idle(self, Series series, long long now) except -1
    cdef int forget(self, Series series, long long now) except -1
    cdef list findings(self)
