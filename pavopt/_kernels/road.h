/* One rating of some roads that are drawn by lot: it wears, works change it, and surveys read it with error.
 * condition/ratings/drawing.py states the method. drawing.h and claims.h say when each of those happens.
 */
#ifndef PAVOPT_ROAD_H
#define PAVOPT_ROAD_H

#include "curve.h"
#include "luck.h"

#define SAME_DATE 1e-9 /* years */

enum { NO_EFFECT, SEALS, RENEWS };

/* Of a work in a plan. A seal's NUMBER is its table of gains, or -1, and a renewal's its place among the Renewals. */
enum { WORK_YEAR, WORK_EFFECT, WORK_NUMBER, WORK_SHARE, WORK_PACE, WORK_DRAW, WORK_IS_BLIND, WORK_IS_OVERLAY, WORK_FIELDS };

/* A renewal's rows: its knots, the tables by the rating before, and a table of that rating by score. */
enum { BY_BEFORE, BY_START, BY_PACE, BY_BETTER, BY_WORSE, BY_FRESH, COVERED_SCORE, COVERED, RENEWAL_ROWS };

typedef struct {
    ptrdiff_t knots;
    const double *tables;  /* (any, RENEWAL_ROWS, knots) */
    const double *scatter; /* (any, 3): log_std, wander and ageing */
} Renewals;

typedef struct {
    Wear wear;
    Gains gains;
    Renewals renewals;
    double when_new, limit, limit_place; /* the last is the first place that has the limit's rating */
} Rating;

/* How some surfaces are laid, before their luck. */
typedef struct {
    ALIGNED double place[LANES], pace[LANES], better[LANES], worse[LANES], fresh[LANES];
    double log_std, wander, age, ageing;
    uint64_t draw; /* which of the plan's surfaces they are */
} Laid;

typedef struct {
    Luck luck;
    /* Of each one's surface. `wandered` is the years that it has wandered so far, and `base` its place less its travel. */
    ALIGNED double origin[LANES], base[LANES], median_base[LANES], pace[LANES], better[LANES], worse[LANES], fresh[LANES];
    double lasting_variance[LANES], wander[LANES], age[LANES], ageing[LANES], wandered[LANES];
    double lasting[LANES], level[LANES], wander_sum[LANES];
    /* As of the last step. `travel` is the median road's, and `score` is that of ln of its own. */
    double travel[LANES], spread[LANES], score[LANES];
} Roads;

/* Does something to each field of a surface: first those that every law uses, and then the rest if it has noise. */
#define OF_A_SURFACE(wear, DO)                                                                              \
    do {                                                                                                    \
        DO(origin); DO(base); DO(pace);                                                                     \
        if (!(wear).has_noise) break;                                                                       \
        DO(median_base); DO(better); DO(worse); DO(fresh); DO(lasting_variance); DO(wander); DO(age);       \
        DO(ageing); DO(wandered); DO(lasting); DO(level); DO(wander_sum);                                   \
    } while (0)

INLINE void in_table_body(const double *knot, const double *value, ptrdiff_t knots, int n, const double *at, double *out) {
    look_up(knot, value, knots, n, at, out);
}
DISPATCH(in_table, (const double *knot, const double *value, ptrdiff_t knots, int n, const double *at, double *out),
         (knot, value, knots, n, at, out))

INLINE void laid_from(const double *start, int n, Laid *laid) {
    laid->log_std = start[LOG_STD], laid->wander = start[WANDER], laid->age = start[AGE], laid->ageing = start[AGEING];
    laid->draw = 0;
    EACH_OF(n) {
        laid->place[i] = start[PLACE], laid->pace[i] = start[PACE];
        laid->better[i] = start[BETTER], laid->worse[i] = start[WORSE], laid->fresh[i] = start[FRESH];
    }
}

/* Each road gets that surface in that year, with a pace and a level of its own. `when` names this laying. */
INLINE void lay_body(const Rating *d, const Laid *laid, double year, uint64_t when, Roads *r) {
    const int n = r->luck.n;
    const double size = spread_of(&d->wear, 0, laid->log_std, 0), wander = LN10 * laid->wander;
    const double age = laid->age, ageing = laid->ageing;
    draw_luck(&r->luck, OF_PACE, when, laid->draw, r->lasting);
    EACH_OF(n) r->origin[i] = year, r->base[i] = laid->place[i], r->pace[i] = laid->pace[i], r->lasting[i] *= size;
    if (!d->wear.has_noise) { /* nothing else will set its roads apart */
        EACH_OF(n) r->pace[i] *= quick_exp(r->lasting[i]);
        return;
    }
    draw_luck(&r->luck, OF_LEVEL, when, laid->draw, r->level);
    EACH_OF(n) {
        r->median_base[i] = laid->place[i];
        r->better[i] = laid->better[i], r->worse[i] = laid->worse[i], r->fresh[i] = laid->fresh[i];
        r->lasting_variance[i] = size * size, r->wander[i] = wander, r->age[i] = age, r->ageing[i] = ageing;
        r->wander_sum[i] = 0, r->wandered[i] = -1; /* so that the wander's variance over h years is 1/(h + 1) */
    }
}
DISPATCH(lay, (const Rating *d, const Laid *laid, double year, uint64_t when, Roads *r), (d, laid, year, when, r))

