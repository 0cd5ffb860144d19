/* Roads drawn by lot, and stepped from date to date. condition/ratings/drawing.py states the method.
 *
 * A road's luck has four parts, each a normal score: its pace and its level last as long as its surface, its wander
 * grows with each step, and the raters' error is new at each survey. Every score is a hash of the seed, the road and
 * what it is for, so a road is the same however the work is split, and whatever works it gets.
 */
#ifndef PAVOPT_DRAWING_H
#define PAVOPT_DRAWING_H

#include "curve.h"

#define SAME_DATE 1e-9 /* years */

enum { NO_EFFECT, SEALS, RENEWS };
enum { OF_PACE, OF_LEVEL, OF_WANDER, OF_ERROR, OF_COVERED, PARTS };

/* Of a work in a plan. A seal's NUMBER is its table of gains, or -1, and a renewal's its place among the Renewals. */
enum { WORK_YEAR, WORK_EFFECT, WORK_NUMBER, WORK_SHARE, WORK_PACE, WORK_DRAW, WORK_IS_BLIND, WORK_FIELDS };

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
    double loading, when_new, limit, limit_place; /* the last is the first place that has the limit's rating */
    uint64_t seed, rating;
} Drawing;

/* Up to LANES roads that have had the same works. */
typedef struct {
    int n;
    uint64_t first; /* the number of the first road */
    double origin, log_std, wander, age, ageing, wandered; /* of the surface; the last is the years wandered so far */
    double years, travel, spread;                          /* as of the last step; the travel is at a pace of 1 */
    double base[LANES], median_base[LANES], pace[LANES], better[LANES], worse[LANES], fresh[LANES];
    double lasting[LANES], speed[LANES], level[LANES], wander_sum[LANES], place[LANES], score[LANES];
} Roads;

/* The finaliser of Steele, Lea and Flood's SplitMix64. */
INLINE uint64_t hashed(uint64_t x) {
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9ULL;
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebULL;
    return x ^ (x >> 31);
}

INLINE void normals_body(uint64_t key, uint64_t first, int n, double *out) {
    EACH_OF(n) {
        uint64_t bits = hashed(key + (first + (uint64_t)i) * 0x9e3779b97f4a7c15ULL);
        out[i] = normal_score(from_bits((bits >> 12) | 0x3ff0000000000000ULL) - (1 - 1.1102230246251565e-16));
    }
}
DISPATCH(normals, (uint64_t key, uint64_t first, int n, double *out), (key, first, n, out))

INLINE void in_table_body(const double *knot, const double *value, ptrdiff_t knots, int n, const double *at, double *out) {
    look_up(knot, value, knots, n, at, out);
}
DISPATCH(in_table, (const double *knot, const double *value, ptrdiff_t knots, int n, const double *at, double *out),
         (knot, value, knots, n, at, out))

INLINE void at_places(const Wear *wear, int n, const double *place, double *rating) {
    in_table(wear->age, wear->rating, wear->knots, n, place, rating);
}

/* Ratings go together through a factor that they share, in each part of their luck. */
INLINE void luck_body(const Drawing *d, const Roads *r, int part, uint64_t when, double *out) {
    const uint64_t key = hashed(d->seed + hashed(1 + part + PARTS * when));
    const double loading = d->loading, own = sqrt(1 - loading * loading);
    double common[LANES];
    normals(hashed(key + 1 + d->rating), r->first, r->n, out);
    if (loading == 0) return;
    normals(hashed(key), r->first, r->n, common);
    EACH_OF(r->n) out[i] = loading * common[i] + own * out[i];
}
DISPATCH(luck, (const Drawing *d, const Roads *r, int part, uint64_t when, double *out), (d, r, part, when, out))

/* Once a surface has its start, its roads get their own pace and level. */
INLINE void set_out_body(const Drawing *d, Roads *r, uint64_t draw) {
    const double size = spread_of(&d->wear, 0, r->log_std, 0);
    luck(d, r, OF_PACE, draw, r->lasting);
    if (d->wear.has_noise) luck(d, r, OF_LEVEL, draw, r->level);
    EACH_OF(r->n) {
        r->lasting[i] *= size;
        r->speed[i] = r->pace[i] * quick_exp(r->lasting[i]);
        r->median_base[i] = r->base[i], r->wander_sum[i] = 0;
    }
    r->wandered = -1; /* so that the wander's variance over h years is 1/(h + 1) */
}
DISPATCH(set_out, (const Drawing *d, Roads *r, uint64_t draw), (d, r, draw))

