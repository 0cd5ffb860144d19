/* Miner's sums through a plan's periods, counted as failures; and the fit that may stand in for their slopes.
 *
 * In a period, a sum is kept * (its last value) + slope * (the ESALs since the period began). A sum with no
 * last value starts from `kept` itself. A mode has failed where its largest sum has reached 1.
 * Samples go through in runs, so that a run's sums stay in the cache from the first period to the last.
 */
#include "sampling.h"

typedef struct {
    const double *wear;  /* (2, sums, samples): the shares kept, and then the slopes */
    const int64_t *slot; /* (sums,): where each one's last value lies */
    const int64_t *mode; /* (sums,) */
    ptrdiff_t sums;
    double start, end;   /* years; an end of infinity is when the traffic reaches `most_esals` */
} Period;

typedef struct {
    const Period *period;
    const int64_t *period_of; /* (moments,) */
    const double *year;       /* (moments,) */
    const double *rate, *scale, *carried; /* (samples,): the ESALs by year t are scale * expm1(rate * t) */
    const double *unusable;   /* (samples,): NaN for a sample that is left out, and otherwise 0 */
    ptrdiff_t periods, moments, modes, slots, samples, groups;
    double most_esals, width;
    int first_failure, by_mode;
} Plan;

INLINE double worse(double sum, double other) { return other > sum || other != other ? other : sum; }

/* The ESALs from the road's opening, for n samples from `first`. */
INLINE void esals_by(const Plan *plan, double year, ptrdiff_t first, int n, double *out) {
    const double *rate = plan->rate + first, *scale = plan->scale + first, most = plan->most_esals;
    if (isinf(year)) {
        for (int k = 0; k < n; k++) out[k] = most;
        return;
    }
    SIMD for (int k = 0; k < n; k++) out[k] = smaller(scale[k] * vector_expm1(rate[k] * year), most);
}

/* Raise `largest` (modes, RUN) to each mode's sums after these ESALs. */
INLINE void raise_to(const Plan *plan, const Period *period, const double *start, const double *esals, ptrdiff_t first,
                     int n, double *largest) {
    for (ptrdiff_t i = 0; i < period->sums; i++) {
        const double *from = start + period->slot[i] * RUN, *slope = period->wear + (period->sums + i) * plan->samples + first;
        double *own = largest + period->mode[i] * RUN;
        SIMD for (int k = 0; k < n; k++) own[k] = worse(own[k], from[k] + slope[k] * esals[k]);
    }
}

INLINE void count_sums(const double *largest, int n, double width, double *counts) {
    double margin[RUN];
    if (width > 0) {
        SIMD for (int k = 0; k < n; k++) margin[k] = -vector_log(largest[k]);
    } else {
        SIMD for (int k = 0; k < n; k++) margin[k] = 1 - largest[k];
    }
    count_run(margin, n, width, counts);
}

