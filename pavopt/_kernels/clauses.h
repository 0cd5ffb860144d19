/* The chances that a section passes an inspection, given its job. Its clauses' scores share one common factor. */
#include "simd.h"

enum { JOBS = 64 }; /* jobs at a time */

typedef struct {
    const double *limits;   /* (clauses, inspections + 1, jobs): the first is the cover's start */
    const double *loadings; /* (clauses,) */
    const double *factors, *weights; /* (nodes,) */
    ptrdiff_t clauses, inspections, jobs, nodes;
} Group;

/* out (clauses, JOBS): each clause's chance of being within its limit, given the factor. */
INLINE void within_limits(const Group *group, ptrdiff_t moment, double factor, ptrdiff_t first, int n, double *out) {
    for (ptrdiff_t k = 0; k < group->clauses; k++) {
        const double *limit = group->limits + (k * (group->inspections + 1) + moment) * group->jobs + first;
        const double loading = group->loadings[k], scale = 1 / sqrt(1 - loading * loading);
        SIMD for (int i = 0; i < n; i++) out[k * JOBS + i] = normal_below((limit[i] - loading * factor) * scale);
    }
}

/* Add to out (inspections, clauses + 1, jobs) the chance that all the clauses held at the inspection before, and
 * that the first r still do. `scratch` is (2 clauses, JOBS). */
INLINE void add_passing_body(const Group *group, double *scratch, double *out) {
    const ptrdiff_t clauses = group->clauses, jobs = group->jobs;
    for (ptrdiff_t first = 0; first < jobs; first += JOBS) {
        const int n = jobs - first < JOBS ? jobs - first : JOBS;
        for (ptrdiff_t node = 0; node < group->nodes; node++) {
            double *before = scratch, *now = scratch + clauses * JOBS, held[JOBS];
            within_limits(group, 0, group->factors[node], first, n, before);
            for (ptrdiff_t t = 0; t < group->inspections; t++) {
                within_limits(group, t + 1, group->factors[node], first, n, now);
                for (ptrdiff_t k = (clauses - 1) * JOBS; k > 0; k -= JOBS) { /* each times all the later ones */
                    SIMD for (int i = 0; i < n; i++) before[k - JOBS + i] *= before[k + i];
                }
                double *row = out + t * (clauses + 1) * jobs + first;
                SIMD for (int i = 0; i < n; i++) held[i] = group->weights[node];
                for (ptrdiff_t k = 0; k < clauses; k++, row += jobs) {
                    SIMD for (int i = 0; i < n; i++) {
                        row[i] += held[i] * before[k * JOBS + i];
                        held[i] *= now[k * JOBS + i];
                    }
                }
                SIMD for (int i = 0; i < n; i++) row[i] += held[i];
                double *spare = before;
                before = now, now = spare;
            }
        }
    }
}
DISPATCH(add_passing, (const Group *group, double *scratch, double *out), (group, scratch, out))
