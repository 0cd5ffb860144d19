/* The normal scores of up to LANES drawn roads.
 *
 * Each is named by a seed, the road, the part of its luck, and a date or a surface. So a road is the same however the
 * work is split, and whatever works it gets. Ratings go together through a factor that they share, in every part.
 */
#ifndef PAVOPT_LUCK_H
#define PAVOPT_LUCK_H

#include "curve.h"

/* A pace, a level and what it covers belong to a surface. The wander and the raters' error belong to a step. */
enum { OF_PACE, OF_LEVEL, OF_COVERED, OF_WANDER, OF_ERROR, PARTS };

#define POOL 32768 /* scores; a pool has LANES more, so that a window may start at any of them */

typedef struct {
    int n;
    uint64_t seed, first, rating; /* `first` is the number of the first road */
    double loading;
    const int32_t *lanes; /* where the n roads are only some of those from `first` on: which. Or NULL. */
    const double *pool;   /* scores in no order, or NULL. A window on it costs far less than fresh ones. */
    /* The rest is for a warranty, whose roads are one section of each of n jobs. With a pool alone, they are 0 and 1. */
    const float *job;        /* (3 × surfaces + steps, stride): the jobs' scores, already times their weight */
    ptrdiff_t surfaces, stride;
    double sign, own_weight; /* with a sign of -1, each of its own scores is the opposite of its twin's */
} Luck;

/* The finaliser of Steele, Lea and Flood's SplitMix64. */
INLINE uint64_t hashed(uint64_t x) {
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9ULL;
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebULL;
    return x ^ (x >> 31);
}

INLINE const double *scores_for(const Luck *luck, uint64_t key, double *__restrict out) {
    const uint64_t first = luck->first;
    const int32_t *lanes = luck->lanes;
    uint64_t road[LANES];
    if (luck->pool) {
        const double *window = luck->pool + hashed(key + first) % POOL;
        if (!lanes) return window;
        for (int i = 0; i < luck->n; i++) out[i] = window[lanes[i]];
        return out;
    }
    if (lanes) EACH_OF(luck->n) road[i] = first + (uint64_t)lanes[i];
    else EACH_OF(luck->n) road[i] = first + (uint64_t)i;
    EACH_OF(luck->n) {
        uint64_t bits = hashed(key + road[i] * 0x9e3779b97f4a7c15ULL);
        out[i] = normal_score(from_bits((bits >> 12) | 0x3ff0000000000000ULL) - (1 - 1.1102230246251565e-16));
    }
    return out;
}

/* `when` names the roads' own scores, and `of_job` the surface or the step whose job's scores they share. */
INLINE void draw_luck_body(const Luck *luck, int part, uint64_t when, uint64_t of_job, double *out) {
    const uint64_t key = hashed(luck->seed + hashed(1 + part + PARTS * when));
    const double weight = !luck->pool ? 1 : luck->sign * (part == OF_ERROR ? 1 : luck->own_weight);
    const double of_common = weight * luck->loading, of_own = weight * sqrt(1 - luck->loading * luck->loading);
    double room[2][LANES];
    const double *scores[2] = {NULL, NULL};
    for (int common = 0; common <= (of_common != 0); common++)
        scores[common] = scores_for(luck, hashed(key + (common ? 0 : 1 + luck->rating)), room[common]);
    const double *own = scores[0], *common = scores[of_common != 0];
    EACH_OF(luck->n) out[i] = of_common * common[i] + of_own * own[i];
    if (!luck->job || part == OF_ERROR) return;
    const ptrdiff_t row = part == OF_WANDER ? 3 * luck->surfaces + (ptrdiff_t)of_job : 3 * (ptrdiff_t)of_job + part;
    const float *job = luck->job + row * luck->stride;
    EACH_OF(luck->n) out[i] += job[i];
}
DISPATCH(draw_luck, (const Luck *luck, int part, uint64_t when, uint64_t of_job, double *out),
         (luck, part, when, of_job, out))

#endif
