/* Every plan's failures over time, from its structures' wear.
 *
 * With memory, the wear is Miner's sums. In a period, a sum is kept * (its last value) + slope * (the ESALs since the
 * period began). A sum with no last value starts from `kept` itself. A mode has failed where its largest sum has reached 1.
 * Without memory, the wear is each mode's ln capacity, and every segment is a trial of its own.
 *
 * Samples go through in runs, so that a run's sums stay in the cache from the first period to the last. Plans come in
 * an order in which each starts much as the one before, and only what differs is worked out again.
 */
#include "lifetime.h"
#include "sampling.h"

typedef double Run[RUN];
#define EACH_SAMPLE SIMD for (int k = 0; k < n; k++)

typedef struct {
    const double *wear;  /* (structures, rows, samples) */
    const int64_t *slot; /* (sums,): where each one's last value lies; NULL without memory */
    const int64_t *mode; /* (sums,) */
    ptrdiff_t rows;
} Period;

/* Years are on the traffic's clock. Infinity is when the traffic reaches `most_esals`. */
typedef struct {
    const Period *period;
    const int64_t *structure;  /* (plans, periods) */
    const int64_t *period_of;  /* (plans, segments) */
    const double *start, *end; /* (plans, segments) */
    const int64_t *segment_of; /* (plans, moments) */
    const double *year;        /* (plans, moments) */
    const double *traffic;     /* (traffics, 3, samples): the first year's ESALs, the growth, and the ESALs carried */
    const double *unusable;    /* (samples,): NaN for a sample that is left out, and otherwise 0 */
    ptrdiff_t periods, segments, moments, traffics, modes, slots, samples, groups;
    double most_esals, width;
    int first_failure, by_mode;
} Generation;

enum { YEARS = 64 }; /* whose ESALs are remembered */

/* One run of samples, in the plan in hand. */
typedef struct {
    Run rate, scale;       /* the ESALs by year t are scale * expm1(rate * t) */
    Run esals[YEARS], ones;
    double year[YEARS];
    const double *carried;
    Run *sums;             /* (segments, slots): at each one's end */
    const double **last;   /* (segments + 1, slots): where each sum's value at that segment's start lies */
    Run *earlier;          /* (segments, modes): the worst before each one; `unusable` unless a first failure counts */
    Run *worst;            /* (modes,) */
    double *tally;         /* (moments, modes + 1, 2) */
    ptrdiff_t first;
    int n;
} Pass;

/* A NaN is worse than any. */
INLINE double worse(double sum, double other) { return ((other > sum) | (other != other)) ? other : sum; }

INLINE void take_traffic(const Generation *all, ptrdiff_t plan, Pass *pass) {
    const double *traffic = all->traffic + (all->traffics > 1 ? plan : 0) * 3 * all->samples + pass->first;
    flows_body(pass->n, traffic, traffic + all->samples, pass->rate, pass->scale);
    pass->carried = traffic + 2 * all->samples;
    for (int i = 0; i < YEARS; i++) pass->year[i] = NAN;
}

/* The ESALs from the road's opening. The next call may overwrite them. */
INLINE const double *esals_by(const Generation *all, double year, Pass *pass) {
    const int place = (int64_t)(smaller(year, 1e6) * (16 * YEARS + 1)) & (YEARS - 1), n = pass->n;
    const double most = all->most_esals;
    double *out = pass->esals[place];
    if (pass->year[place] == year) return out;
    pass->year[place] = year;
    if (isinf(year)) EACH_SAMPLE out[k] = most;
    else EACH_SAMPLE out[k] = smaller(pass->scale[k] * vector_expm1(pass->rate[k] * year), most);
    return out;
}

/* Where a segment's count of ESALs begins. Before the first overlay, those carried before year 0 count too. */
INLINE void find_origin(const Generation *all, double start, int carries, Pass *pass, double *origin) {
    const double *from = esals_by(all, start, pass), share = carries;
    const int n = pass->n;
    EACH_SAMPLE origin[k] = from[k] - share * pass->carried[k];
}

INLINE void esals_since(const Generation *all, const double *origin, double year, Pass *pass, double *out) {
    const double *to = esals_by(all, year, pass);
    const int n = pass->n;
    EACH_SAMPLE out[k] = larger(to[k] - origin[k], 0);
}

