cdef extern from "lag_products.h" nogil:
    void add_lag_products(const double* values, int count, double* products)
