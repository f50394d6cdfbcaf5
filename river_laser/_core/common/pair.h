/* Two doubles in one register. SSE2 and NEON are part of their architectures' baselines, so this
   ties no wheel to a CPU. */
#ifndef RIVER_LASER_PAIR_H
#define RIVER_LASER_PAIR_H

#if defined(__GNUC__)
typedef double pair __attribute__((vector_size(16)));
#define ALWAYS_INLINE inline __attribute__((always_inline))
static inline pair both(double a, double b) { pair r = {a, b}; return r; }
static inline double half(pair a, int i) { return a[i]; }
static inline pair plus(pair a, pair b) { return a + b; }
static inline pair minus(pair a, pair b) { return a - b; }
static inline pair times(pair a, pair b) { return a * b; }
typedef long long pair_mask __attribute__((vector_size(16)));
static inline pair positive_part(pair a) { return (pair)((pair_mask)a & (a > both(0, 0))); }
/* Lets a loop written once be specialised on constant arguments. */
#undef CYTHON_INLINE
#define CYTHON_INLINE ALWAYS_INLINE
#else
typedef struct { double v[2]; } pair;
static __inline pair both(double a, double b) { pair r; r.v[0] = a; r.v[1] = b; return r; }
static __inline double half(pair a, int i) { return a.v[i]; }
static __inline pair plus(pair a, pair b) { return both(a.v[0] + b.v[0], a.v[1] + b.v[1]); }
static __inline pair minus(pair a, pair b) { return both(a.v[0] - b.v[0], a.v[1] - b.v[1]); }
static __inline pair times(pair a, pair b) { return both(a.v[0] * b.v[0], a.v[1] * b.v[1]); }
static __inline pair positive_part(pair a) { return both(a.v[0] > 0 ? a.v[0] : 0, a.v[1] > 0 ? a.v[1] : 0); }
#endif

#define load(p) both((p)[0], (p)[1])
#define store(p, a) ((p)[0] = half(a, 0), (p)[1] = half(a, 1))

#endif
