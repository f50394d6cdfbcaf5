cdef double track(
    double* reaches, const double* tails, const double* edges, double y, double step, double least
) noexcept nogil
