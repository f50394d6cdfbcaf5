from river_laser._core.common.fields cimport Fields
from river_laser._core.table.calendar cimport Calendar


cdef enum:
    GAPS = 32


cdef class Cadence(Fields):
    cdef public long long gaps[GAPS]
    cdef public list silences, walls
    cdef public Calendar calendar
    cdef public long long n, n_exact, longest, span, steps, patience
    cdef public double step, grid
    cdef public bint regular

    cdef long long steps_in(self, long long gap, long long previous, long long wall) except *
    cdef long long steps_on_grid(self, long long gap) except *
    cdef long long stride(self) noexcept
    cdef int note_long(self, long long gap) except -1
    cdef void set_patience(self) noexcept
    cdef int review(self) except -1
