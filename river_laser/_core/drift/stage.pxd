# One value on its way along the chain, and the change that it revealed, if any.
cdef struct Sample:
    double value         # NaN if there is none
    double position      # its index in the stream, or that of the first value in its group
    double raw           # the value as it came
    double level         # the value minus its seasonal component
    double shift         # of a change, of which only the sign counts
    double change_point
    int cause


# What has changed. The public names are in `chain.CAUSES`.
cdef enum:
    MEAN = 0
    SLOPE = 1
    SHAPE = 2


# What a stage, or the test at the end of the chain, reports about a sample.
cdef enum Outcome:
    PASSED     # it goes on to the next stage
    HELD       # it goes no further for now, but `release` may have others that do
    WIDENED    # outliers have proved to be part of the stream
    REGROUPED  # the values are grouped in a new way
    RESHAPED   # the seasonal pattern has changed
    SHIFTED    # a change, and the values since it can start the next segment
    JUMPED     # a change, and the values since it are of no use


# How much a restart forgets. Each includes those above it.
cdef enum Scope:
    OLD_LEVEL  # the values before the change
    LEVEL      # all values that have reached the test
    QUEUES     # and those on their way
    NOISE      # and what has been learnt of the noise


cdef class Stage:
    cdef Outcome take(self, Sample* sample) except? JUMPED nogil
    cdef bint release(self, Sample* sample) noexcept nogil
    cdef void restart(self, Scope scope) noexcept nogil