/* Add one run to counts (moments, groups, modes + 1, 2), whose group is chosen already. */
INLINE void count_one_run(const Plan *plan, ptrdiff_t first, int n, double *scratch, double *counts) {
    const ptrdiff_t modes = plan->modes;
    double *sum = scratch, *earlier = sum + plan->slots * RUN, *largest = earlier + modes * RUN;
    double at_start[RUN], esals[RUN];
    SIMD for (ptrdiff_t k = 0; k < plan->slots * RUN; k++) sum[k] = 1;
    for (ptrdiff_t mode = 0; mode < modes; mode++) memcpy(earlier + mode * RUN, plan->unusable + first, n * sizeof(double));
    SIMD for (int k = 0; k < n; k++) at_start[k] = -plan->carried[first + k];

    for (ptrdiff_t p = 0; p < plan->periods; p++) {
        const Period *period = plan->period + p;
        /* Nobody drives on a road that is overlaid at once, so it is no first failure. */
        const int counts_here = !plan->first_failure || period->end > period->start;
        for (ptrdiff_t i = 0; i < period->sums; i++) {
            const double *kept = period->wear + i * plan->samples + first;
            double *own = sum + period->slot[i] * RUN;
            SIMD for (int k = 0; k < n; k++) own[k] *= kept[k];
        }
        for (ptrdiff_t moment = 0; moment < plan->moments; moment++) {
            if (plan->period_of[moment] != p) continue;
            double *own = counts + moment * plan->groups * (modes + 1) * 2;
            esals_by(plan, plan->year[moment], first, n, esals);
            SIMD for (int k = 0; k < n; k++) esals[k] -= at_start[k];
            memcpy(largest, earlier, modes * RUN * sizeof(double));
            if (counts_here) raise_to(plan, period, sum, esals, first, n, largest);
            for (ptrdiff_t mode = 0; mode < modes; mode++) {
                if (plan->by_mode) count_sums(largest + mode * RUN, n, plan->width, own + 2 * mode);
                if (mode) {
                    SIMD for (int k = 0; k < n; k++) largest[k] = worse(largest[k], largest[mode * RUN + k]);
                }
            }
            count_sums(largest, n, plan->width, own + 2 * modes);
        }
        if (p == plan->periods - 1) break;
        esals_by(plan, period->end, first, n, esals);
        SIMD for (int k = 0; k < n; k++) {
            double since = esals[k] - at_start[k];
            at_start[k] = esals[k];
            esals[k] = since;
        }
        if (plan->first_failure && counts_here) raise_to(plan, period, sum, esals, first, n, earlier);
        for (ptrdiff_t i = 0; i < period->sums; i++) {
            const double *slope = period->wear + (period->sums + i) * plan->samples + first;
            double *own = sum + period->slot[i] * RUN;
            SIMD for (int k = 0; k < n; k++) own[k] += slope[k] * esals[k];
        }
    }
}

/* `scratch` is (slots + 2 modes, RUN). The samples fall into equal groups, which are counted apart. */
INLINE void count_plan_body(const Plan *plan, double *scratch, double *counts) {
    const ptrdiff_t size = plan->samples / plan->groups;
    for (ptrdiff_t group = 0; group < plan->groups; group++) {
        for (ptrdiff_t done = 0; done < size; done += RUN) {
            const int n = size - done < RUN ? size - done : RUN;
            count_one_run(plan, group * size + done, n, scratch, counts + group * (plan->modes + 1) * 2);
        }
    }
}
DISPATCH(count_plan, (const Plan *plan, double *scratch, double *counts), (plan, scratch, counts))

enum { WIDTH = 32 }; /* samples whose polynomial stays in registers */

/* out (n,) = max(exp(a quadratic in z) - floor, 0), where z is (variables, n rounded up to WIDTH).
 * The coefficients: the constant; then for each variable its own, its square's, and if `crossed` those of its
 * products with the later ones. */
INLINE void fitted_row_body(const double *c, const double *z, ptrdiff_t variables, ptrdiff_t stride, int crossed,
                            double floor, ptrdiff_t n, double *out) {
    for (ptrdiff_t first = 0; first < n; first += WIDTH) {
        const double *next = c + 1;
        double total[WIDTH], factor[WIDTH];
        SIMD for (int k = 0; k < WIDTH; k++) total[k] = c[0];
        for (ptrdiff_t i = 0; i < variables; i++) {
            const double *own = z + i * stride + first, linear = next[0], square = next[1];
            next += 2;
            SIMD for (int k = 0; k < WIDTH; k++) factor[k] = linear + square * own[k];
            for (ptrdiff_t j = i + 1; crossed && j < variables; j++) {
                const double *other = z + j * stride + first, product = *next++;
                SIMD for (int k = 0; k < WIDTH; k++) factor[k] += product * other[k];
            }
            SIMD for (int k = 0; k < WIDTH; k++) total[k] += factor[k] * own[k];
        }
        SIMD for (int k = 0; k < WIDTH; k++) total[k] = larger(vector_exp(smaller(total[k], 200)) - floor, 0);
        if (n - first >= WIDTH) memcpy(out + first, total, sizeof total);
        else memcpy(out + first, total, (n - first) * sizeof(double));
    }
}
DISPATCH(fitted_row, (const double *c, const double *z, ptrdiff_t variables, ptrdiff_t stride, int crossed, double floor,
                      ptrdiff_t n, double *out), (c, z, variables, stride, crossed, floor, n, out))
