from river_laser._core.common.fields cimport Fields


cdef class Ledger(Fields):
    cdef public long long first, last, n_last, n_had
    cdef public long long hole_start, hole_end, detour_start, detour_end
    cdef public long long mark, n_at_mark, earlier_first, n_earlier, n_old
    cdef public bint met_mark
    cdef public long long digest
    cdef public list digests
    cdef public dict at_mark

    cdef int note(self, long long instant, long long digest) except -1
    cdef void rewind(self) noexcept
    cdef int begin(self) except -1
    cdef bint has_seen(self, long long instant, long long far, long long digest) except -1
    cdef long long finish(self) noexcept
