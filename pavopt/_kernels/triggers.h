/* Drawn roads that get whatever works their inspections order. lifecycle/_strategy/triggers.py states the rules.
 *
 * The lanes are roads. Few of them get the same works in the same year, so those are gathered, treated and put back.
 */
#ifndef PAVOPT_TRIGGERS_H
#define PAVOPT_TRIGGERS_H

#include "formula.h"
#include "road.h"

#define NOTHING (-1)

/* One rating. */
typedef struct {
    Roads roads;
    Rating rating;
    const double *start, *works, *repeats; /* the fields of a Start; (treatments, WORK_FIELDS); (treatments,) */
    double loading, error, faster;         /* the last multiplies every pace */
    uint64_t number;
    int has_limit;
} Watched;

enum { MENU_MIN_AGE, MENU_FIRST_STEP, MENU_STEPS, MENU_FIELDS }; /* the last two are of its `when` */

typedef struct {
    ptrdiff_t ratings, treatments, years, delay, min_gap;
    const double *menu, *steps; /* (treatments, MENU_FIELDS); and those of all the formulas */
    double age;                 /* of the surface in year 0 */
    double *variables;          /* room for (ratings + 2, LANES): the readings, the age and the year */
    const double *pool;
    uint64_t seed;
} Policy;

/* One set of rules, and what its roads add up to. */
typedef struct {
    const double *triggers; /* (treatments, ratings), or NaN */
    ptrdiff_t every;
    int64_t *failed;        /* (years + 1, ratings + 2): at each limit, at any, and at any so far */
    int64_t *works, *last;  /* (years, treatments): all the works, and each road's last overlay */
    double *sums;           /* (years + 1, ratings), or NULL */
    float *paths;           /* (ratings, years + 1, traced): each road's ratings, or NULL */
    int8_t *history;        /* (years, traced): and its works */
    ptrdiff_t traced;
} Rules;

/* What each road has had, and is waiting for. */
typedef struct {
    ALIGNED int32_t ordered[LANES], due[LANES], last_work[LANES], overlay[LANES], laid[LANES];
    int32_t seals[LANES], surfaces[LANES], has_failed[LANES];
} Ledger;

INLINE int64_t how_many(const int32_t *flags, int n) {
    int32_t count = 0;
    for (int i = 0; i < n; i++) count += flags[i];
    return count;
}

/* Wears the roads up to that year, and counts them just before its works. */
INLINE void take_stock(const Policy *p, Watched *watched, const Rules *rules, Ledger *ledger, ptrdiff_t road, ptrdiff_t year) {
    const int n = watched->roads.luck.n;
    int64_t *failed = rules->failed + year * (p->ratings + 2);
    int32_t fails_any[LANES] = {0}, fails[LANES];
    double date[LANES], rating[LANES];
    EACH date[i] = (double)year;
    for (ptrdiff_t k = 0; k < p->ratings; k++) {
        const Rating *d = &watched[k].rating;
        Roads *r = &watched[k].roads;
        const double trend = d->wear.trend, limit = d->limit, limit_place = d->limit_place;
        wear_until(d, r, date, (uint64_t)year);
        if (rules->sums || (d->wear.has_noise && watched[k].has_limit)) rate(d, r, 0, 0, rating);
        if (rules->sums) {
            double sum = 0;
            SIMD_SUMS(sum) for (int i = 0; i < n; i++) sum += rating[i];
            rules->sums[year * p->ratings + k] += sum;
        }
        if (road < rules->traced) {
            float *path = rules->paths + (k * (p->years + 1) + year) * rules->traced + road;
            EACH_OF(n) path[i] = (float)rating[i];
        }
        if (!watched[k].has_limit) continue;
        if (d->wear.has_noise) EACH_OF(n) fails[i] = trend * (rating[i] - limit) >= 0;
        else EACH_OF(n) fails[i] = r->base[i] + r->travel[i] >= limit_place;
        EACH_OF(n) fails_any[i] |= fails[i];
        failed[k] += how_many(fails, n);
    }
    if (year) EACH_OF(n) ledger->has_failed[i] |= fails_any[i];
    failed[p->ratings] += how_many(fails_any, n), failed[p->ratings + 1] += how_many(ledger->has_failed, n);
}

