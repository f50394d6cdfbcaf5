from river_laser._core.variance.records cimport Estimate


cdef enum:
    MOST_MARKS = 64


cdef Estimate checked_by_blocks(
    const double* counts, const double* totals, int size, Estimate own, bint* growing
) noexcept nogil
