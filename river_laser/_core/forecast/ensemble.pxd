cimport cython

from river_laser._core.forecast.knots cimport Knots
from river_laser._core.common.part cimport Part
from river_laser._core.forecast.regression cimport Regression
from river_laser._core.forecast.smoothers cimport Mixture, Smoothers


@cython.final
cdef class Ensemble(Part):
    cdef public Knots knots
    cdef public Smoothers smoothers
    cdef public Regression regression
    cdef public size_t n_rows
    cdef public double count, sharpness, least_rows, odds
    cdef public double errors[2]
    cdef public object issued_store
    cdef double* issued

    cdef int learn(self, double y, double memory, double scale) except -1
    cdef void score(self, double y, double scale) noexcept
    cdef Mixture mixed(self, Mixture smoothed, double regressed, Py_ssize_t step) noexcept
    cdef Mixture issue(self, Py_ssize_t knot) noexcept
    cdef Mixture predict(self, Py_ssize_t step) noexcept
    cdef int shift(self, double offset) except -1
