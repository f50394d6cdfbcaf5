/* The distance from the latest stretch of a series to every earlier one, for three lengths at once.
   Like the loops of vectors.h, this one is compiled a second time for AVX2. */
#ifndef RIVER_LASER_STRETCHES_H
#define RIVER_LASER_STRETCHES_H

#include <stdint.h>
#include <string.h>

#include "fused.h"

/* Floats that are not negative have the order of their bits. A minimum of integers vectorises,
   where one of floats would need fast-math. */
static CYTHON_INLINE int32_t lesser_bits(int32_t least, float value) {
    int32_t bits;
    memcpy(&bits, &value, 4);
    return bits < least ? bits : least;
}

static CYTHON_INLINE void stretch_loop(float *__restrict a, float *__restrict b, float *__restrict c,
                                       const float *__restrict past, Py_ssize_t n, float value,
                                       const int keep, float *least) {
    int32_t bits[3], x = 0x7f800000, y = x, z = x;
    Py_ssize_t i;
    for (i = 0; i < n; i++) {
        /* The small term keeps the means of a constant series from becoming slow subnormals. */
        const float gap = value - past[i], square = gap * gap + 1e-30f;
        const float p = a[i] * (3.0f / 4) + square * (1.0f / 4);
        const float q = b[i] * (15.0f / 16) + square * (1.0f / 16);
        const float r = c[i] * (63.0f / 64) + square * (1.0f / 64);
        if (keep) a[i] = p, b[i] = q, c[i] = r;
        x = lesser_bits(x, p), y = lesser_bits(y, q), z = lesser_bits(z, r);
    }
    bits[0] = x, bits[1] = y, bits[2] = z;
    memcpy(least, bits, 12);
}

static CYTHON_INLINE void stretch_either(float *means, Py_ssize_t stride, const float *past,
                                         Py_ssize_t n, float value, int keep, float *least) {
    if (keep) stretch_loop(means, means + stride, means + 2 * stride, past, n, value, 1, least);
    else stretch_loop(means, means + stride, means + 2 * stride, past, n, value, 0, least);
}

WIDE static void stretch_wide(float *means, Py_ssize_t stride, const float *past, Py_ssize_t n,
                              float value, int keep, float *least) {
    stretch_either(means, stride, past, n, value, keep, least);
}

/* `means` has three rows, `stride` apart, of fading means of squared gaps, over 4, 16 and 64 rows.
   Move each towards (value - past[i])^2, store it if `keep`, and write each row's least. */
static void nearest_stretches(float *means, Py_ssize_t stride, const float *past, Py_ssize_t n,
                              float value, int keep, float *least) {
    if (has_wide()) stretch_wide(means, stride, past, n, value, keep, least);
    else stretch_either(means, stride, past, n, value, keep, least);
}

#endif
