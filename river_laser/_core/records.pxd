# Constants and plain records. They stand apart so that each module imports them by name.

ctypedef const double[::1] Values


# Bandwidth rules.
cdef enum:
    ADAPTIVE = 0
    PAPER = 1
    POWER = 2
    PILOT = 3
    BLOCKS = 4
    SPAN_LIMIT = 10000000


# The optimal span is span_factor * (kappa**2 * n)**(1 / (2q + 1)), and the taper likewise; the
# power rule is span_factor * n**span_power.
cdef struct Rule:
    int kind
    double span_factor
    double span_power
    double taper_factor
    double taper_power
    double size  # the pilot sample's length, or the blocks' constant A


# The two windows that run side by side.
cdef enum:
    MAIN = 0
    ANCILLARY = 1


cdef struct Lane:
    long long span
    long long shadow_span
    bint growing
    bint shadowing


# What a lane does next. Counts are those of the value that an event comes before.
cdef struct Plan:
    long long target
    double taper
    long long reset_at
    long long reset_span
    long long rebuild_at


cdef enum:
    MAX_ORDERS = 10
    # The sums kept for each order, as offsets; each is followed by the second lane's.
    WINDOW = 0    # the window's weighted sum
    SHADOW = 2    # the same for the part of the window that outlives the next reset
    MASS = 4      # the sum of the window's weights
    PRODUCTS = 6  # over the stream: value times WINDOW
    LINEAR = 8    # over the stream: value times MASS, plus WINDOW
    PAIRS = 10    # over the stream: MASS
    STRIDE = 12


# A long-run variance and its degrees of freedom.
cdef struct Spread:
    double variance
    double dof


# What a stream looked like before some point. From here on all fields are doubles, so that a
# level pickles as a list of numbers.
cdef struct Past:
    double count
    double experience  # the count, or that of the longer regime whose noise it has inherited
    double mean
    double variance
    double duration  # the correlation time: long-run variance over variance, at least 1
    double dof
    double sparsity  # near 1 while a few excursions make all the variance, then towards 0
    double rise      # the upper tail's size beyond the bulk
    double fall


# The latest values, against a Past.
cdef struct Window:
    double length
    double shift
    double variance
    double usual_square  # the mean squared shift of earlier windows of this length


# A run of consecutive values.
cdef struct Block:
    double mean
    double variance
    double position          # of its first value in the stream
    double usual_squares[2]  # its level's, at its end
    Past past


# The latest blocks of one size, and the windows of four and of six of them.
cdef struct Level:
    double count
    double checks[2]
    double usual_squares[2]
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
    double size
    double offers
    double height
    Corner lowest
    Corner corners[32]


# A recent value, and the sum of the clipped deviations up to it.
cdef struct Entry:
    double value
    double total
    double withheld


cdef enum:
    MAX_LAG = 32
    RUN = 64


# Sums at lags 0 to MAX_LAG over one series. `values` has the MAX_LAG values last summed, of which
# the latest `known` exist, and then those that are `waiting`.
cdef struct Lags:
    double known
    double waiting
    double values[96]
    double products[33]
    double linear[33]  # the sum of both members of each pair
    double pairs[33]
