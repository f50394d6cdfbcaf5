from river_laser._core.common.fields cimport Fields


cdef class Zone(Fields):
    cdef public object tzinfo
    cdef public long long offset, before, changed_at
    cdef long long cached_from, cached_until, cached

    cdef int note(self, object tzinfo, long long previous, long long instant, long long offset) except -1
    cpdef long long offset_at(self, long long instant) except *
    cpdef long long instant_of(self, long long wall) except *
    cdef long long change_between(self, long long low, long long high) except *
