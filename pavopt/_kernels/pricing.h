/* What each plan is worth to each project of a block, at given prices. The loops run along the sections.
 *
 *     net[plan, project] = sum over its sections of  scale * mean[plan] - sum over the plan's works of charge[slot]
 *                                                    + sum over targets' years of weight[year] * table[row[plan, year]]
 */
#ifndef PAVOPT_PRICING_H
#define PAVOPT_PRICING_H

#include "simd.h"

typedef struct {
    ptrdiff_t plans, most, terms;
    ptrdiff_t sections, projects;           /* in the block */
    ptrdiff_t all_sections, all_projects;   /* from one row to the next, in the network's own arrays */
    const float *mean, *table;              /* (plans or rows, all_sections), from the block's first */
    const uint8_t *allowed;                 /* (plans, all_projects), likewise */
    const int64_t *slots, *rows;            /* (plans, most), then -1; and (plans, terms) */
    const double *scale, *charges, *weights; /* (sections,), (slots, sections) and (terms, sections) */
    const int64_t *project;                 /* (sections,), from 0 */
} Block;

INLINE int is_open(const uint8_t *allowed, ptrdiff_t count) {
    uint8_t any = 0;
    for (ptrdiff_t i = 0; i < count; i++) any |= allowed[i];
    return any;
}

INLINE void net_of_sections(const Block *b, ptrdiff_t plan, double *restrict net) {
    const ptrdiff_t n = b->sections;
    const float *mean = b->mean + plan * b->all_sections;
    SIMD for (ptrdiff_t i = 0; i < n; i++) net[i] = b->scale[i] * mean[i];
    for (ptrdiff_t k = 0; k < b->most && b->slots[plan * b->most + k] >= 0; k++) {
        const double *charge = b->charges + b->slots[plan * b->most + k] * n;
        SIMD for (ptrdiff_t i = 0; i < n; i++) net[i] -= charge[i];
    }
    for (ptrdiff_t k = 0; k < b->terms; k++) {
        const float *row = b->table + b->rows[plan * b->terms + k] * b->all_sections;
        const double *weight = b->weights + k * n;
        SIMD for (ptrdiff_t i = 0; i < n; i++) net[i] += weight[i] * row[i];
    }
}

/* `best` gets each project's first best plan, and `nets` (plans, projects), if it is given, each allowed plan's worth. */
INLINE void price_body(const Block *b, double *work, int64_t *restrict best, double *nets) {
    double *restrict most = work + 2 * b->sections;
    for (ptrdiff_t j = 0; j < b->projects; j++) most[j] = -INFINITY, best[j] = 0;
    for (ptrdiff_t plan = 0; plan < b->plans; plan++) {
        const uint8_t *allowed = b->allowed + plan * b->all_projects;
        const ptrdiff_t projects = b->projects;
        double *net = work;
        if (!is_open(allowed, projects)) continue;
        net_of_sections(b, plan, work);
        if (projects < b->sections) {
            net = memset(work + b->sections, 0, projects * sizeof(double));
            for (ptrdiff_t i = 0; i < b->sections; i++) net[b->project[i]] += work[i];
        }
        SIMD for (ptrdiff_t j = 0; j < projects; j++) {
            double own = net[j], so_far = most[j];
            int64_t held = best[j];
            own = allowed[j] ? own : -INFINITY;
            net[j] = own;
            best[j] = own > so_far ? plan : held;
            most[j] = own > so_far ? own : so_far;
        }
        if (nets) memcpy(nets + plan * projects, net, projects * sizeof(double));
    }
}
DISPATCH(price, (const Block *b, double *work, int64_t *best, double *nets), (b, work, best, nets))

#endif