/* Orders the last treatment that is due on each road that is free. */
INLINE void order_works(const Policy *p, Watched *watched, const Rules *rules, Ledger *ledger, ptrdiff_t year) {
    const int n = watched->roads.luck.n;
    const int32_t works_year = (int32_t)(year + p->delay), latest = works_year - (int32_t)p->min_gap;
    double *age = p->variables + p->ratings * LANES, holds[LANES];
    const double first_age = p->age, delay = (double)p->delay;
    int32_t is_free[LANES], is_due[LANES];
    for (ptrdiff_t k = 0; k < p->ratings; k++)
        inspected(&watched[k].rating, &watched[k].roads, watched[k].error, (uint64_t)year, p->variables + k * LANES);
    EACH_OF(n) is_free[i] = (ledger->ordered[i] == NOTHING) & (ledger->last_work[i] <= latest);
    EACH_OF(n) age[i] = (double)(year - ledger->laid[i]) + (ledger->overlay[i] == NOTHING ? first_age : 0);
    EACH_OF(n) age[LANES + i] = (double)year;

    for (int32_t number = 0; number < p->treatments; number++) {
        const double *entry = p->menu + number * MENU_FIELDS, min_age = entry[MENU_MIN_AGE] - SAME_DATE;
        EACH_OF(n) is_due[i] = 0;
        for (ptrdiff_t k = 0; k < p->ratings; k++) {
            const double trigger = rules->triggers[number * p->ratings + k], trend = watched[k].rating.wear.trend;
            const double *reading = p->variables + k * LANES;
            if (trigger == trigger) EACH_OF(n) is_due[i] |= trend * (reading[i] - trigger) >= 0;
        }
        if (min_age > 0) EACH_OF(n) is_due[i] &= age[i] + delay >= min_age;
        EACH_OF(n) is_due[i] &= is_free[i];
        if (entry[MENU_STEPS] && how_many(is_due, n)) {
            work_out(p->steps + 2 * (ptrdiff_t)entry[MENU_FIRST_STEP], (ptrdiff_t)entry[MENU_STEPS], p->variables, n, holds);
            EACH_OF(n) is_due[i] &= holds[i] > 0;
        }
        EACH_OF(n) ledger->ordered[i] = is_due[i] ? number : ledger->ordered[i], ledger->due[i] = is_due[i] ? works_year : ledger->due[i];
    }
}

/* One rating of some `lanes`, which get the same treatment after as many seals, and as many new surfaces. */
INLINE void treat_body(Watched *watched, const int32_t *lanes, int n, int32_t number, const Ledger *ledger, double year) {
    const Rating *d = &watched->rating;
    Roads *all = &watched->roads, some;
    double work[WORK_FIELDS];
    memcpy(work, watched->works + number * WORK_FIELDS, sizeof work);
    if (work[WORK_EFFECT] == NO_EFFECT) return;
    for (int32_t seal = 0; seal < ledger->seals[lanes[0]]; seal++) work[WORK_SHARE] *= watched->repeats[number];
    work[WORK_DRAW] = ledger->surfaces[lanes[0]] + 1, work[WORK_PACE] *= watched->faster;

    some.luck = all->luck, some.luck.n = n, some.luck.lanes = lanes;
#define GATHER(field) for (int i = 0; i < n; i++) some.field[i] = all->field[lanes[i]]
#define PUT_BACK(field) for (int i = 0; i < n; i++) all->field[lanes[i]] = some.field[i]
    OF_A_SURFACE(d->wear, GATHER);
    GATHER(travel);
    if (d->wear.has_noise) { GATHER(spread); GATHER(score); }
    if (work[WORK_EFFECT] == SEALS) seal(d, &some, work);
    else {
        Laid laid;
        laid_by(d, &some, work, NAN, &laid);
        lay(d, &laid, year, laid.draw, &some);
    }
    OF_A_SURFACE(d->wear, PUT_BACK);
#undef GATHER
#undef PUT_BACK
}
DISPATCH(treat, (Watched *watched, const int32_t *lanes, int n, int32_t number, const Ledger *ledger, double year),
         (watched, lanes, n, number, ledger, year))

