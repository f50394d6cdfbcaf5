from river_laser._core.common.fields cimport Fields
from river_laser._core.table.rules cimport Rules


cdef class Tally(Fields):
    cdef public long long count, elapsed, read_at
    cdef public double held, reading
    cdef public list values
    cdef public object digest

    cdef int add(self, Rules rules, double value, long long instant) except -1
    cdef double result(self, Rules rules) except? -1
