/* Loops over long vectors, shaped for the compiler to vectorise. Like those of fused.h, they are
   compiled a second time for AVX2 with fused multiply-add, and chosen at run time. */
#ifndef RIVER_LASER_VECTORS_H
#define RIVER_LASER_VECTORS_H

#include <math.h>

#include "fused.h"
#include "pair.h"

#define LANES 16

static CYTHON_INLINE double dot_loop(const double *a, const double *b, Py_ssize_t n) {
    double sums[LANES] = {0}, total = 0;
    Py_ssize_t i = 0, k;
    for (; i + LANES <= n; i += LANES)
        for (k = 0; k < LANES; k++) sums[k] += a[i + k] * b[i + k];
    for (; i < n; i++) total += a[i] * b[i];
    if (n < LANES) return total;
    for (k = 0; k < 4; k++) sums[k] += (sums[k + 4] + sums[k + 8]) + sums[k + 12];
    return total + (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

static CYTHON_INLINE void add_rows_loop(double *__restrict out, const double *factors,
                                        const double *rows, Py_ssize_t stride, Py_ssize_t count,
                                        Py_ssize_t n) {
    Py_ssize_t i, j = 0;
    for (; j + 4 <= count; j += 4) {
        const double *a = rows + j * stride, *b = a + stride, *c = b + stride, *d = c + stride;
        const double p = factors[j], q = factors[j + 1], r = factors[j + 2], s = factors[j + 3];
        for (i = 0; i < n; i++) out[i] += (p * a[i] + q * b[i]) + (r * c[i] + s * d[i]);
    }
    for (; j < count; j++) {
        const double *a = rows + j * stride, p = factors[j];
        for (i = 0; i < n; i++) out[i] += p * a[i];
    }
}

static CYTHON_INLINE void add_gaps(double *__restrict out, const double *__restrict a,
                                   const double *__restrict b, Py_ssize_t n) {
    Py_ssize_t i;
    for (i = 0; i < n; i++) out[i] += fabs(a[i] - b[i]);
}

/* Write values * scale - centre, and return how many come before the first beyond the limit. */
static CYTHON_INLINE Py_ssize_t centred_loop(double *__restrict out, const double *__restrict values,
                                             Py_ssize_t n, double scale, double centre,
                                             double limit) {
    Py_ssize_t i, start, stop;
    /* In growing runs, so that a stream with many gaps is not read again after each. */
    for (start = 0; start < n; start = stop) {
        long long beyond = 0;
        stop = n - start > 64 + 2 * start ? 64 + 3 * start : n;
        for (i = start; i < stop; i++) {
            out[i] = values[i] * scale - centre;
            beyond |= !(fabs(values[i]) <= limit);
        }
        if (beyond) {
            for (i = start; fabs(values[i]) <= limit; i++) {}
            return i;
        }
    }
    return n;
}

WIDE static double dot_wide(const double *a, const double *b, Py_ssize_t n) {
    return dot_loop(a, b, n);
}

WIDE static void add_rows_wide(double *out, const double *factors, const double *rows,
                               Py_ssize_t stride, Py_ssize_t count, Py_ssize_t n) {
    add_rows_loop(out, factors, rows, stride, count, n);
}

WIDE static Py_ssize_t centred_wide(double *out, const double *values, Py_ssize_t n, double scale,
                                    double centre, double limit) {
    return centred_loop(out, values, n, scale, centre, limit);
}

static Py_ssize_t centred(double *out, const double *values, Py_ssize_t n, double scale,
                          double centre, double limit) {
    if (has_wide()) return centred_wide(out, values, n, scale, centre, limit);
    return centred_loop(out, values, n, scale, centre, limit);
}

static double dot(const double *a, const double *b, Py_ssize_t n) {
    return has_wide() ? dot_wide(a, b, n) : dot_loop(a, b, n);
}

/* Add to `out` the first n numbers of `count` rows, `stride` apart, each times its factor. */
static void add_rows(double *out, const double *factors, const double *rows, Py_ssize_t stride,
                     Py_ssize_t count, Py_ssize_t n) {
    if (has_wide()) add_rows_wide(out, factors, rows, stride, count, n);
    else add_rows_loop(out, factors, rows, stride, count, n);
}

#endif
