cimport cython

from river_laser._core.forecast.history cimport History
from river_laser._core.forecast.knots cimport Knots
from river_laser._core.common.part cimport Part


cdef struct Fit:
    double count   # of the rows learnt
    double weight  # their exponentially weighted total
    double error   # the exponentially weighted absolute error


@cython.final
cdef class Regression(Part):
    cdef public Knots knots
    cdef public History series
    cdef public Py_ssize_t period, longest
    cdef public double memory, huber, ridge
    cdef public object fit_store, gram_store, weight_store, issued_store
    cdef Py_ssize_t size
    cdef Fit* fits
    cdef double* grams
    cdef double* weights
    cdef double* issued

    cdef double issue(self, Py_ssize_t knot, size_t row) noexcept
    cdef double predict(self, Py_ssize_t step) noexcept
    cdef void learn(self, Py_ssize_t knot, size_t row, double y) noexcept
    cdef void refit(self, Py_ssize_t knot) noexcept
