from river_laser._core.common.fields cimport Fields


cdef class TimeJumps(Fields):
    cdef public long long first, newest, reach, lateness, longest, origin, landed, earliest_held
    cdef public long long n_times, n_strays
    cdef public dict held, strays, early
    cdef public list behind
    cdef public bint began_wrongly, went_back

    cdef bint passes(self, long long instant, object key) except -1
    cdef void accept(self, long long instant) noexcept
    cdef bint is_far(self, long long instant) noexcept
    cdef list released_by(self, tuple row)
    cdef int start_again(self) except -1
    cdef list hold_behind(self, tuple row)
    cdef list hold(self, tuple row)
    cdef list jump(self, long long start, long long instant)
    cdef list due(self, long long until)
    cdef list at_the_end(self)
    cdef int drop(self, list rows) except -1
