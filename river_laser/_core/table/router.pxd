from river_laser._core.common.fields cimport Fields
from river_laser._core.table.leaps cimport Leaps
from river_laser._core.table.series cimport Series


cdef class Router(Fields):
    cdef public object judge
    cdef public str how
    cdef public bint timed
    cdef public long long every, lateness, patience, expiry, max_keys
    cdef public long long now, previous, order, n_believed
    cdef public long long n, n_late, n_repeated, n_evicted, n_expired
    cdef public Leaps leaps
    cdef public dict series
    cdef public list names, waiting, deadlines, touched

    cdef long long next_order(self) noexcept
    cdef long long patience_with(self, Series series) except *
    cdef Series series_of(self, object key)
    cdef int take_untimed(self, tuple row) except -1
    cdef int arrive(self, tuple row) except -1
    cdef int release(self, long long until) except -1
    cdef bint is_spent(self, Series series, long long instant, long long offset, tuple values) except -1
    cdef int take(self, Series series, tuple row) except -1
    cdef int move_clock(self, long long now) except -1
    cdef int watch(self, Series series) except -1
    cdef bint check_idle(self, Series series, long long now) except -1
    cdef int forget(self, Series series) except -1
    cdef list findings(self)
