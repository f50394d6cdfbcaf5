from river_laser._core.drift.records cimport Screen


cdef void open_screen(Screen* screen, int opening) noexcept nogil
cdef void offer_value(Screen* screen, double value, double position) noexcept nogil
cdef void pop_value(Screen* screen) noexcept nogil
cdef void note_value(Screen* screen, double value) noexcept nogil
cdef bint is_sound(const Screen* screen) noexcept nogil


cdef enum:
    # The range is that of the last one or two generations of this many values.
    GENERATION = 256


# Whether a value can go straight through. Most can, so this is the detectors' hot path.
cdef inline bint passes(Screen* screen, double value) noexcept nogil:
    if screen.count or not screen.lows[0] <= value <= screen.highs[0] or screen.opening:
        return False
    if (screen.seen + 1) % GENERATION == 0:
        return False
    screen.seen += 1
    return True
