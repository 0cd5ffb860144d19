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

/* Whether any project may have the plan. Compilers vectorise the later loop well only if it has no bytes in it. */
INLINE int widen(const uint8_t *__restrict allowed, ptrdiff_t count, int32_t *__restrict is_allowed) {
    int32_t any = 0;
    for (ptrdiff_t j = 0; j < count; j++) any |= is_allowed[j] = allowed[j];
    return any;
}

INLINE void net_of_sections(const Block *b, ptrdiff_t plan, double *__restrict net) {
    const ptrdiff_t n = b->sections;
    const int64_t *slots = b->slots + plan * b->most;
    const float *mean = b->mean + plan * b->all_sections;
    const double *scale = b->scale;
    SIMD for (ptrdiff_t i = 0; i < n; i++) net[i] = scale[i] * mean[i];
    for (ptrdiff_t k = 0; k < b->most && slots[k] >= 0; k++) {
        const double *charge = b->charges + slots[k] * n;
        SIMD for (ptrdiff_t i = 0; i < n; i++) net[i] -= charge[i];
    }
    for (ptrdiff_t k = 0; k < b->terms; k++) {
        const float *row = b->table + b->rows[plan * b->terms + k] * b->all_sections;
        const double *weight = b->weights + k * n;
        SIMD for (ptrdiff_t i = 0; i < n; i++) net[i] += weight[i] * row[i];
    }
}

/* `best` gets each project's first best plan, and `nets` (plans, projects), if it is given, each allowed plan's worth.
 * `work` holds four doubles for each section.
 */
INLINE void price_body(const Block *b, double *work, int64_t *__restrict best, double *nets) {
    const ptrdiff_t sections = b->sections, projects = b->projects;
    double *__restrict most = work + 2 * sections;
    int32_t *__restrict is_allowed = (int32_t *)(work + 3 * sections);
    for (ptrdiff_t j = 0; j < projects; j++) most[j] = -INFINITY, best[j] = 0;
    for (ptrdiff_t plan = 0; plan < b->plans; plan++) {
        if (!widen(b->allowed + plan * b->all_projects, projects, is_allowed)) continue;
        double *net = work;
        net_of_sections(b, plan, work);
        if (projects < sections) {
            net = memset(work + sections, 0, projects * sizeof(double));
            for (ptrdiff_t i = 0; i < sections; i++) net[b->project[i]] += work[i];
        }
        SIMD for (ptrdiff_t j = 0; j < projects; j++) {
            double own = net[j], so_far = most[j];
            int64_t held = best[j];
            int is_better = (is_allowed[j] != 0) & (own > so_far);
            best[j] = is_better ? plan : held;
            most[j] = is_better ? own : so_far;
        }
        if (nets) SIMD for (ptrdiff_t j = 0; j < projects; j++) {
            double own = net[j];
            nets[plan * projects + j] = is_allowed[j] ? own : -INFINITY;
        }
    }
}
DISPATCH(price, (const Block *b, double *work, int64_t *best, double *nets), (b, work, best, nets))

#endif
