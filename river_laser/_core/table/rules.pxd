from river_laser._core.common.fields cimport Fields
from river_laser._core.table.calendar cimport Calendar


cdef enum:
    MEAN, SUM, COUNT, MAX, MIN, LAST, RATE, QUANTILE


cdef class Rules(Fields):
    cdef public Calendar every
    cdef public object tzinfo, digest
    cdef public list names, mutes
    cdef public int how
    cdef public bint timed, text, resolved
    cdef public long long lateness, patience, expiry, max_keys
    cdef public long long n_muted, n_long_gaps

    cdef long long muted_until(self, long long start, long long end, long long offset) except *
