cdef extern from "stretches.h" nogil:
    void nearest_stretches(
        float* means, Py_ssize_t stride, const float* past, Py_ssize_t n,
        float value, int keep, float* least,
    )
