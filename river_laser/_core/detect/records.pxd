# The plain records of the monitors and scorers.

# What a stream looked like before some point.
cdef struct Past:
    double count
    double noise_count  # the count, or that of the longer regime whose noise it has inherited
    double mean
    double variance
    double correlation_time  # the correlation time: long-run variance over variance, at least 1
    double dof
    double sparsity  # near 1 while a few excursions make all the variance, then towards 0
    double upper_tail      # the upper tail's size beyond the bulk
    double lower_tail


# The latest values, against a Past.
cdef struct Window:
    double length
    double shift
    double variance
    double mean_square  # the mean squared shift of earlier windows of this length


# A run of consecutive values.
cdef struct Block:
    double mean
    double variance
    double position          # of its first value in the stream
    double mean_squares[2]  # its level's, at its end
    Past past


# The latest blocks of one size, and the windows of four and of six of them.
cdef struct Level:
    long long count
    double checks[2]
    double mean_squares[2]
    double margin
    Block blocks[8]


cdef enum:
    MAX_CORNERS = 32


# The sum of the first `count` values, and the position in the stream that follows them.
cdef struct Corner:
    double count
    double total
    double position


# Of the latest few points, only the lowest is kept for the hull. `height` is measured from it.
cdef struct Hull:
    int size
    int offers
    double height
    Corner lowest
    Corner corners[32]


# A recent value, and the sum of the clipped deviations up to it.
cdef struct Entry:
    double value
    double total
    double withheld
