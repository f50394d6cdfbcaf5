cdef extern from "fused.h" nogil:
    bint has_wide()
    void prefetch(const double* address)
