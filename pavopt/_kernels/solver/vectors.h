/* A vector of WIDTH doubles, which the file that includes this one chooses to suit its instruction set.
 *
 * Arithmetic on it is written as on numbers, so no compiler has to find the vectors in a loop. With a compiler that
 * has no such type, it is one double.
 */
#ifndef PAVOPT_VECTORS_H
#define PAVOPT_VECTORS_H
#include "../simd.h"

#if defined(__GNUC__)
typedef double Vector __attribute__((vector_size(8 * WIDTH)));
typedef uint64_t Bits __attribute__((vector_size(8 * WIDTH)));

INLINE Vector splat(double x) { return x - (Vector){0}; }
INLINE Vector picked(Bits is_first, Vector first, Vector second) {
    return (Vector)((is_first & (Bits)first) | (~is_first & (Bits)second));
}
DEFINE_QUICK_EXP(exps, Vector, (Bits), (Vector))
#else
typedef double Vector;

INLINE Vector splat(double x) { return x; }
INLINE Vector exps(Vector x) { return quick_exp(x); }
#endif

/* As `smaller` and `larger`, a NaN in x stays. GCC finds the single instruction only if it is named. */
#if HAS_AVX && WIDTH == 2
INLINE Vector at_most(Vector x, Vector limit) { return __builtin_ia32_minpd(limit, x); }
INLINE Vector at_least(Vector x, Vector limit) { return __builtin_ia32_maxpd(limit, x); }
#elif HAS_AVX && WIDTH == 4
INLINE Vector at_most(Vector x, Vector limit) { return __builtin_ia32_minpd256(limit, x); }
INLINE Vector at_least(Vector x, Vector limit) { return __builtin_ia32_maxpd256(limit, x); }
#elif HAS_AVX && !defined(__clang__)
INLINE Vector at_most(Vector x, Vector limit) { return __builtin_ia32_minpd512_mask(limit, x, x, -1, 4); }
INLINE Vector at_least(Vector x, Vector limit) { return __builtin_ia32_maxpd512_mask(limit, x, x, -1, 4); }
#elif defined(__GNUC__)
INLINE Vector at_most(Vector x, Vector limit) { return picked((Bits)(x > limit), limit, x); }
INLINE Vector at_least(Vector x, Vector limit) { return picked((Bits)(x < limit), limit, x); }
#else
INLINE Vector at_most(Vector x, Vector limit) { return smaller(x, limit); }
INLINE Vector at_least(Vector x, Vector limit) { return larger(x, limit); }
#endif

#endif
