# What turns a windowed sum into a variance that an interval can use.

from libc.math cimport sqrt

from river_laser._core.variance.records cimport Estimate


# The estimate, raised to the smallest that n values can distinguish from zero.
cdef inline double resolved(double plain, double tapered, double n) noexcept nogil:
    return max(tapered, plain / sqrt(n + 1))


# Makes up for the variance that an estimated mean takes away.
cdef inline Estimate inflated(double variance, double dof) noexcept nogil:
    return Estimate(variance * (dof + 1) / dof, dof)


# Each of n values is paired with `width` on average. The taper causes the downward bias, so the
# untapered sum is used when it is larger.
cdef inline Estimate corrected(
    double plain, double tapered, double untapered, double n, double width, bint known_mean
) noexcept nogil:
    cdef double variance = max(resolved(plain, tapered, n), untapered)
    if known_mean:
        return Estimate(variance, n / width)
    return inflated(variance, max(n / width - 1, 1.0))
