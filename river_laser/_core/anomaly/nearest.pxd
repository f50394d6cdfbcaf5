cdef extern from "nearest.h" nogil:
    double gap_at(const double* past, const double* query, int points, Py_ssize_t stride)
    double nearest(
        const double* past, Py_ssize_t n, const double* query,
        int points, Py_ssize_t stride, double enough,
    )
    void add_mismatch(
        double* costs, const double* past, Py_ssize_t n, double value, double per_range
    )