INLINE void wear_until_body(const Drawing *d, Roads *r, double year, uint64_t step) {
    const double h = r->years = larger(year - r->origin, 0);
    const double travel = r->travel = r->ageing == 0 ? h : median_travel(&d->wear, h, r->age, r->ageing);
    if (r->wander == 0 && !d->wear.has_noise) {
        EACH_OF(r->n) r->place[i] = r->base[i] + travel * r->speed[i];
        return;
    }
    double shock[LANES];
    const double size = sqrt(larger(h - r->wandered, 0)), weight = LN10 * r->wander / (h + 1);
    const double spread = r->spread = larger(spread_of(&d->wear, h, r->log_std, r->wander), 1e-12);
    luck(d, r, OF_WANDER, step, shock);
    EACH_OF(r->n) {
        r->wander_sum[i] += size * shock[i];
        double log_pace = r->lasting[i] + weight * r->wander_sum[i];
        r->score[i] = log_pace / spread;
        r->place[i] = r->base[i] + travel * r->pace[i] * quick_exp(log_pace);
    }
    r->wandered = h;
}
DISPATCH(wear_until, (const Drawing *d, Roads *r, double year, uint64_t step), (d, r, year, step))

INLINE void at_score_body(const Drawing *d, const Roads *r, const double *base, const double *score, double *rating) {
    double place[LANES];
    const double travel = r->travel, spread = r->spread;
    EACH_OF(r->n) place[i] = base[i] + travel * r->pace[i] * quick_exp(spread * score[i]);
    at_places(&d->wear, r->n, place, rating);
}
DISPATCH(at_score, (const Drawing *d, const Roads *r, const double *base, const double *score, double *rating),
         (d, r, base, score, rating))

/* The road's own rating, or what a survey reads of it. The parts weigh in as each does in the scatter at this date. */
INLINE void rate_body(const Drawing *d, const Roads *r, int is_read, uint64_t step, double *rating) {
    const Wear wear = d->wear;
    const int n = r->n;
    if (!wear.has_noise) {
        at_places(&wear, n, r->place, rating);
        return;
    }
    double score[LANES] = {0}, error[LANES] = {0}, slow[LANES], fast[LANES], middle[LANES], kept[LANES];
    at_score(d, r, r->median_base, score, middle);
    EACH_OF(n) score[i] = -1;
    at_score(d, r, r->base, score, slow);
    EACH_OF(n) score[i] = 1;
    at_score(d, r, r->base, score, fast);
    if (is_read) luck(d, r, OF_ERROR, step, error);
    const double counted = is_read;
    EACH_OF(n) {
        double of_wear = fabs(fast[i] - slow[i]) / 2 + 1e-12, noise = (r->better[i] + r->worse[i]) / 2;
        double of_level = noise * sqrt(1 - r->fresh[i]), of_error = counted * noise * sqrt(r->fresh[i]);
        double sum = of_wear * r->score[i] + of_level * r->level[i] + of_error * error[i];
        score[i] = sum / sqrt(of_wear * of_wear + of_level * of_level + of_error * of_error);
        kept[i] = sqrt(1 - (1 - counted) * r->fresh[i]);
    }
    at_score(d, r, r->base, score, rating);
    EACH_OF(n) rating[i] = with_noise(rating[i], middle[i], score[i], kept[i] * r->better[i], kept[i] * r->worse[i], &wear);
}
DISPATCH(rate, (const Drawing *d, const Roads *r, int is_read, uint64_t step, double *rating),
         (d, r, is_read, step, rating))

INLINE void take_back(const Drawing *d, int n, const double *work, const double *place, double *base) {
    double gain[LANES];
    const double share = work[WORK_SHARE];
    EACH_OF(n) gain[i] = 1;
    if (work[WORK_NUMBER] >= 0) gain_at(&d->gains, (ptrdiff_t)work[WORK_NUMBER], n, place, gain);
    EACH_OF(n) base[i] -= moved_back(place[i], share * gain[i]);
}

INLINE void seal(const Drawing *d, Roads *r, const double *work) {
    double median[LANES];
    const double travel = r->travel;
    take_back(d, r->n, work, r->place, r->base);
    if (!d->wear.has_noise) return;
    EACH_OF(r->n) median[i] = r->median_base[i] + travel * r->pace[i];
    take_back(d, r->n, work, median, r->median_base);
}

