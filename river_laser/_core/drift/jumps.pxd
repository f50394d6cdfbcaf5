from river_laser._core.drift.records cimport Jumps


cdef double find_jump(Jumps* jumps, double move, double* change_point) noexcept nogil
cdef void cut_jumps(Jumps* jumps, bint learn) noexcept nogil


# Whether a block of four is full.
cdef inline bint note_level(Jumps* jumps, double value, double position) noexcept nogil:
    jumps.values[jumps.count & 127] = value / 4
    jumps.positions[jumps.count & 127] = position
    jumps.count += 1
    return jumps.count & 3 == 0
