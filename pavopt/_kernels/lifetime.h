/* Capacities and demands in natural logarithms of ESALs. Inches and psi. */
#ifndef PAVOPT_LIFETIME_H
#define PAVOPT_LIFETIME_H
#include "simd.h"

#define LN10 2.30258509299404568402

/* AASHTO (1993), part I, equation 1.2.1, as far as it depends on the structural number:
 * ln W = strength + ln(loss / 2.7) * weight + 2.32 ln Mr. */
INLINE void flexible_body(ptrdiff_t n, const double *number, double *strength, double *weight) {
    SIMD for (ptrdiff_t k = 0; k < n; k++) strength[k] = vector_log(number[k] + 1);
    SIMD for (ptrdiff_t k = 0; k < n; k++) {
        weight[k] = 1 / (0.4 + 1094 * vector_exp(-5.19 * strength[k]));
        strength[k] = 9.36 * strength[k] - 8.27 * LN10;
    }
}
DISPATCH(flexible, (ptrdiff_t n, const double *number, double *strength, double *weight), (n, number, strength, weight))

/* AASHTO (1993), part I, equation 1.2.2. `x` holds rows D, Sc, Ec, k, loss, pt, J and Cd. */
INLINE void rigid_body(ptrdiff_t n, const double *x, double *out) {
    SIMD for (ptrdiff_t k = 0; k < n; k++) {
        double slab = x[k], strength = vector_log(slab + 1), bending = sqrt(slab * sqrt(slab));
        double support = bending - 18.42 * sqrt(sqrt(x[3 * n + k] / x[2 * n + k]));
        double ratio = x[n + k] * x[7 * n + k] * (bending - 1.132) / (215.63 * x[6 * n + k] * support);
        double shape = 1 + 1.624e7 * vector_exp(-8.46 * strength);
        double life = 7.35 * strength - 0.06 * LN10 + vector_log(x[4 * n + k] * (1.0 / 3)) / shape
                      + (4.22 - 0.32 * x[5 * n + k]) * vector_log(ratio);
        out[k] = support > 0 ? life : NAN;
    }
}
DISPATCH(rigid, (ptrdiff_t n, const double *x, double *out), (n, x, out))

/* The ESALs by time t are scale * expm1(rate * t). No growth is the limit of very little. */
INLINE void flows_body(ptrdiff_t n, const double *first_year, const double *growth, double *rate, double *scale) {
    SIMD for (ptrdiff_t k = 0; k < n; k++) {
        double factor = 1 + growth[k];
        rate[k] = factor == 1 ? 1e-30 : vector_log(factor);
        scale[k] = first_year[k] / (factor == 1 ? 1e-30 : factor - 1);
    }
}
DISPATCH(flows, (ptrdiff_t n, const double *first_year, const double *growth, double *rate, double *scale),
         (n, first_year, growth, rate, scale))

/* One plan's traffic (n,) and its stretches. `level` is scratch. */
typedef struct {
    ptrdiff_t n, stretches;
    const double *rate, *scale, *carried, *origin, *span, *carries;
    double *level;
} Demands;

/* out (stretches, n): ln(carried + the ESALs from each origin over its span). */
INLINE void log_demands_body(const Demands *plan, double *out) {
    const ptrdiff_t n = plan->n;
    const double *rate = plan->rate, *scale = plan->scale, *carried = plan->carried;
    double *level = plan->level;
    for (ptrdiff_t s = 0; s < plan->stretches; s++) {
        const double origin = plan->origin[s], span = plan->span[s], carries = plan->carries[s];
        double *row = out + s * n;
        if (s == 0 || origin != plan->origin[s - 1]) {
            SIMD for (ptrdiff_t k = 0; k < n; k++) level[k] = scale[k] * vector_exp(rate[k] * origin);
        }
        SIMD for (ptrdiff_t k = 0; k < n; k++) row[k] = carries * carried[k] + level[k] * vector_expm1(rate[k] * span);
    }
    const ptrdiff_t all = plan->stretches * n;
    SIMD for (ptrdiff_t k = 0; k < all; k++) out[k] = vector_log(out[k]);
}
DISPATCH(log_demands, (const Demands *plan, double *out), (plan, out))

#endif
