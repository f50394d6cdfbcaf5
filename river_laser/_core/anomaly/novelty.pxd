from river_laser._core.common.stream cimport Stream
from river_laser._core.anomaly.traces cimport TRACES, Traces

cdef enum:
    VIEWS = 9
    BLOCKS = 32


cdef class Novelty(Stream):
    cdef Traces traces
    cdef double block_distances[VIEWS][BLOCKS]
    cdef double usual[VIEWS]
    cdef long long measured

    # What follows from the latest value that was looked at, so that learning it costs no new scan.
    cdef bint looked
    cdef double looked_at
    cdef double latest[TRACES]
    cdef double distances[VIEWS]
    cdef double sizes[VIEWS]

    cdef void look(self, double value) noexcept nogil
    cdef void look_through(self, int view) noexcept nogil
    cdef double unit(self, int view, double deviation) noexcept nogil
    cdef Py_ssize_t consume(self, const double* values, Py_ssize_t count) except -1 nogil
    cdef void review(self) noexcept nogil
    cdef dict save(self)
    cdef int restore(self, dict state) except -1
