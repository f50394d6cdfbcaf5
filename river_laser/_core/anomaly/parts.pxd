cdef enum:
    # The views come first, since they are also places in arrays.
    VALUE, MEAN, SEASON, STEP, SPREAD, FALL
    RECENT, PADDING, SPARSE, RESOLUTION, WILD, LASTING, HEAVY_TAIL, ROUNDS, SCHEDULE, YOUNG, STEEPNESS
    SHAPE_4, SHAPE_16, SHAPE_64, RESIDUAL, ROW, DEPENDENCE


cdef bint uses(int part) noexcept nogil
