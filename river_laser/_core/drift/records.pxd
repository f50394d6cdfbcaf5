# The plain records of the drift detectors.

# What a stream looked like before some point.
cdef struct Past:
    double count
    double noise_count  # the count, or that of the longer regime whose noise it has inherited
    double mean
    double variance
    double correlation_time  # long-run variance / variance, and at least 1
    double dof
    double sparsity  # near 1 while a few excursions make all the variance, then towards 0
    double upper_tail      # the upper tail's size beyond the bulk
    double lower_tail


# A window of the latest values, compared with a Past.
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


cdef enum:
    QUEUE_SIZE = 64


# The values waiting in the outlier screen. The first `ready` of the `count` may be passed on.
cdef struct Queue:
    int count
    int ready
    int opening        # how many values it must gather before it can screen any; 0 once it has
    int departures     # runs of outliers
    double least_reach
    long long seen
    double lows[2]     # of the values passed in this generation, and in the last
    double highs[2]
    double values[64]
    double positions[64]
    double n_wild      # runs of outliers since the opening, and `seen` at the latest
    double wild_at
    double evidence    # that they have become more frequent, and the position at which it began
    double since


# The last four values.
cdef struct Latest:
    long long count
    double values[4]


# A least-squares line through values, by position.
cdef struct Trend:
    double count
    double mean_position
    double mean
    double position_squares
    double slope
    double typical     # the exponentially weighted mean absolute residual


# A segment's cumulative sums up to one value, and that value both centred and raw.
cdef struct Mark:
    double total
    double squares
    double products    # of each value with the one before
    double value
    double raw
    double position


cdef enum:
    N_SCALES = 8


# The statistics of the sums of 8, 16, 32, ... consecutive innovations.
cdef struct Scales:
    long long count
    double sums[8]
    double counts[8]
    double squares[8]
    double ratios[8]
    double cubes
    double skew


# Centred sums over the pairs of a value and the one before it.
cdef struct Pairs:
    double count
    double later_mean
    double earlier_mean
    double later_squares
    double earlier_squares
    double products


# A prior for the autocorrelation, from earlier segments: its mean and its precision.
cdef struct Prior:
    double rho
    double precision


# How a stream's values reach the detector.
cdef enum:
    SINGLY = 0
    IN_BLOCKS = 1
    IN_CYCLES = 2


# The runs of equal values, and the grouping that they call for.
cdef struct Runs:
    int grouping
    bint wants_cycles  # nothing is taken out of the stream, so its two values can be told apart
    bint eager         # the detector needs help with lone events and even runs too
    double last
    double run
    double last_run
    double n_runs
    double mean_run
    double mean_square
    double mean_shorter  # of two runs in a row: near 1 if events come alone
    double longest       # of the runs
    double rest          # a run that is longer than all since it together, or 0
    double rest_sign     # of the move that ended it
    double since         # the values since it,
    double n_since       # and their runs
    double threshold     # the log evidence that a change needs
    double move          # the typical size of a change of value
    double pair[2]       # the first two values
    double side_runs[2]  # the mean runs of the lower of them, and of the higher
    double n_others      # the runs of any other value
    double ended         # what the latest cycle gives, or NaN
    long long n_cycles
    long long n_unsent   # of the latest cycles, which came before the stream went by cycles
    double cycles[32]
    double block         # its length, or the usual one of a cycle
    double misfits       # the latest blocks for which that was too long
    double filled
    double mean
    double start         # the position of the first value in the block or cycle


cdef enum:
    N_GAPS = 3


# The medians of the latest blocks of four values, and how far such medians have been apart.
cdef struct Jumps:
    long long count    # values since the last change
    double n_batches
    double factor      # how many times the record a jump must be
    double records[3]
    double waiting[3]  # the last batch's, which may hold the start of a jump
    double fresh[3]
    double medians[32]
    double values[128]
    double positions[128]


# The latest change, and the run of changes that it belongs to.
cdef struct Episode:
    double sign
    double found_at
    double began_at
    double n_alarms    # raised since a whole seasonal cycle passed without a change
    double unsettled_at
