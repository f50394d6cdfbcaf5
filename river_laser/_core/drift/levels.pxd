cdef enum:
    TIERS = 6
    CELLS = 64


# Means of the latest values, and of ever longer blocks of them, each in a ring. `count` is the
# next position, and the present level began at `start`.
cdef struct Levels:
    double means[TIERS * CELLS]
    float weights[TIERS * CELLS]
    double previous
    long long count
    long long start


cdef void note_value(Levels* levels, double value, long long position, bint spread) noexcept nogil
cdef double level_between(Levels* levels, long long start, long long stop) noexcept nogil
