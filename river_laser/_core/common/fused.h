/* On x86-64 the hottest loops are compiled a second time for AVX2 and fused multiply-add, and
   chosen at run time. The attribute carries over to the definition in recursion.py. */
#ifndef RIVER_LASER_FUSED_H
#define RIVER_LASER_FUSED_H

#if defined(__GNUC__) && defined(__x86_64__) && defined(__linux__)
#define has_wide() (__builtin_cpu_supports("fma") && __builtin_cpu_supports("avx2"))
#if !defined(__clang__)
/* Carrying loads from one step to the next would push the sums out of the registers. */
__attribute__((optimize("no-predictive-commoning", "no-tree-pre")))
#endif
__attribute__((target("avx2,fma"), unused))
static void river_laser_advance_wide(double *, int, const void *, int, const double *, Py_ssize_t,
                                     double *, const double *);
#define WIDE __attribute__((target("avx2,fma"), flatten))
#else
#define has_wide() 0
#define WIDE
#endif

#if defined(__GNUC__)
#define prefetch __builtin_prefetch
#else
#define prefetch(address) ((void)0)
#endif

#endif
