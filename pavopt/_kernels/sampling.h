/* Vector loops over samples. */
#ifndef PAVOPT_SAMPLING_H
#define PAVOPT_SAMPLING_H
#include "simd.h"

enum { RUN = 256 }; /* sums are taken in runs of this length, so they do not depend on the caller's blocks */

INLINE void scale_row_body(const double *x, ptrdiff_t n, double scale, double shift, double *out) {
    SIMD for (ptrdiff_t k = 0; k < n; k++) out[k] = shift + scale * x[k];
}
DISPATCH(scale_row, (const double *x, ptrdiff_t n, double scale, double shift, double *out), (x, n, scale, shift, out))

INLINE void add_row_body(const double *x, ptrdiff_t n, double scale, double *out) {
    SIMD for (ptrdiff_t k = 0; k < n; k++) out[k] += scale * x[k];
}
DISPATCH(add_row, (const double *x, ptrdiff_t n, double scale, double *out), (x, n, scale, out))

INLINE void exp_row_body(double *x, ptrdiff_t n) {
    SIMD for (ptrdiff_t k = 0; k < n; k++) x[k] = vector_exp(x[k]);
}
DISPATCH(exp_row, (double *x, ptrdiff_t n), (x, n))

/* Box and Muller (1958): turn n pairs of uniform values, first[k] and second[k], into standard normal ones. */
INLINE void box_muller_body(double *first, double *second, ptrdiff_t n) {
    SIMD for (ptrdiff_t k = 0; k < n; k++) {
        /* A quarter of the angle, whose series are short, doubled twice. */
        double x = 1.57079632679489661923 * (second[k] - 0.5), z = x * x;
        double s = x * (1 - z * (1.0 / 6) * (1 - z * (1.0 / 20) * (1 - z * (1.0 / 42) * (1 - z * (1.0 / 72)
                   * (1 - z * (1.0 / 110) * (1 - z * (1.0 / 156) * (1 - z * (1.0 / 210))))))));
        double half_sine = 2 * s * sqrt(1 - s * s), half_cosine = 1 - 2 * s * s;
        double radius = sqrt(-2 * vector_log(1 - first[k]));
        first[k] = radius * (1 - 2 * half_sine * half_sine);
        second[k] = radius * 2 * half_sine * half_cosine;
    }
}
DISPATCH(box_muller, (double *first, double *second, ptrdiff_t n), (first, second, n))

INLINE double octic(double x, const double c[8]) {
    return c[0] + x * (c[1] + x * (c[2] + x * (c[3] + x * (c[4] + x * (c[5] + x * (c[6] + x * c[7]))))));
}

/* The normal scores of chances that are at least 1.4e-11 from 0 and 1: Wichura (1988), algorithm AS 241. */
INLINE void normal_scores_body(double *p, ptrdiff_t n) {
    const double a[] = {3.387132872796366608, 133.14166789178437745, 1971.5909503065514427, 13731.693765509461125,
                        45921.953931549871457, 67265.770927008700853, 33430.575583588128105, 2509.0809287301226727};
    const double b[] = {1, 42.313330701600911252, 687.1870074920579083, 5394.1960214247511077,
                        21213.794301586595867, 39307.89580009271061, 28729.085735721942674, 5226.495278852854561};
    const double c[] = {1.42343711074968357734, 4.6303378461565452959, 5.7694972214606914055, 3.64784832476320460504,
                        1.27045825245236838258, 0.24178072517745061177, 0.0227238449892691845833, 7.7454501427834140764e-4};
    const double d[] = {1, 2.05319162663775882187, 1.6763848301838038494, 0.68976733498510000455,
                        0.14810397642748007459, 0.0151986665636164571966, 5.475938084995344946e-4, 1.05075007164441684324e-9};
    SIMD for (ptrdiff_t k = 0; k < n; k++) {
        const double q = p[k] - 0.5, middle = 0.180625 - q * q, tail = sqrt(-vector_log(q < 0 ? p[k] : 1 - p[k])) - 1.6;
        const double above = middle >= 0 ? q * octic(middle, a) : copysign(octic(tail, c), q);
        p[k] = above / (middle >= 0 ? octic(middle, b) : octic(tail, d));
    }
}
DISPATCH(normal_scores, (double *p, ptrdiff_t n), (p, n))

/* Add failed and safe weight to sums[0] and sums[1], for up to RUN margins. A NaN is neither. */
INLINE void count_run(const double *g, int n, double width, double *sums) {
    double failed = 0, safe = 0;
    if (width > 0) {
        const double sharpness = 1 / width;
        double odds[RUN];
        SIMD for (int k = 0; k < n; k++) odds[k] = quick_exp(-smaller(fabs(g[k]) * sharpness, 600));
        SIMD_SUMS(failed, safe) for (int k = 0; k < n; k++) {
            /* The small share is computed directly: both tails then keep their slope. */
            double small = odds[k] / (1 + odds[k]);
            failed += g[k] <= 0 ? 1 - small : g[k] > 0 ? small : 0;
            safe += g[k] <= 0 ? small : g[k] > 0 ? 1 - small : 0;
        }
    } else {
        SIMD_SUMS(failed, safe) for (int k = 0; k < n; k++) {
            failed += g[k] <= 0 ? 1.0 : 0.0;
            safe += g[k] > 0 ? 1.0 : 0.0;
        }
    }
    sums[0] += failed;
    sums[1] += safe;
}

/* One case: each mode's margins lie `stride` apart; sums (modes + 1, 2) ends with their series system. */
INLINE void count_case_body(const double *g, ptrdiff_t stride, ptrdiff_t modes, ptrdiff_t n, double width,
                            double *sums) {
    double weakest[RUN];
    for (ptrdiff_t start = 0; start < n; start += RUN) {
        const int size = n - start < RUN ? n - start : RUN;
        memcpy(weakest, g + start, size * sizeof *g);
        for (ptrdiff_t mode = 0; mode < modes && modes > 1; mode++) {
            const double *own = g + mode * stride + start;
            count_run(own, size, width, sums + 2 * mode);
            SIMD for (int k = 0; k < size; k++) weakest[k] = own[k] != own[k] ? own[k] : smaller(weakest[k], own[k]);
        }
        count_run(weakest, size, width, sums + 2 * modes);
    }
    if (modes == 1) memcpy(sums, sums + 2, 2 * sizeof *sums);
}
DISPATCH(count_case, (const double *g, ptrdiff_t stride, ptrdiff_t modes, ptrdiff_t n, double width, double *sums),
         (g, stride, modes, n, width, sums))

#endif
