from river_laser._core.table.series cimport Series


cdef int schedule(list heap, Series series, long long deadline) except -1
cdef int cancel(list heap, Series series) except -1
