/* Capacities and demands in natural logarithms of ESALs. Inches and psi. */
#include "simd.h"

#define LN10 2.30258509299404568402

/* AASHTO (1993), part I, equation 1.2.1, without its reliability term. */
INLINE void flexible_body(ptrdiff_t n, const double *number, const double *modulus, const double *loss, double *out) {
    SIMD for (ptrdiff_t k = 0; k < n; k++) {
        double strength = vector_log(number[k] + 1);
        double shape = 0.4 + 1094 * vector_exp(-5.19 * strength);
        out[k] = 9.36 * strength + vector_log(loss[k] * (1 / 2.7)) / shape + 2.32 * vector_log(modulus[k]) - 8.27 * LN10;
    }
}
DISPATCH(flexible, (ptrdiff_t n, const double *number, const double *modulus, const double *loss, double *out),
         (n, number, modulus, loss, out))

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

/* rate = ln(1 + growth), and the flow at time 0, in ESALs a year, that sums to first_year in a year. */
INLINE void flows_body(ptrdiff_t n, const double *first_year, const double *growth, double *rate, double *flow) {
    SIMD for (ptrdiff_t k = 0; k < n; k++) {
        double factor = 1 + growth[k];
        rate[k] = vector_log(factor);
        flow[k] = first_year[k] * (factor == 1 ? 1 : rate[k] / (factor - 1));
    }
}
DISPATCH(flows, (ptrdiff_t n, const double *first_year, const double *growth, double *rate, double *flow),
         (n, first_year, growth, rate, flow))

/* Replace `span` by ln(carried + the ESALs from `origin` over `span` years). */
INLINE void log_demands_body(ptrdiff_t n, const double *rate, const double *flow, const double *carried,
                             const double *origin, double *span) {
    SIMD for (ptrdiff_t k = 0; k < n; k++) {
        double x = rate[k] * span[k], before = vector_exp(rate[k] * origin[k]);
        double series = 1 + x * (1.0 / 2 + x * (1.0 / 6 + x * (1.0 / 24 + x * (1.0 / 120))));
        double mean_growth = fabs(x) < 5e-3 ? series : (vector_exp(x) - 1) / x;
        span[k] = carried[k] + flow[k] * before * span[k] * mean_growth;
    }
    SIMD for (ptrdiff_t k = 0; k < n; k++) span[k] = vector_log(span[k]);
}
DISPATCH(log_demands,
         (ptrdiff_t n, const double *rate, const double *flow, const double *carried, const double *origin, double *span),
         (n, rate, flow, carried, origin, span))