/* The first place on the curve that has each rating. */
INLINE void place_of(const Drawing *d, int n, const double *__restrict rating, double *__restrict place) {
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

INLINE void renew(const Drawing *d, Roads *r, const double *work, double own_log_std) {
    const ptrdiff_t knots = d->renewals.knots, number = (ptrdiff_t)work[WORK_NUMBER];
    const double *table = d->renewals.tables + number * RENEWAL_ROWS * knots, *scatter = d->renewals.scatter + 3 * number;
    const double trend = d->wear.trend, share = work[WORK_SHARE], pace = work[WORK_PACE];
    const int n = r->n;
    double before[LANES], start[LANES];
    if (work[WORK_IS_BLIND] != 0) {
        luck(d, r, OF_COVERED, (uint64_t)work[WORK_DRAW], start);
        in_table(table + COVERED_SCORE * knots, table + COVERED * knots, knots, n, start, before);
    } else
        rate(d, r, 0, 0, before);

    in_table(table, table + BY_START * knots, knots, n, before, start);
    in_table(table, table + BY_PACE * knots, knots, n, before, r->pace);
    if (d->wear.has_noise) {
        in_table(table, table + BY_BETTER * knots, knots, n, before, r->better);
        in_table(table, table + BY_WORSE * knots, knots, n, before, r->worse);
        in_table(table, table + BY_FRESH * knots, knots, n, before, r->fresh);
    }
    EACH_OF(n) {
        start[i] += (1 - share) * trend * larger(trend * (before[i] - start[i]), 0); /* a later seal does less */
        r->pace[i] *= pace;
    }
    place_of(d, n, start, r->base);
    r->origin = work[WORK_YEAR], r->age = 0;
    r->log_std = own_log_std == own_log_std ? own_log_std : scatter[0], r->wander = scatter[1], r->ageing = scatter[2];
    set_out(d, r, (uint64_t)work[WORK_DRAW]);
}

/* Adds 1 for each road whose survey reads at the limit or past it. */
INLINE void count_at_limit(const Drawing *d, const Roads *r, uint64_t step, uint8_t *__restrict counts) {
    const double trend = d->wear.trend, limit = d->limit;
    const int n = r->n;
    double reading[LANES];
    rate(d, r, 1, step, reading);
    EACH_OF(n) counts[i] += trend * (reading[i] - limit) >= 0;
}

/* A typed law has no wander and no error. So until its next works, a road is at the limit from one year on. */
INLINE void find_failing_years(const Drawing *d, const Roads *r, float *__restrict failing) {
    const double limit_place = d->limit_place;
    EACH_OF(r->n) failing[i] = (float)((limit_place - r->base[i]) / r->speed[i]);
}

/* One section, and what is asked of its roads: either `ratings` or `counts`, which are (dates, samples). */
typedef struct {
    const double *start, *works, *dates;
    double log_std; /* its own, or NaN */
    ptrdiff_t most_works, date_count, samples;
    uint64_t first; /* the number of its first road */
    double *ratings;
    uint8_t *counts;
} Row;

/* At each of the row's dates from `date` on, up to some works in that `year`. It returns the next date. */
INLINE ptrdiff_t survey_until(const Drawing *d, Roads *r, const Row *row, ptrdiff_t sample, ptrdiff_t date, double year) {
    const int n = r->n, is_plain = row->counts && !d->wear.has_noise;
    float failing[LANES];
    if (is_plain) find_failing_years(d, r, failing);
    for (; date < row->date_count && year >= row->dates[date] - SAME_DATE; date++) {
        const ptrdiff_t first = date * row->samples + sample;
        if (is_plain) {
            const float years = (float)larger(row->dates[date] - r->origin, 0);
            uint8_t *__restrict counts = row->counts + first;
            EACH_OF(n) counts[i] += years >= failing[i];
            continue;
        }
        wear_until(d, r, row->dates[date], 2 * date);
        if (row->counts) count_at_limit(d, r, date, row->counts + first); else rate(d, r, 1, date, row->ratings + first);
    }
    return date;
}

INLINE void draw_roads_body(const Drawing *d, const Row *row) {
    const double *start = row->start;
    for (ptrdiff_t sample = 0; sample < row->samples; sample += LANES) {
        Roads r;
        const int n = r.n = row->samples - sample < LANES ? (int)(row->samples - sample) : LANES;
        r.first = row->first + sample, r.origin = -start[HEAD_START];
        r.log_std = start[LOG_STD], r.wander = start[WANDER], r.age = start[AGE], r.ageing = start[AGEING];
        EACH_OF(n) {
            r.base[i] = start[PLACE], r.pace[i] = start[PACE];
            r.better[i] = start[BETTER], r.worse[i] = start[WORSE], r.fresh[i] = start[FRESH];
        }
        set_out(d, &r, 0);

        ptrdiff_t date = 0;
        for (ptrdiff_t done = 0; date < row->date_count; done++) {
            const double *work = row->works + WORK_FIELDS * done;
            const double year = done < row->most_works ? work[WORK_YEAR] : INFINITY;
            date = survey_until(d, &r, row, sample, date, year);
            if (date == row->date_count || work[WORK_EFFECT] == NO_EFFECT) continue;
            wear_until(d, &r, year, 2 * done + 1);
            if (work[WORK_EFFECT] == SEALS) seal(d, &r, work); else renew(d, &r, work, row->log_std);
        }
    }
}
DISPATCH(draw_roads, (const Drawing *d, const Row *row), (d, row))

#endif
