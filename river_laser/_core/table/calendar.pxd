from river_laser._core.common.fields cimport Fields
from river_laser._core.table.zone cimport Zone


cdef enum:
    FIXED, WORKING_DAYS, MONTHS


# A slot's number on the local clock, its first instant, and the first instant after it.
cdef struct Slot:
    long long number
    long long start
    long long end


cdef class Calendar(Fields):
    cdef public int unit, weekdays, day
    cdef public long long count
    cdef public double step

    cpdef long long number_of(self, long long wall) except *
    cpdef long long start_of(self, long long number) except *
    cpdef long long date_in(self, long long month) except *
    cpdef Slot slot_at(self, Zone zone, long long instant, long long earliest) except *
    cpdef long long label_of(self, Zone zone, Slot slot) except *
    cpdef bint is_open(self, long long wall) except -1
    cpdef long long after(self, long long wall, long long ahead) except *
    cpdef long long open_for(self, long long wall, long long length) except *
    cpdef tuple periods(self)


cpdef Calendar inferred(list walls, double step, bint final=*)
