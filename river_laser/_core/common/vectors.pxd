cdef extern from "vectors.h" nogil:
    double dot(const double* a, const double* b, Py_ssize_t n)
    void add_rows(
        double* out, const double* factors, const double* rows,
        Py_ssize_t stride, Py_ssize_t count, Py_ssize_t n,
    )
    void add_gaps(double* out, const double* a, const double* b, Py_ssize_t n)
    Py_ssize_t centred(
        double* out, const double* values, Py_ssize_t n, double scale, double centre, double limit
    )
