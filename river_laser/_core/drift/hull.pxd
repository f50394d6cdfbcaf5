from river_laser._core.drift.records cimport Corner, Hull


cdef void extend(Hull* hull, Corner point) noexcept nogil
cdef double likeliest_rise(Hull* hull, Corner end) noexcept nogil
cdef void shrink_hull(Hull* hull, int bits) noexcept nogil


# The hull gets the lowest of every 16 points. `step` is the value's excess over the mean. The
# choice is made without a branch, which the CPU would mispredict on noisy data.
cdef inline void offer(Hull* hull, Corner point, double step) noexcept nogil:
    cdef double lower = (hull.height + step <= 0) | (hull.offers == 0)
    hull.height = (1 - lower) * (hull.height + step)
    hull.lowest.count += lower * (point.count - hull.lowest.count)
    hull.lowest.total = lower * point.total + (1 - lower) * hull.lowest.total
    hull.lowest.position += lower * (point.position - hull.lowest.position)
    hull.offers += 1
    if hull.offers == 16:
        extend(hull, hull.lowest)
        hull.offers = 0