/* Raise `worst` to each mode's sums after these ESALs; or without memory, to minus its ln capacity. */
INLINE void raise_to(const Generation *all, const Period *period, const double *wear, const double *const *last,
                     const double *esals, int n, Run *worst) {
    const ptrdiff_t sums = period->rows / 2;
    for (ptrdiff_t i = 0; !period->slot && i < period->rows; i++) {
        double *own = worst[all->by_mode ? i : 0];
        EACH_SAMPLE own[k] = worse(own[k], -wear[i * all->samples + k]);
    }
    for (ptrdiff_t i = 0; period->slot && i < sums; i++) {
        const double *kept = wear + i * all->samples, *slope = kept + sums * all->samples, *from = last[period->slot[i]];
        double *own = worst[all->by_mode ? period->mode[i] : 0];
        EACH_SAMPLE own[k] = worse(own[k], kept[k] * from[k] + slope[k] * esals[k]);
    }
}

/* `log_esals` is NULL with memory. */
INLINE void count_worst(const double *worst, const double *log_esals, int n, double width, double *tally) {
    Run margin;
    if (log_esals) EACH_SAMPLE margin[k] = -worst[k] - log_esals[k];
    else if (width > 0) EACH_SAMPLE margin[k] = -quick_log(worst[k]);
    else EACH_SAMPLE margin[k] = 1 - worst[k];
    tally[0] = tally[1] = 0;
    count_run(margin, n, width, tally);
}

INLINE void count_moment(const Generation *all, const Period *period, double *esals, Pass *pass, double *tally) {
    const int n = pass->n;
    const double *log_esals = period->slot ? NULL : esals;
    if (log_esals) EACH_SAMPLE esals[k] = esals[k] > 0 ? quick_log(esals[k]) : -INFINITY;
    for (ptrdiff_t mode = 0; all->by_mode && mode < all->modes; mode++) {
        count_worst(pass->worst[mode], log_esals, n, all->width, tally + 2 * mode);
        if (mode) EACH_SAMPLE pass->worst[0][k] = worse(pass->worst[0][k], pass->worst[mode][k]);
    }
    count_worst(pass->worst[0], log_esals, n, all->width, tally + 2 * all->modes);
}

/* From a segment's start to the next one's. */
INLINE void carry_over(const Generation *all, const Period *period, const double *wear, ptrdiff_t segment,
                       const double *esals, Pass *pass) {
    const double **last = pass->last + segment * all->slots, **next = last + all->slots;
    const int n = pass->n;
    memcpy(next, last, all->slots * sizeof *last);
    for (ptrdiff_t i = 0, sums = period->rows / 2; i < sums; i++) {
        const double *kept = wear + i * all->samples, *slope = kept + sums * all->samples, *from = last[period->slot[i]];
        double *own = pass->sums[segment * all->slots + period->slot[i]];
        EACH_SAMPLE own[k] = kept[k] * from[k] + slope[k] * esals[k];
        next[period->slot[i]] = own;
    }
}

/* Whether two plans have one structure in a segment, from one year on, and drive on it or not alike. */
INLINE int start_alike(const Generation *all, ptrdiff_t one, ptrdiff_t other, ptrdiff_t segment) {
    const ptrdiff_t a = one * all->segments + segment, b = other * all->segments + segment, period = all->period_of[a];
    return period == all->period_of[b] && all->start[a] == all->start[b] && (all->end[a] > all->start[a]) == (all->end[b] > all->start[b])
           && all->structure[one * all->periods + period] == all->structure[other * all->periods + period];
}

