# The constants and plain records of the variance estimators.

# Bandwidth rules.
cdef enum:
    ADAPTIVE = 0
    PAPER = 1
    POWER = 2
    PILOT = 3
    BLOCKS = 4
    CUBE_ROOT = 5
    SPAN_LIMIT = 10000000


# The optimal span is span_factor * (kappa**2 * n)**(1 / (2q + 1)), and the taper likewise; the
# power rule is span_factor * n**span_power.
cdef struct Rule:
    int kind
    double span_factor
    double span_power
    double taper_factor
    double taper_power
    double size  # the pilot's length, the blocks' constant A, or the cube root's factor
    double slide_limit  # a wider window ramps, with phi = 2, and keeps no values; 0 for no limit
    double ramp_span    # what that change multiplies the best span by,
    double ramp_taper   # and the best taper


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
    PRODUCTS = 6  # summed over the stream: value times WINDOW
    LINEAR = 8    # summed over the stream: value times MASS, plus WINDOW
    PAIRS = 10    # summed over the stream: MASS
    STRIDE = 12


# A long-run variance and its degrees of freedom.
cdef struct Estimate:
    double variance
    double dof


cdef enum:
    MAX_LAG = 32
    RUN = 64


# Sums at lags 0 to MAX_LAG over one series. `values` has the MAX_LAG values last summed, of which
# the latest `known` exist, and then those that are `waiting`.
cdef struct Lags:
    int known
    int waiting
    double values[96]
    double products[33]
    double linear[33]  # the sum of both members of each pair
    double pairs[33]


# For a matrix: the latest row's span and shadow span, and the steps until the next rebuild.
cdef struct Place:
    long long span
    long long shadow_span
    long long due
