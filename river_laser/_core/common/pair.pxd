cdef extern from "pair.h" nogil:
    ctypedef struct pair:
        pass
    pair both(double a, double b)
    double half(pair a, int i)
    pair positive_part(pair a)
    pair plus(pair a, pair b)
    pair minus(pair a, pair b)
    pair times(pair a, pair b)
    pair load(const double* p)
    void store(double* p, pair a)
