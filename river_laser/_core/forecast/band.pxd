cimport cython

from river_laser._core.stages.opening cimport OPENING
from river_laser._core.stages.screen cimport Screen


cdef enum:
    SHIFTS = 9   # the terms of the band's middle
    FIXED = 5    # the terms of its log scale that come from the row,
    SCALES = 9   # and with those from recent errors


# The band's state: all that a band depends on, apart from its row and its seasonal phase.
cdef struct BandState:
    double shifts[SHIFTS]
    double scales[SCALES]
    double offset          # a new level that the first stage has yet to reach
    double level           # the log of the errors' size
    double residuals[3]    # of the first stage: the last two, and their weighted mean
    double relative[2]     # the last divided by its row's scale, and a weighted mean of those
    double volatility[3]   # weighted means of the errors, each divided by its row's scale
    double log_width       # the mean of the first stage's
    double mean            # and of its prediction,
    double deviation       # with their mean deviation
    double reaches[2][2]   # below and above, in scales: for complete rows, and for incomplete ones


# One row's band, and the terms that it was made from.
cdef struct Proposal:
    double shifts[SHIFTS]
    double scales[SCALES]
    double own_scale
    double scale
    double shift
    double middle
    double edges[2]


@cython.final
cdef class Band:
    cdef readonly long long n, n_rows
    cdef double taus[2]
    cdef double bounds[2]
    cdef double opening[OPENING]
    cdef double shift_inverse[SHIFTS * SHIFTS]
    cdef double scale_inverse[SCALES * SCALES]
    cdef double highest_level, n_wild, mean_weight
    cdef double shifted_at, calm_residual, calm_scale
    cdef Screen screen
    cdef BandState belief, calm
    cdef BandState* earlier
    cdef Py_ssize_t n_earlier
    cdef Py_ssize_t period, longest
    cdef double* seasonal

    cdef int keep_states(self, Py_ssize_t count) except -1
    cdef double residual_before(self, long long row, Py_ssize_t lag, Py_ssize_t late) noexcept
    cdef void scale_row(self, BandState* belief, double* first, long long row, Proposal* out) noexcept
    cdef void propose(
        self, BandState* belief, double* first, long long row, Py_ssize_t late, Proposal* out
    ) noexcept
    cdef void open_with(self, double* first, double y) noexcept
    cdef void correct(self, Proposal* made, double* first, double y, double pace) noexcept
    cdef void remember(self, Proposal* made, double* first, double y) noexcept
    cdef void follow_level(self, Proposal* made, double residual) noexcept
    cdef void end_row(self, double residual) noexcept
