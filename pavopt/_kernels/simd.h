/* Run-time choice of instruction set, and functions that compilers can vectorise. */
#ifndef PAVOPT_SIMD_H
#define PAVOPT_SIMD_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#if defined(__GNUC__)
#define INLINE static inline __attribute__((always_inline))
#define PRAGMA(...) _Pragma(#__VA_ARGS__)
#define SIMD PRAGMA(omp simd)
#define SIMD_SUMS(...) PRAGMA(omp simd reduction(+:__VA_ARGS__))
#define ALIGNED __attribute__((aligned(64))) /* so that no vector straddles two cache lines */
#else
#define INLINE static __forceinline
#define SIMD
#define SIMD_SUMS(...)
#define ALIGNED
#endif

enum { PORTABLE, AVX2, AVX512 };
static int simd_level = PORTABLE;

#if defined(__GNUC__) && defined(__x86_64__)
#define HAS_AVX 1
#define AVX2_FEATURES "avx2,fma"
#define AVX512_FEATURES "avx512f,avx512dq,avx512vl,avx2,fma"

/* The functions between these two are compiled for those features. */
#if defined(__clang__)
#define BEGIN_TARGET(features) PRAGMA(clang attribute push(__attribute__((target(features))), apply_to = function))
#define END_TARGET PRAGMA(clang attribute pop)
#else
#define BEGIN_TARGET(features) PRAGMA(GCC push_options) PRAGMA(GCC target(features))
#define END_TARGET PRAGMA(GCC pop_options)
#endif

/* Compile name_body once for each instruction set, and define name to call the chosen one. None is inlined into a
 * caller, so a function that many call costs the compiler no more than one that few do. */
#define DISPATCH(name, parameters, arguments)                                                                \
    __attribute__((noinline, target(AVX512_FEATURES))) static void name##_avx512 parameters { name##_body arguments; } \
    __attribute__((noinline, target(AVX2_FEATURES))) static void name##_avx2 parameters { name##_body arguments; }     \
    __attribute__((noinline)) static void name##_portable parameters { name##_body arguments; }              \
    static inline void name parameters {                                                                     \
        if (simd_level == AVX512) name##_avx512 arguments;                                                   \
        else if (simd_level == AVX2) name##_avx2 arguments;                                                  \
        else name##_portable arguments;                                                                      \
    }

static inline int best_simd_level(void) {
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return PORTABLE;
    int wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")
               && __builtin_cpu_supports("avx512vl");
    return wide ? AVX512 : AVX2;
}
#else
#define HAS_AVX 0
#define DISPATCH(name, parameters, arguments) static void name parameters { name##_body arguments; }
static inline int best_simd_level(void) { return PORTABLE; }
#endif

/* PAVOPT_SIMD can only lower the level, so it never selects what the processor lacks. */
static inline int choose_simd_level(void) {
    const char *asked = getenv("PAVOPT_SIMD");
    simd_level = best_simd_level();
    if (asked && !strcmp(asked, "portable")) simd_level = PORTABLE;
    if (asked && !strcmp(asked, "avx2") && simd_level > AVX2) simd_level = AVX2;
    return simd_level;
}

INLINE uint64_t to_bits(double x) { uint64_t b; memcpy(&b, &x, sizeof b); return b; }
INLINE double from_bits(uint64_t b) { double x; memcpy(&x, &b, sizeof x); return x; }
INLINE double smaller(double x, double limit) { return x > limit ? limit : x; }
INLINE double larger(double x, double limit) { return x < limit ? limit : x; }

INLINE double dot(const double *a, const double *b, ptrdiff_t n) {
    double total = 0;
    for (ptrdiff_t i = 0; i < n; i++) total += a[i] * b[i];
    return total;
}

#define LN2_HIGH 0.693147180369123816490
#define LN2_LOW 1.90821492927058770002e-10

/* (exp(r) - 1)/r by its series, to rounding for |r| < 0.35. Paired terms shorten the dependency chain. */
INLINE double exp_slope(double r) {
    double r2 = r * r, r4 = r2 * r2;
    double low = (1 + r * (1.0 / 2)) + r2 * (1.0 / 6 + r * (1.0 / 24));
    double middle = (1.0 / 120 + r * (1.0 / 720)) + r2 * (1.0 / 5040 + r * (1.0 / 40320));
    double high = (1.0 / 362880 + r * (1.0 / 3628800)) + r2 * (1.0 / 39916800 + r * (1.0 / 479001600));
    return low + r4 * (middle + r4 * high);
}

/* exp(x) = power * (1 + rest), for |x| <= 700. */
INLINE double exp_parts(double x, double *power) {
    const double shift = 6755399441055744.0; /* 1.5 * 2^52: adding it rounds to an integer in the low bits */
    double shifted = x * 1.44269504088896340736 + shift, k = shifted - shift;
    double r = (x - k * LN2_HIGH) - k * LN2_LOW;
    *power = from_bits((to_bits(shifted) + 1023) << 52);
    return r * exp_slope(r);
}

