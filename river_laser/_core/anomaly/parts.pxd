cdef enum:
    # The views come first, because they are also array indices.
    VALUE, MEAN, SEASON, STEP, SPREAD, FALL
    RECENT, PADDING, SPARSE, RESOLUTION, OUTLIERS, LASTING, HEAVY_TAIL, CYCLES, SCHEDULE, YOUNG
    STEEPNESS
    SHAPE_4, SHAPE_16, SHAPE_64, RESIDUAL, ROW, DEPENDENCE


cdef bint uses(int part) noexcept nogil