/* Up to each road's date. `step` names this step. */
INLINE void wear_until_body(const Rating *d, Roads *r, const double *date, uint64_t step) {
    const Wear wear = d->wear;
    const int n = r->luck.n;
    if (!wear.has_noise) {
        EACH_OF(n) r->travel[i] = r->pace[i] * larger(date[i] - r->origin[i], 0);
        return;
    }
    double shock[LANES];
    draw_luck(&r->luck, OF_WANDER, step, step, shock);
    EACH_OF(n) {
        const double h = larger(date[i] - r->origin[i], 0), half_way = r->age[i] + h / 2;
        const double term = quick_log(smaller(larger(half_way, wear.youngest), wear.oldest) + wear.age_offset);
        r->travel[i] = r->pace[i] * h * quick_exp(r->ageing[i] * (half_way == half_way ? term - wear.age_centre : 0));
    }
    EACH_OF(n) {
        const double h = larger(date[i] - r->origin[i], 0);
        const float per_year = (float)r->wander[i] / (float)(h + 1);
        const float spread = sqrtf((float)(r->lasting_variance[i] + r->wander[i] * per_year) + 1e-24f);
        r->wander_sum[i] += sqrtf((float)larger(h - r->wandered[i], 0)) * shock[i];
        r->wandered[i] = larger(h, r->wandered[i]), r->spread[i] = spread;
        r->score[i] = (float)(r->lasting[i] + per_year * r->wander_sum[i]) / spread;
    }
}
DISPATCH(wear_until, (const Rating *d, Roads *r, const double *date, uint64_t step), (d, r, date, step))

/* What surveys read, or else the roads' own ratings. The parts of their luck weigh in as each does in the scatter now. */
INLINE void rate_body(const Rating *d, const Roads *r, int is_read, uint64_t step, double *rating) {
    const Wear wear = d->wear;
    const int n = r->luck.n;
    double place[3 * LANES], usual[3 * LANES], error[LANES] = {0}, score[LANES];
    if (!wear.has_noise) {
        EACH_OF(n) place[i] = r->base[i] + r->travel[i];
        in_table(wear.age, wear.rating, wear.knots, n, place, rating);
        return;
    }
    const double *slow = usual, *middle = usual + n, *fast = usual + 2 * n, counted = is_read;
    EACH_OF(n) {
        const double faster = quick_exp(r->spread[i]);
        place[i] = r->base[i] + r->travel[i] * (1 / (float)faster);
        place[n + i] = r->median_base[i] + r->travel[i];
        place[2 * n + i] = r->base[i] + r->travel[i] * faster;
    }
    in_table(wear.age, wear.rating, wear.knots, 3 * n, place, usual);
    if (is_read) draw_luck(&r->luck, OF_ERROR, step, 0, error);
    EACH_OF(n) {
        const float of_wear = (float)(fabs(fast[i] - slow[i]) / 2 + 1e-12), fresh = (float)r->fresh[i];
        const float noise = (float)((r->better[i] + r->worse[i]) / 2 * share_of_noise(&wear, fast[i]));
        const float of_level = noise * sqrtf(1 - fresh), of_error = (float)counted * noise * sqrtf(fresh);
        const double sum = of_wear * r->score[i] + of_level * r->level[i] + of_error * error[i];
        score[i] = sum * (1 / sqrtf(of_wear * of_wear + of_level * of_level + of_error * of_error));
        place[i] = r->base[i] + r->travel[i] * quick_exp(r->spread[i] * score[i]);
    }
    in_table(wear.age, wear.rating, wear.knots, n, place, rating);
    EACH_OF(n) {
        const double kept = sqrtf((float)(1 - (1 - counted) * r->fresh[i]));
        rating[i] = with_noise(rating[i], middle[i], score[i], kept * r->better[i], kept * r->worse[i], &wear);
    }
}
DISPATCH(rate, (const Rating *d, const Roads *r, int is_read, uint64_t step, double *rating),
         (d, r, is_read, step, rating))

