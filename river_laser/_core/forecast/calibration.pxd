cimport cython

from river_laser._core.forecast.knots cimport Knots
from river_laser._core.common.part cimport Part
from river_laser._core.forecast.smoothers cimport Mixture


cdef struct Issued:
    double point
    double expected  # the error's standard deviation by the formula, before the knot's ratio
    double edges[2]


cdef struct Ratio:
    double count
    double mean  # the mean ratio of the absolute error to what the formula expected


@cython.final
cdef class Calibration(Part):
    cdef public Knots knots
    cdef public Py_ssize_t period
    cdef public double count, sd, squared_gain, tail, mean_phase
    cdef public double longest_memory, ratio_memory, prior_rows, phase_rate, edge_step, dissent
    cdef public double reaches[2]
    cdef public object critical_store, ratio_store, phase_store, issued_store
    cdef Py_ssize_t n_criticals
    cdef double* criticals
    cdef Ratio* ratios
    cdef double* phases
    cdef Issued* issued

    cdef double memory(self) noexcept
    cdef double critical(self) noexcept
    cdef double phase(self, size_t row) noexcept
    cdef double growth(self, double step) noexcept
    cdef Issued band(self, Mixture mixture, size_t row, Py_ssize_t step) noexcept
    cdef void learn_size(self, double error) noexcept
    cdef void learn_misses(self, double y, size_t row) noexcept
    cdef void learn_ratios(self, double y, size_t row) noexcept
    cdef void learn_phase(self, double size, size_t row) noexcept
