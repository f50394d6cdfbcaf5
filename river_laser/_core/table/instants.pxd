# FOREVER is beyond any instant or length of time, and far enough from overflow for sums of two.
# MONTH is the mean month of the Gregorian calendar.
cdef extern from *:
    """
    #define FOREVER (1LL << 61)
    #define NEVER (-FOREVER)
    #define SECOND 1000000LL
    #define HOUR (3600 * SECOND)
    #define DAY (24 * HOUR)
    #define MONTH (2629746 * SECOND)
    """
    const long long FOREVER, NEVER, SECOND, HOUR, DAY, MONTH
