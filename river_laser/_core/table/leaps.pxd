from river_laser._core.common.fields cimport Fields


cdef class Leaps(Fields):
    cdef public long long newest, reach, n_strays
    cdef public tuple held

    cdef list believed(self, tuple row)
    cdef tuple accepted(self, tuple row)
    cdef list settled(self, long long now)