INLINE double bounded(double x) { return larger(smaller(x, 700), -700); }
INLINE double bounded_exp(double x) { double power, rest = exp_parts(x, &power); return power + power * rest; }
INLINE double vector_exp(double x) { return bounded_exp(bounded(x)); }
INLINE double vector_expm1(double x) { double power, rest = exp_parts(bounded(x), &power); return (power - 1) + power * rest; }

/* 2 atanh((f - 1)/(f + 1)) on the mantissa f, taken between 1/sqrt(2) and sqrt(2). */
INLINE double vector_log(double x) {
    const uint64_t root_half = 0x3fe6a09e667f3bcdULL, one = 0x3ff0000000000000ULL;
    uint64_t moved = to_bits(x) + (one - root_half);
    double k = from_bits((moved >> 52) | 0x4330000000000000ULL) - (4503599627370496.0 + 1023);
    double f = from_bits((moved & 0x000fffffffffffffULL) + root_half);
    double s = (f - 1) / (f + 1), z = s * s, z2 = z * z, z4 = z2 * z2;
    double low = (1 + z * (1.0 / 3)) + z2 * (1.0 / 5 + z * (1.0 / 7));
    double high = (1.0 / 9 + z * (1.0 / 11)) + z2 * (1.0 / 13 + z * (1.0 / 15)) + z4 * (1.0 / 17 + z * (1.0 / 19));
    double value = k * LN2_HIGH + (2 * s * (low + z4 * high) + k * LN2_LOW);
    double special = x == 0 ? -INFINITY : NAN;
    return x > 0 ? value : special;
}

/* exp(x) for |x| <= 700, within 1e-11. Near 0, where stiff layers need it, it is exact to rounding.
 * It is written once for doubles and for vectors of them, with the type's own casts to its bits and back. */
#define DEFINE_QUICK_EXP(name, Real, to_bits, from_bits)                                                             \
    INLINE Real name(Real x) {                                                                                       \
        const double shift = 6755399441055744.0;                                                                     \
        const Real shifted = shift + x * 1.44269504088896340736, r = (shift - shifted) * 0.69314718055994530942 + x; \
        const Real r2 = r * r, high = (1.0 / 720 + r * (1.0 / 5040)) + r2 * (1.0 / 40320 + r * (1.0 / 362880));      \
        const Real middle = (1.0 / 24 + r * (1.0 / 120)) + r2 * high;                                                \
        const Real series = 1 + (r + r2 * ((1.0 / 2 + r * (1.0 / 6)) + r2 * middle));                                \
        return from_bits(to_bits(series) + (to_bits(shifted) << 52));                                                \
    }
DEFINE_QUICK_EXP(quick_exp, double, to_bits, from_bits)

/* `vector_log` within 1e-12, for x >= 0. At 0 it is -709, and at infinity 710. */
INLINE double quick_log(double x) {
    const uint64_t root_half = 0x3fe6a09e667f3bcdULL, one = 0x3ff0000000000000ULL;
    const uint64_t moved = (to_bits(x) & 0x7fffffffffffffffULL) + (one - root_half);
    const double k = from_bits((moved >> 52) | 0x4330000000000000ULL) - (4503599627370496.0 + 1023);
    const double f = from_bits((moved & 0x000fffffffffffffULL) + root_half), s = (f - 1) / (f + 1), z = s * s, z2 = z * z;
    const double high = (2.0 / 9 + z * (2.0 / 11)) + z2 * (2.0 / 13);
    const double series = (2 + z * (2.0 / 3)) + z2 * ((2.0 / 5 + z * (2.0 / 7)) + z2 * high);
    return x == x ? k * 0.69314718055994530942 + s * series : x;
}

/* The normal distribution, within 7.5e-8: Abramowitz and Stegun, 26.2.17. */
INLINE double normal_below(double x) {
    double size = smaller(fabs(x), 30), t = 1 / (1 + 0.2316419 * size);
    double series = t * (0.319381530 + t * (-0.356563782 + t * (1.781477937 + t * (-1.821255978 + t * 1.330274429))));
    double tail = size < 10 ? 0.3989422804014327 * bounded_exp(-size * size / 2) * series : 0;
    return x < 0 ? tail : 1 - tail;
}

/* Its inverse, within 1e-6 out to five standard deviations: Giles, "Approximating the erfinv function" (2011). */
INLINE double normal_score(double chance) {
    double w = -quick_log(4 * chance * (1 - chance)), a = w - 2.5, b = sqrt(larger(w, 0)) - 3;
    double near = -4.39150654e-06 + a * (-3.5233877e-06 + a * (3.43273939e-07 + a * 2.81022636e-08));
    near = 1.50140941 + a * (0.246640727 + a * (-0.00417768164 + a * (-0.00125372503 + a * (0.00021858087 + a * near))));
    double c = smaller(b, 1), far = -0.00367342844 + c * (0.00134934322 + c * (0.000100950558 + c * -0.000200214257));
    far = 2.83297682 + c * (1.00167406 + c * (0.00943887047 + c * (-0.0076224613 + c * (0.00573950773 + c * far))));
    far += 1.0091 * (b - c); /* beyond that it goes on straight */
    return 1.4142135623730951 * (2 * chance - 1) * (w < 5 ? near : far);
}

#endif
