from river_laser._core.forecast.history cimport History


cdef Py_ssize_t count_terms(Py_ssize_t period, Py_ssize_t longest) noexcept
cdef Py_ssize_t oldest_age(Py_ssize_t period, Py_ssize_t longest, Py_ssize_t horizon) noexcept
cdef double fill_terms(
    History y, Py_ssize_t step, Py_ssize_t period, Py_ssize_t longest, double* out
) noexcept
