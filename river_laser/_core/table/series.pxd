from river_laser._core.common.fields cimport Fields
from river_laser._core.table.batch cimport Batch, Stamp
from river_laser._core.table.cadence cimport Cadence
from river_laser._core.table.calendar cimport Calendar, Slot
from river_laser._core.table.ledger cimport Ledger
from river_laser._core.table.rules cimport Rules
from river_laser._core.table.zone cimport Zone


cdef class Series(Fields):
    cdef public object key, judge, cells
    cdef public Rules rules
    cdef public Cadence cadence
    cdef public Calendar calendar
    cdef public Zone zone
    cdef public Ledger ledger
    cdef public Batch batch
    cdef public Slot slot, closed
    cdef public long long first, last, offset, owed, stride, heard, silent_at, deadline, place
    cdef public bint is_open, on_wall_clock, stamped, touched, forgotten
    cdef public bytearray latest
    cdef public list tallies, found
    cdef public tuple periods, closed_values

    cdef double* row(self) except NULL
    cdef bint repeats(self, const double* values, object cells) except -1
    cdef int take(self, Stamp* stamp, const double* values, object cells) except -1
    cdef int note_run(self, long long count, const double* latest) except -1
    cdef int append(self, Stamp* stamp, const double* values, object cells) except -1
    cdef int move_clocks(self, Stamp* stamp) except -1
    cdef int follow(self, Calendar calendar) except -1
    cdef int put(self, Stamp* stamp, const double* values, object cells, long long steps) except -1
    cdef long long shortened(self, long long lost, bint zeros) except *
    cdef int fill(self, Stamp* stamp, long long lost) except -1
    cdef int tally(self, const double* values, long long instant) except -1
    cdef int gather(self, Stamp* stamp, const double* values) except -1
    cdef bint is_total(self) except -1
    cdef bint lacks_rows(self, long long length, double steps) except -1
    cdef bint is_cut_short(self, long long now) except -1
    cdef double scale_of(self, Slot slot) except -1
    cdef int close(self, long long order, long long now, bint final=*) except -1
    cdef int close_empty(self, long long order, long long now) except -1
    cdef int end_slots(self, long long order, long long now, bint final) except -1
    cdef int rewind(self, long long order) except -1
    cdef int learn(self) except -1
