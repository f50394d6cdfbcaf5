/* The scans of a novelty scorer's memory, shaped for the compiler to vectorise. */
#ifndef RIVER_LASER_NEAREST_H
#define RIVER_LASER_NEAREST_H

#include <math.h>

#include "fused.h"

#define SCAN_BLOCK 64
#define LESSER(a, b) ((a) < (b) ? (a) : (b))

/* The sum of absolute gaps between the 1 or 4 points of `query` and as many, `stride` apart. */
static CYTHON_INLINE double gap_at(const double *past, const double *query, int points,
                                   Py_ssize_t stride) {
    if (points == 1) return fabs(past[0] - query[0]);
    return (fabs(past[0] - query[0]) + fabs(past[stride] - query[1])) +
           (fabs(past[2 * stride] - query[2]) + fabs(past[3 * stride] - query[3]));
}

static CYTHON_INLINE double nearest_loop(const double *past, Py_ssize_t n, const double *query,
                                         const int points, Py_ssize_t stride, double enough) {
    double best = INFINITY, gaps[SCAN_BLOCK];
    Py_ssize_t i = 0, k;
    for (; i + SCAN_BLOCK <= n && best > enough; i += SCAN_BLOCK) {
        long long nearer = 0;
        for (k = 0; k < SCAN_BLOCK; k++) {
            gaps[k] = gap_at(past + i + k, query, points, stride);
            nearer += gaps[k] < best;
        }
        if (nearer)
            for (k = 0; k < SCAN_BLOCK; k++) best = LESSER(gaps[k], best);
    }
    for (; i < n && best > enough; i++) {
        const double gap = gap_at(past + i, query, points, stride);
        best = LESSER(gap, best);
    }
    return best > enough ? best : enough;
}

static CYTHON_INLINE void add_mismatch_loop(double *__restrict costs, const double *__restrict past,
                                            Py_ssize_t n, double value, double per_unit) {
    Py_ssize_t i;
    for (i = 0; i < n; i++) {
        const double gap = fabs(past[i] - value) * per_unit, bounded = LESSER(gap, 1.0);
        costs[i] += (bounded * bounded) * (bounded * bounded);
    }
}

WIDE static double nearest_wide(const double *past, Py_ssize_t n, const double *query, int points,
                                Py_ssize_t stride, double enough) {
    return points == 1 ? nearest_loop(past, n, query, 1, stride, enough)
                       : nearest_loop(past, n, query, 4, stride, enough);
}

WIDE static void add_mismatch_wide(double *costs, const double *past, Py_ssize_t n, double value,
                                   double per_unit) {
    add_mismatch_loop(costs, past, n, value, per_unit);
}

/* The least `gap_at` any of the first n of `past`; or `enough`, if that is more. */
static double nearest(const double *past, Py_ssize_t n, const double *query, int points,
                      Py_ssize_t stride, double enough) {
    if (has_wide()) return nearest_wide(past, n, query, points, stride, enough);
    return points == 1 ? nearest_loop(past, n, query, 1, stride, enough)
                       : nearest_loop(past, n, query, 4, stride, enough);
}

/* Add to each cost the fourth power of its past value's gap from `value`, in units, up to 1. So high
   a power lets a narrow daily spike outweigh the noise between. */
static void add_mismatch(double *costs, const double *past, Py_ssize_t n, double value,
                         double per_unit) {
    if (has_wide()) add_mismatch_wide(costs, past, n, value, per_unit);
    else add_mismatch_loop(costs, past, n, value, per_unit);
}

#endif
