from river_laser._core.drift.records cimport Mark, Pairs, Prior


cdef Pairs pairs_between(const Mark* first, const Mark* last, double count) noexcept nogil
cdef double fit_noise(const Pairs* pairs, const Prior* prior, double* rho) noexcept nogil
cdef double step_gain(
    const Pairs* before, const Pairs* after, double earlier, double later, double rho,
    double* shift, double* lasting,
) noexcept nogil


# The sum of the squared innovations, about their mean.
cdef inline double residual_squares(const Pairs* pairs, double rho) noexcept nogil:
    return max(pairs.later_squares + rho * (rho * pairs.earlier_squares - 2 * pairs.products), 0.0)
