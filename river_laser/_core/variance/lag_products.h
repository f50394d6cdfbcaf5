/* The products of a run of values with the 32 before each. See vectors.h for the two builds. */
#ifndef RIVER_LASER_LAG_PRODUCTS_H
#define RIVER_LASER_LAG_PRODUCTS_H

#include "fused.h"

#if defined(__GNUC__)
typedef double quad __attribute__((vector_size(32), aligned(8), may_alias));

/* Values four apart share all but one of their loads, and loads are the bottleneck. */
WIDE static int add_products_wide(const double *values, int count, double *products) {
    quad sums[8];
    int start, offset, j, k;
    _Pragma("GCC unroll 8") for (j = 0; j < 8; j++) sums[j] = (quad){0, 0, 0, 0};
    for (start = 0; start + 16 <= count; start += 16) {
        _Pragma("GCC unroll 1") for (offset = 0; offset < 4; offset++) {
            const double *first = values + start + offset;
            _Pragma("GCC unroll 11") for (j = 0; j < 11; j++) {
                const quad earlier = *(const quad *)(first + 4 * j - 32);
                _Pragma("GCC unroll 4") for (k = 0; k < 4; k++)
                    if (0 <= j - k && j - k < 8) sums[j - k] += first[4 * k] * earlier;
            }
        }
    }
    _Pragma("GCC unroll 8") for (j = 0; j < 8; j++)
        *(quad *)(products + 29 - 4 * j) += (quad){sums[j][3], sums[j][2], sums[j][1], sums[j][0]};
    return start;
}
#else
#define add_products_wide(values, count, products) 0
#endif

/* Add the sums at lags 1 to 32 to products[1] to products[32]. */
static void add_lag_products(const double *values, int count, double *products) {
    int i = has_wide() ? add_products_wide(values, count, products) : 0, j;
    if (i < count) {
        double sums[32] = {0};
        for (; i < count; i++)
            for (j = 0; j < 32; j++) sums[j] += values[i] * values[i + j - 32];
        for (j = 0; j < 32; j++) products[32 - j] += sums[j];
    }
}

#endif
