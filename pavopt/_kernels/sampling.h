/* Vector loops over samples. */
#include "simd.h"

enum { RUN = 256 }; /* sums are taken in runs of this length, so they do not depend on the caller's blocks */

INLINE void lognormal_row_body(double *z, ptrdiff_t n, double centre, double spread) {
    SIMD for (ptrdiff_t k = 0; k < n; k++) z[k] = vector_exp(centre + spread * z[k]);
}
DISPATCH(lognormal_row, (double *z, ptrdiff_t n, double centre, double spread), (z, n, centre, spread))

/* Add failed and safe weight to sums[0] and sums[1]. A NaN is neither. */
INLINE void count_run(const double *g, int n, double width, double *sums) {
    double failed = 0, safe = 0;
    if (width > 0) {
        const double sharpness = 1 / width;
        _Pragma("omp simd reduction(+:failed, safe)") for (int k = 0; k < n; k++) {
            /* The small share is computed directly: both tails then keep their slope. */
            double odds = bounded_exp(-smaller(fabs(g[k]) * sharpness, 600)), small = odds / (1 + odds);
            failed += g[k] <= 0 ? 1 - small : g[k] > 0 ? small : 0;
            safe += g[k] <= 0 ? small : g[k] > 0 ? 1 - small : 0;
        }
    } else {
        _Pragma("omp simd reduction(+:failed, safe)") for (int k = 0; k < n; k++) {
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
