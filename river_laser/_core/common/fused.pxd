cdef extern from "fused.h" nogil:
    bint has_fma()
