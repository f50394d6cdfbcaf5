cimport cython


cdef enum:
    # A view is one statistic of a series. There are three nearest-neighbour distances (shapes), and
    # the residual of an autoregression of order ORDER.
    SHAPES = 3
    VIEWS = 4
    ORDER = 32
    WIDTH = ORDER + 1
    SQUARE = ORDER * ORDER
    # This many first values set the origin and the unit together.
    OPENING = 32


@cython.final
cdef class Patterns:
    cdef float* past
    cdef float* gaps
    cdef Py_ssize_t memory, capacity, newest, clips
    cdef readonly long long n
    cdef public long long named_at
    cdef double origin, unit, mean, variance, lagged, noise
    cdef bint provisional
    cdef double opening[OPENING]
    cdef double cleaned[WIDTH]
    cdef double weights[ORDER]
    cdef double sums[WIDTH * WIDTH]
    cdef double squares[VIEWS]

    cdef int reserve(self, Py_ssize_t capacity) except -1
    cdef double scaled(self, double value) noexcept
    cdef double predicted(self) noexcept
    cdef void see(self, double z, long long n, bint keep, double* views) noexcept
    cdef void look(self, double value, double* views) noexcept
    cdef int learn(self, double value) except -1
    cdef int open(self) except -1
    cdef int advance(self, double z, long long n) except -1
    cdef void regress(self, double z, double rate) noexcept
    cdef void refit(self) noexcept
    cdef void rescale(self) noexcept
    cdef double autocorrelation(self) noexcept
