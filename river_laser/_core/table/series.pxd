from river_laser._core.common.fields cimport Fields
from river_laser._core.table.cadence cimport Cadence


# A row's place in the order of events, or 0 if it must raise none; its instant; its offset.
cdef struct Stamp:
    long long order
    long long instant
    long long offset


cdef class Series(Fields):
    cdef public object key, judge
    cdef public str how
    cdef public Cadence cadence
    cdef public long long every, last, offset, owed, heard, seen_at, n_seen
    cdef public double step
    cdef public bint silent, watched
    cdef public tuple values, closed, closed_values
    cdef public list slot, rows, found
    cdef public bytearray stamps

    cdef int append(self, tuple values, Stamp stamp) except -1
    cdef int take(self, list names, Stamp stamp, tuple values) except -1
    cdef int place(self, list names, Stamp stamp, tuple values, long long steps, double step) except -1
    cdef int fill(self, Stamp stamp, Py_ssize_t width, long long lost) except -1
    cdef tuple slot_of(self, long long instant, long long offset)
    cdef int gather(self, list names, Stamp stamp, tuple values) except -1
    cdef bint is_cut_short(self, long long now) except -1
    cdef int close(self, list names, long long order, long long now, bint short=*) except -1
    cdef int learn(self, list names) except -1
