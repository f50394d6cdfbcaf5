cdef enum Verdict:
    ORDINARY       # an ordinary value: learn it
    OUTLIER       # leave it out
    NEW_LEVEL  # move the model by the screen's offset, and then learn it


cdef struct Screen:
    double run        # how many consecutive values have been outliers
    double errors[3]  # the errors of the latest of those, newest first
    double offset     # how far the stream seems to have moved, or 0


cdef Verdict judge(Screen* screen, double error, double reach, double patience) noexcept nogil
cdef void clear(Screen* screen) noexcept nogil
