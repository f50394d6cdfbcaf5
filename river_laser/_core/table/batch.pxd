from river_laser._core.common.fields cimport Fields


# A row's position in the order of events, and its time. `scale` is the factor that converted a
# total to a slot of the usual length. A quiet row, such as one that fills a gap, raises no event.
cdef struct Stamp:
    long long order
    long long instant
    long long offset
    double scale
    bint quiet


cdef class Batch(Fields):
    cdef public bytearray numbers, stamps
    cdef public list cells
    cdef public Py_ssize_t count, width

    cdef int append(self, const double* values, object cells, Stamp* stamp) except -1
    cdef int repeat(self, double value, Py_ssize_t times) except -1
    cdef int make_room(self, Py_ssize_t more) except -1
