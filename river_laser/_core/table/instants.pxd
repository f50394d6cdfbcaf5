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


# The day on which a month begins. Both are counted from January 1970. Years are taken to begin in
# March, which puts the leap day last and gives every five months 153 days. Adding 400,000 years
# (146,097,000 days) keeps the numbers positive, so that C's division rounds down.
cdef inline long long first_day(long long month) noexcept nogil:
    cdef long long months = month - 2 + 12 * 401_970
    cdef long long year = months // 12
    cdef long long days = 365 * year + year // 4 - year // 100 + year // 400
    return days + (153 * (months % 12) + 2) // 5 - 719_468 - 146_097_000