INLINE void do_works(const Policy *p, Watched *watched, const Rules *rules, Ledger *ledger, ptrdiff_t road, ptrdiff_t year) {
    int32_t waiting[LANES], lanes[LANES];
    int left = 0;
    for (int i = 0; i < watched->roads.luck.n; i++) waiting[left] = i, left += ledger->due[i] == year;
    while (left) {
        const int32_t first = waiting[0], number = ledger->ordered[first];
        const double *work = watched->works + number * WORK_FIELDS;
        const int is_overlay = work[WORK_IS_OVERLAY] != 0, may_renew = work[WORK_DRAW] != 0;
        int n = 0, others = 0;
        for (int j = 0; j < left; j++) {
            const int32_t i = waiting[j];
            const int is_alike = (ledger->ordered[i] == number) & (is_overlay | (ledger->seals[i] == ledger->seals[first]))
                                 & (!may_renew | (ledger->surfaces[i] == ledger->surfaces[first]));
            lanes[n] = waiting[others] = i, n += is_alike, others += !is_alike;
        }
        left = others;
        for (ptrdiff_t k = 0; k < p->ratings; k++) treat(watched + k, lanes, n, number, ledger, (double)year);
        rules->works[year * p->treatments + number] += n;
        for (int j = 0; j < n; j++) {
            const int32_t i = lanes[j];
            ledger->ordered[i] = NOTHING, ledger->last_work[i] = (int32_t)year, ledger->surfaces[i] += may_renew;
            ledger->seals[i] = is_overlay ? 0 : ledger->seals[i] + 1;
            if (is_overlay) ledger->overlay[i] = number, ledger->laid[i] = (int32_t)year;
            if (road < rules->traced) rules->history[year * rules->traced + road + i] = (int8_t)number;
        }
    }
}

INLINE void set_roads_out(const Policy *p, Watched *watched, Ledger *ledger, ptrdiff_t road, int n) {
    Laid laid;
    for (Watched *own = watched; own < watched + p->ratings; own++) {
        own->roads.luck = (Luck){.n = n, .seed = p->seed, .first = (uint64_t)road, .rating = own->number,
                                 .loading = own->loading, .pool = p->pool, .sign = 1, .own_weight = 1};
        laid_from(own->start, n, &laid);
        EACH_OF(n) laid.pace[i] *= own->faster;
        lay(&own->rating, &laid, -own->start[HEAD_START], 0, &own->roads);
    }
    memset(ledger, 0, sizeof *ledger);
    EACH ledger->ordered[i] = ledger->due[i] = ledger->overlay[i] = NOTHING, ledger->last_work[i] = INT32_MIN;
}

/* Adds the roads from `first`, which is a multiple of LANES, up to `end`. */
INLINE void follow_rules_body(const Policy *p, Watched *watched, const Rules *rules, ptrdiff_t first, ptrdiff_t end) {
    Ledger ledger;
    for (ptrdiff_t road = first; road < end; road += LANES) {
        const int n = end - road < LANES ? (int)(end - road) : LANES;
        set_roads_out(p, watched, &ledger, road, n);
        for (ptrdiff_t year = 0; year <= p->years; year++) {
            take_stock(p, watched, rules, &ledger, road, year);
            if (year % rules->every == 0 && year + p->delay < p->years) order_works(p, watched, rules, &ledger, year);
            if (year >= p->delay && (year - p->delay) % rules->every == 0) do_works(p, watched, rules, &ledger, road, year);
        }
        for (int i = 0; i < n; i++)
            if (ledger.overlay[i] != NOTHING) rules->last[ledger.laid[i] * p->treatments + ledger.overlay[i]]++;
    }
}
DISPATCH(follow_rules, (const Policy *p, Watched *watched, const Rules *rules, ptrdiff_t first, ptrdiff_t end),
         (p, watched, rules, first, end))

#endif
