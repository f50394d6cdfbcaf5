from river_laser._core.common.fields cimport Fields


cdef class Part(Fields):
    pass


# Update an exponentially weighted mean, which remembers about `memory` values.
cdef inline void fade(double* mean, double value, double memory) noexcept:
    mean[0] += (value - mean[0]) / memory


cdef inline double clipped(double value, double bound) noexcept nogil:
    return bound if value > bound else -bound if value < -bound else value
