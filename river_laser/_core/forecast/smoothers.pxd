cimport cython

from river_laser._core.forecast.history cimport History
from river_laser._core.common.part cimport Part


cdef struct Smoother:
    double gain
    double drifts  # 1 if it follows the drift, and otherwise 0
    double level
    double error   # its exponentially weighted absolute error, one step ahead
    double weight


cdef struct Phase:
    double index   # the additive seasonal term, or the seasonal factor minus 1
    double visits


# A mixture's mean, and the variance between its members.
cdef struct Mixture:
    double mean
    double variance


@cython.final
cdef class Family(Part):
    cdef public Py_ssize_t period, lag
    cdef public bint multiplies, seeds
    cdef public double drift, least_season_gain
    cdef public object smoother_store, phase_store
    cdef Py_ssize_t size
    cdef Smoother* smoothers
    cdef Phase* phases
    cdef double weight, level, drifts, level_variance, covariance

    cdef double learn(self, double y, size_t row, double memory, double scale) noexcept
    cdef void learn_season(self, History series, size_t row, double memory) noexcept
    cdef double index_of(self, double value, double centre) noexcept
    cdef void summarise(self, double total) noexcept
    cdef Mixture predict(self, size_t row, double step) noexcept


@cython.final
cdef class Smoothers(Part):
    cdef public list families
    cdef public bint multiplies
    cdef public double sharpness, total
    cdef double squared_gain

    cdef int learn(self, History series, size_t row, double memory, double scale) except -1
    cdef void summarise(self) noexcept
    cdef void shift(self, double offset) noexcept
    cdef Mixture predict(self, size_t row, double step) noexcept
