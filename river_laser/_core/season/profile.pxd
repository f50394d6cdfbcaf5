cdef class Season:
    cdef readonly Season inner
    cdef Py_ssize_t period, phase
    cdef bint sloping, disturbed, was_disturbed, renewed
    cdef double cycles, reach, last_centre, rise, rises, n_off, misfit, usual_misfit
    cdef double* profile
    cdef double* counts
    cdef double* current
    cdef double* previous
    cdef double* scratch

    cdef int allocate(self, Py_ssize_t period) except -1
    cdef double remove(self, double value) noexcept nogil
    cdef void disturb(self) noexcept nogil
    cdef double quantile(self, double centre, bint sizes, double share) noexcept nogil
    cdef bint repeats(self) noexcept nogil
    cdef bint take_renewal(self) noexcept nogil
    cdef double centre_cycle(self) noexcept nogil
    cdef bint has_new_shape(self) noexcept nogil
    cdef void learn_rise(self, double centre) noexcept nogil
    cdef void close_cycle(self) noexcept nogil
