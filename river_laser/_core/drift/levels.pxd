from libc.math cimport NAN, fabs, isfinite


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


cdef void close_blocks(Levels* levels, long long position) noexcept nogil
cdef double level_between(Levels* levels, long long start, long long stop) noexcept nogil


# Store a value, or with `spread` its absolute change. This runs for every value.
cdef inline void note_value(
    Levels* levels, double value, long long position, bint spread
) noexcept nogil:
    if spread and isfinite(value):
        # Between independent normal values, the mean step is 1.128 standard deviations.
        value, levels.previous = fabs(value - levels.previous) / 1.128, value
        value = value if position else NAN
    if not position & 7 and position:
        close_blocks(levels, position)
    levels.means[position & (CELLS - 1)] = value if isfinite(value) else 0
    levels.weights[position & (CELLS - 1)] = isfinite(value) != 0
    levels.count = position + 1
