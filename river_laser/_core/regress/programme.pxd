cimport cython

from river_laser._core.common.memory cimport Array


@cython.final
cdef class Programme:
    cdef readonly Py_ssize_t size, n_kept, n_fresh, n_base
    cdef readonly object table
    cdef object kept_rows, fresh_rows
    cdef Array kept, fresh
    cdef double tau, half_life, origin, jitter, weight, heavy, heavy_factor
    cdef double* centres
    cdef double* inverse_scales
    cdef double* linear
    cdef double* penalties
    cdef double* root
    cdef double* norms
    cdef double* columns
    cdef Py_ssize_t n_normed, n_loaded

    cdef const double* raw(self, Py_ssize_t i) noexcept
    cdef double faded_weight(self, Py_ssize_t i) noexcept
    cdef double row_weight(self, Py_ssize_t i) noexcept
    cdef double target(self, Py_ssize_t i) noexcept
    cdef void standardise(self, Py_ssize_t i, double* out, Py_ssize_t stride) noexcept
    cdef void choose_centres(self) noexcept
    cdef void choose_scales(self) noexcept
    cdef void weigh(self) noexcept
    cdef Py_ssize_t extend(self, object fresh_rows) except -1
    cdef int load_columns(self) except -1
    cdef void unload_columns(self) noexcept
    cpdef int measure(self) except -1
    cdef void whiten(self, double* z) noexcept
    cdef double distance(self, const double* a, const double* b) noexcept
