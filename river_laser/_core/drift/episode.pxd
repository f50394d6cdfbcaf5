from river_laser._core.drift.records cimport Episode


cdef bint continues(const Episode* episode, double change_point, double now) noexcept nogil
cdef bint is_new_slope(const Episode* episode, double now) noexcept nogil
cdef bint deserves_alarm(
    Episode* episode, double sign, bint ongoing, double now, double period
) noexcept nogil
cdef bint new_shape_deserves_alarm(Episode* episode, double now, double period) noexcept nogil