/* Tally a plan's moments, but for those that it shares with the plan `before`, if there is one. */
INLINE void follow_plan(const Generation *all, ptrdiff_t plan, ptrdiff_t before, Pass *pass) {
    const size_t of_modes = (all->by_mode ? all->modes : 1) * sizeof(Run);
    const int64_t *segment_of = all->segment_of + plan * all->moments;
    const double *year = all->year + plan * all->moments;
    const ptrdiff_t back = (before - plan) * all->moments;
    int is_alike = before >= 0;
    Run origin, esals;
    for (ptrdiff_t segment = 0; segment < all->segments; segment++) {
        const ptrdiff_t at = plan * all->segments + segment, number = all->period_of[at];
        const Period *period = all->period + number;
        const double *wear = period->wear + all->structure[plan * all->periods + number] * period->rows * all->samples + pass->first;
        const double **last = pass->last + segment * all->slots;
        Run *earlier = pass->earlier + (all->first_failure ? segment * all->modes : 0);
        /* Nobody drives on a road that is overlaid at once, so it is no first failure. */
        const int counts = !all->first_failure || all->end[at] > all->start[at];
        int has_origin = 0;
        is_alike = is_alike && start_alike(all, plan, before, segment);
        for (ptrdiff_t moment = 0; moment < all->moments; moment++) {
            if (segment_of[moment] != segment) continue;
            if (is_alike && segment_of[moment + back] == segment && year[moment + back] == year[moment]) continue;
            if (!has_origin++) find_origin(all, all->start[at], !number, pass, origin);
            esals_since(all, origin, year[moment], pass, esals);
            memcpy(pass->worst, earlier, of_modes);
            if (counts) raise_to(all, period, wear, last, esals, pass->n, pass->worst);
            count_moment(all, period, esals, pass, pass->tally + moment * (all->modes + 1) * 2);
        }
        is_alike = is_alike && all->end[at] == all->end[before * all->segments + segment];
        if (is_alike || !period->slot || segment == all->segments - 1) continue;
        if (!has_origin) find_origin(all, all->start[at], !number, pass, origin);
        esals_since(all, origin, all->end[at], pass, esals);
        carry_over(all, period, wear, segment, esals, pass);
        if (all->first_failure) memcpy(earlier + all->modes, earlier, of_modes);
        if (all->first_failure && counts) raise_to(all, period, wear, last, esals, pass->n, earlier + all->modes);
    }
}

/* Add the plans in `order` to counts (plans, moments, groups, modes + 1, 2). The samples fall into equal groups. */
INLINE void count_plans_body(const Generation *all, const int64_t *order, ptrdiff_t plans, Pass *pass, double *counts) {
    const ptrdiff_t size = all->samples / all->groups, each = (all->modes + 1) * 2;
    const double least = all->period->slot ? 0 : -INFINITY;
    for (int k = 0; k < RUN; k++) pass->ones[k] = 1;
    for (ptrdiff_t slot = 0; slot < all->slots; slot++) pass->last[slot] = pass->ones;
    for (pass->first = 0; pass->first < all->samples; pass->first += pass->n) {
        const ptrdiff_t group = pass->first / size, left = (group + 1) * size - pass->first;
        const int n = pass->n = left < RUN ? left : RUN;
        for (ptrdiff_t mode = 0; mode < all->modes; mode++) EACH_SAMPLE pass->earlier[mode][k] = least + all->unusable[pass->first + k];
        for (ptrdiff_t i = 0; i < plans; i++) {
            const int is_new = !i || all->traffics > 1;
            if (is_new) take_traffic(all, order[i], pass);
            follow_plan(all, order[i], is_new ? -1 : order[i - 1], pass);
            for (ptrdiff_t moment = 0; moment < all->moments; moment++) {
                double *own = counts + ((order[i] * all->moments + moment) * all->groups + group) * each;
                for (ptrdiff_t j = all->by_mode ? 0 : each - 2; j < each; j++) own[j] += pass->tally[moment * each + j];
            }
        }
    }
}
DISPATCH(count_plans, (const Generation *all, const int64_t *order, ptrdiff_t plans, Pass *pass, double *counts),
         (all, order, plans, pass, counts))

/* False if there is no memory for it. */
static int count_generation(const Generation *all, const int64_t *order, ptrdiff_t plans, double *counts) {
    const size_t runs = all->segments * (all->slots + all->modes) + all->modes, tallies = all->moments * (all->modes + 1) * 2;
    const size_t pointers = (all->segments + 1) * all->slots;
    char *memory = malloc(runs * sizeof(Run) + sizeof(Pass) + tallies * sizeof(double) + pointers * sizeof(double *) + 64);
    if (!memory) return 0;
    Run *run = (Run *)(((uintptr_t)memory + 63) / 64 * 64);
    Pass *pass = (Pass *)(run + runs);
    pass->worst = run, pass->earlier = pass->worst + all->modes, pass->sums = pass->earlier + all->segments * all->modes;
    pass->tally = (double *)(pass + 1), pass->last = (const double **)(pass->tally + tallies);
    count_plans(all, order, plans, pass, counts);
    free(memory);
    return 1;
}
