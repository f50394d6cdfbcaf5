# Beyond any instant or length of time, and far enough from overflow for sums of two.
cdef extern from *:
    """
    #define FOREVER (1LL << 61)
    #define NEVER (-FOREVER)
    #define SECOND 1000000LL
    #define HOUR (3600 * SECOND)
    #define DAY (24 * HOUR)
    """
    const long long FOREVER, NEVER, SECOND, HOUR, DAY
