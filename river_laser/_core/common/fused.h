/* On x86-64 the hottest loops are compiled a second time for fused multiply-add, and chosen at run
   time if the CPU has it. The attribute carries over to the definitions in lag_sums.py and lags.py. */
#ifndef RIVER_LASER_FUSED_H
#define RIVER_LASER_FUSED_H

#if defined(__GNUC__) && defined(__x86_64__) && defined(__linux__)
#define has_fma() __builtin_cpu_supports("fma")
__attribute__((target("fma"), unused))
static Py_ssize_t river_laser_run_fused(PyObject *, const double *, Py_ssize_t);
__attribute__((target("fma"), unused))
static void river_laser_multiply_fused(const double *, Py_ssize_t, double *);
#define has_wide() (has_fma() && __builtin_cpu_supports("avx2"))
#define WIDE __attribute__((target("avx2,fma"), flatten))
#else
#define has_fma() 0
#define has_wide() 0
#define WIDE
#endif

#endif