/* What an inspection reads. A typed `error` takes the place of the raters' own, unless it is NaN. */
INLINE void inspected(const Rating *d, const Roads *r, double error, uint64_t step, double *reading) {
    rate(d, r, error != error, step, reading);
    if (!(error > 0)) return;
    double score[LANES];
    Luck of_its_own = r->luck;
    of_its_own.loading = 0;
    draw_luck(&of_its_own, OF_ERROR, step, 0, score);
    EACH_OF(r->luck.n) reading[i] += error * score[i];
}

INLINE void take_back(const Rating *d, int n, const double *work, const double *place, double *base) {
    const double share = work[WORK_SHARE], *table = d->gains.tables + 2 * d->gains.knots * (ptrdiff_t)work[WORK_NUMBER];
    double gain[LANES];
    EACH_OF(n) gain[i] = 1;
    if (work[WORK_NUMBER] >= 0) in_table(table, table + d->gains.knots, d->gains.knots, n, place, gain);
    EACH_OF(n) base[i] -= moved_back(place[i], share * gain[i]);
}

INLINE void seal_body(const Rating *d, Roads *r, const double *work) {
    const int n = r->luck.n;
    double place[LANES] = {0};
    if (d->wear.has_noise) {
        EACH_OF(n) place[i] = r->median_base[i] + r->travel[i];
        take_back(d, n, work, place, r->median_base);
        EACH_OF(n) place[i] = r->base[i] + r->travel[i] * quick_exp(r->spread[i] * r->score[i]);
    } else
        EACH_OF(n) place[i] = r->base[i] + r->travel[i];
    take_back(d, n, work, place, r->base);
}
DISPATCH(seal, (const Rating *d, Roads *r, const double *work), (d, r, work))

/* The first place on the curve that has each rating. */
INLINE void place_of(const Rating *d, int n, const double *__restrict rating, double *__restrict place) {
    const Wear wear = d->wear;
    const double when_new = d->when_new;
    EACH_OF(n) place[i] = wear.age[0];
    for (ptrdiff_t k = 1; k < wear.knots; k++) {
        double from = wear.rating[k - 1], width = wear.age[k] - wear.age[k - 1];
        double per_rating = wear.trend / larger(wear.trend * (wear.rating[k] - from), 1e-200);
        EACH_OF(n) place[i] += width * smaller(larger((rating[i] - from) * per_rating, 0), 1);
    }
    EACH_OF(n) place[i] = rating[i] == when_new ? 0 : place[i];
}

/* The surfaces that a renewal lays on these roads. `log_std` is their section's own, or NaN. */
INLINE void laid_by_body(const Rating *d, const Roads *r, const double *work, double log_std, Laid *laid) {
    const ptrdiff_t knots = d->renewals.knots, number = (ptrdiff_t)work[WORK_NUMBER];
    const double *table = d->renewals.tables + number * RENEWAL_ROWS * knots, *scatter = d->renewals.scatter + 3 * number;
    const double trend = d->wear.trend, share = work[WORK_SHARE], pace = work[WORK_PACE];
    const int n = r->luck.n;
    double before[LANES], start[LANES];
    laid->draw = (uint64_t)work[WORK_DRAW], laid->age = 0;
    laid->log_std = log_std == log_std ? log_std : scatter[0], laid->wander = scatter[1], laid->ageing = scatter[2];
    if (work[WORK_IS_BLIND] != 0) {
        draw_luck(&r->luck, OF_COVERED, laid->draw, laid->draw, start);
        in_table(table + COVERED_SCORE * knots, table + COVERED * knots, knots, n, start, before);
    } else
        rate(d, r, 0, 0, before);

    in_table(table, table + BY_START * knots, knots, n, before, start);
    in_table(table, table + BY_PACE * knots, knots, n, before, laid->pace);
    if (d->wear.has_noise) {
        in_table(table, table + BY_BETTER * knots, knots, n, before, laid->better);
        in_table(table, table + BY_WORSE * knots, knots, n, before, laid->worse);
        in_table(table, table + BY_FRESH * knots, knots, n, before, laid->fresh);
    }
    EACH_OF(n) {
        start[i] += (1 - share) * trend * larger(trend * (before[i] - start[i]), 0); /* a later seal does less */
        laid->pace[i] *= pace;
    }
    place_of(d, n, start, laid->place);
}
DISPATCH(laid_by, (const Rating *d, const Roads *r, const double *work, double log_std, Laid *laid),
         (d, r, work, log_std, laid))

#endif
