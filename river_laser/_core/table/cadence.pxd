from river_laser._core.common.fields cimport Fields


cdef enum:
    GAPS = 32


cdef class Cadence(Fields):
    cdef public long long gaps[GAPS]
    cdef public list silences
    cdef public long long n, longest, span, steps, patience
    cdef public double step, grid
    cdef public bint regular

    cdef long long steps_in(self, long long gap) except *
    cdef int note_long(self, long long gap) except -1
    cdef void set_patience(self) noexcept
    cdef int review(self) except -1
