from river_laser._core.drift.records cimport Holding


cdef bint end_run(Holding* holding, double value) noexcept nogil
cdef bint fill_group(Holding* holding, double* value, double* position) noexcept nogil
cdef bint awakening(Holding* holding) noexcept nogil
cdef bint regroup(Holding* holding) noexcept nogil


# Whether the grouping has changed. Most streams never repeat a value, and end here.
cdef inline bint note_run(Holding* holding, double value) noexcept nogil:
    if value == holding.last:
        holding.run += 1
        return False
    if holding.run == 1 and holding.mean_run == 1 and holding.n_runs >= 32 and not holding.rest:
        holding.last = value
        return False
    return end_run(holding, value)
