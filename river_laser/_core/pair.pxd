cdef extern from "pair.h" nogil:
    ctypedef struct pair:
        pass
    pair both(double a, double b)
    double half(pair a, int i)
    pair plus(pair a, pair b)
    pair minus(pair a, pair b)
    pair times(pair a, pair b)
    pair load(const double* p)
    void store(double* p, pair a)


# The recursion, one order at a time. A window sum of order j weighs lag k by C(k - 1, j);
# a step adds the last sum of the order below and takes off what leaves the window.
cdef inline pair slide(pair window, pair lower, pair leaving) noexcept nogil:
    return plus(window, minus(lower, leaving))
