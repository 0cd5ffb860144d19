/* A warranty's sections, inspected year by year. lifecycle/_warranty/jobs.py states the method.
 *
 * The lanes are jobs, and the loop around them takes one section of each at a time. A clause is either a rating, whose
 * roads are stepped by road.h; or it has *trials*, each a score of the section's own against a limit for each year.
 */
#ifndef PAVOPT_CLAIMS_H
#define PAVOPT_CLAIMS_H

#include "road.h"

#define REMEDY (1u << 20) /* plus its year, it names the luck of a surface that a remedy lays */
#define MOST_TRIES 32     /* for a section that has lasted until the cover begins */

typedef struct {
    Rating rating;
    const double *start, *as_new, *works; /* the fields of a Start, twice; and (works, WORK_FIELDS) */
    const float *job;                     /* as in Luck */
    double loading, error;                /* the last is the inspections' typed one, or NaN */
    uint64_t number;
    int is_new; /* whether its road is built as the cover begins */
} Rated;

enum { TRIAL_START, TRIAL_CLAUSE, TRIAL_GROUP, TRIAL_MODE, TRIAL_LOADING, TRIAL_HAS_ENTRY, TRIAL_FIELDS };

/* A clause's state, on one section of each job. The flags are 0 or 1. */
typedef struct {
    const Rated *rated; /* or NULL */
    Roads roads;
    Laid remedy;
    int32_t failing[LANES]; /* by its trials: the first year that finds it failed */
    int32_t is_found[LANES], is_covered[LANES], is_mended[LANES];
    ptrdiff_t done; /* of the planned works */
    double since;   /* the date of its last inspection */
} Clause;

typedef struct {
    ptrdiff_t clauses, years, jobs, works, surfaces, trial_count;
    const uint8_t *is_inspected; /* (years + 1, clauses) */
    const uint8_t *mends;        /* (clauses, clauses); the dearest come first */
    const double *trials;        /* (trial_count, TRIAL_FIELDS), in order of their start */
    const float *limits;         /* (trial_count, years + 1, jobs): they only fall */
    const double *cover_end;     /* (jobs,): the year in which its traffic runs out */
    const double *pool;
    double own_weight;
    int renews, outlasts, has_twins; /* with `outlasts`, the last inspection is at the cover's end, however late */
    uint64_t seed;
    int32_t *counts;   /* (years, clauses, jobs) */
    int32_t *rejected; /* (jobs,) */
} Contract;

/* The year in which each trial from that start fails, for the sections that begin it. */
INLINE void begin_trials_body(const Contract *c, Clause *clauses, Luck luck, ptrdiff_t job, ptrdiff_t start) {
    const int n = luck.n;
    for (ptrdiff_t t = 0; t < c->trial_count; t++) {
        const double *trial = c->trials + TRIAL_FIELDS * t;
        if (trial[TRIAL_START] < start) continue;
        if (trial[TRIAL_START] > start) return;
        Clause *clause = clauses + (ptrdiff_t)trial[TRIAL_CLAUSE];
        const float *limit = c->limits + t * (c->years + 1) * c->jobs + job;
        const uint64_t when = (uint64_t)trial[TRIAL_GROUP] * MOST_TRIES + 2 * REMEDY;
        double drawn[LANES];
        float score[LANES];
        int32_t failing[LANES];
        luck.rating = (uint64_t)trial[TRIAL_MODE], luck.loading = trial[TRIAL_LOADING];
        draw_luck(&luck, OF_PACE, when, 0, drawn);
        EACH_OF(n) score[i] = (float)drawn[i], failing[i] = (int32_t)start + 1;
        for (int turn = 1, left = trial[TRIAL_HAS_ENTRY] != 0; left && turn < MOST_TRIES; turn++) {
            draw_luck(&luck, OF_PACE, when + turn, 0, drawn);
            left = 0;
            for (int i = 0; i < n; i++) score[i] = score[i] > limit[i] ? (float)drawn[i] : score[i], left |= score[i] > limit[i];
        }
        for (ptrdiff_t year = start + 1; year <= c->years; year++) EACH_OF(n) failing[i] += score[i] <= limit[year * c->jobs + i];
        EACH_OF(n) clause->failing[i] = clause->is_mended[i] && failing[i] < clause->failing[i] ? failing[i] : clause->failing[i];
    }
}
DISPATCH(begin_trials, (const Contract *c, Clause *clauses, Luck luck, ptrdiff_t job, ptrdiff_t start),
         (c, clauses, luck, job, start))

/* What is past the limit as laid is put right: it gets the median level, or a new surface's start if that is not enough. */
INLINE void put_right_body(const Rated *rated, Roads *r, int32_t *is_rejected) {
    const Wear wear = rated->rating.wear;
    const double limit = rated->rating.limit, limit_place = rated->rating.limit_place, as_new = rated->as_new[PLACE];
    const int n = r->luck.n;
    if (!wear.has_noise) {
        EACH_OF(n) is_rejected[i] |= r->base[i] >= limit_place, r->base[i] = r->base[i] >= limit_place ? as_new : r->base[i];
        return;
    }
    double start[LANES];
    in_table(wear.age, wear.rating, wear.knots, n, r->base, start);
    EACH_OF(n) {
        const double kept = sqrtf((float)(1 - r->fresh[i]));
        const double own = with_noise(start[i], start[i], r->level[i], kept * r->better[i], kept * r->worse[i], &wear);
        const int is_past = wear.trend * (own - limit) >= 0;
        is_rejected[i] |= is_past, r->level[i] = is_past ? smaller(r->level[i], 0) : r->level[i];
        r->median_base[i] = r->base[i] = is_past & (r->base[i] >= limit_place) ? as_new : r->base[i];
    }
}
DISPATCH(put_right, (const Rated *rated, Roads *r, int32_t *is_rejected), (rated, r, is_rejected))

INLINE void inspect(const Contract *c, Clause *clause, ptrdiff_t job, uint64_t step) {
    const Rating *rating = &clause->rated->rating;
    const Roads *r = &clause->roads;
    const double error = clause->rated->error, trend = rating->wear.trend, limit = rating->limit, place = rating->limit_place;
    const double *end = c->cover_end + job, since = clause->since;
    const int n = r->luck.n;
    double reading[LANES];
    if (!rating->wear.has_noise && !(error > 0)) {
        EACH_OF(n) clause->is_found[i] |= (r->base[i] + r->travel[i] >= place) & (end[i] > since);
        return;
    }
    inspected(rating, r, error, step, reading);
    EACH_OF(n) clause->is_found[i] |= (trend * (reading[i] - limit) >= 0) & (end[i] > since);
}

INLINE void wear_in_cover(const Contract *c, Clause *clause, ptrdiff_t job, double year, uint64_t step) {
    double date[LANES];
    const double *end = c->cover_end + job;
    EACH_OF(clause->roads.luck.n) date[i] = smaller(year, end[i]);
    wear_until(&clause->rated->rating, &clause->roads, date, step);
}

/* The mended sections get the last overlay again, with their job's scores and fresh ones of their own. */
INLINE void remedy(Clause *clause, double year) {
    Roads fresh, *r = &clause->roads;
    int32_t unreported[LANES] = {0};
    const int32_t *is_mended = clause->is_mended;
    fresh.luck = r->luck;
    lay(&clause->rated->rating, &clause->remedy, year, REMEDY + (uint64_t)year, &fresh);
    put_right(clause->rated, &fresh, unreported);
#define TAKE(field) EACH_OF(r->luck.n) r->field[i] = is_mended[i] ? fresh.field[i] : r->field[i]
    OF_A_SURFACE(clause->rated->rating.wear, TAKE);
#undef TAKE
}

/* One rating through one year: its planned works, and then any inspection. */
INLINE void follow_year(const Contract *c, Clause *clause, int is_due, ptrdiff_t job, ptrdiff_t year, int32_t *is_rejected) {
    const Rated *rated = clause->rated;
    for (;; clause->done++) {
        const ptrdiff_t done = clause->done;
        const double *work = rated->works + WORK_FIELDS * done;
        const int is_work = done < c->works && work[WORK_YEAR] < year - SAME_DATE;
        if (!is_work && !is_due) return;
        if (is_work && work[WORK_EFFECT] == NO_EFFECT) continue;
        const double date = is_work ? work[WORK_YEAR] : c->outlasts && year == c->years ? INFINITY : (double)year;
        const uint64_t step = is_work ? c->years + done : year - 1;
        wear_in_cover(c, clause, job, date, step);
        if (date > clause->since + SAME_DATE) inspect(c, clause, job, step); /* so that no works hide a failure */
        clause->since = date;
        if (!is_work) return;
        if (work[WORK_EFFECT] == SEALS) {
            seal(&rated->rating, &clause->roads, work);
            continue;
        }
        Laid of_a_seal, *laid = work[WORK_IS_OVERLAY] != 0 ? &clause->remedy : &of_a_seal;
        laid_by(&rated->rating, &clause->roads, work, NAN, laid);
        lay(&rated->rating, laid, date, laid->draw, &clause->roads);
        if (date == 0 && work[WORK_IS_OVERLAY] != 0) put_right(rated, &clause->roads, is_rejected);
    }
}

/* From the dearest down, each remedy that is due is paid, unless one that was paid has mended it. */
INLINE void pay(const Contract *c, Clause *clauses, int n, ptrdiff_t job, ptrdiff_t year) {
    for (ptrdiff_t k = 0; k < c->clauses; k++) EACH_OF(n) clauses[k].is_mended[i] = 0;
    for (ptrdiff_t k = 0; k < c->clauses; k++) {
        if (!c->is_inspected[year * c->clauses + k]) continue;
        Clause *own = clauses + k;
        int32_t is_paid[LANES], *counts = c->counts + ((year - 1) * c->clauses + k) * c->jobs + job;
        EACH_OF(n) {
            is_paid[i] = (own->is_found[i] | (own->failing[i] <= (int32_t)year)) & own->is_covered[i] & ~own->is_mended[i];
            counts[i] += is_paid[i];
        }
        for (ptrdiff_t other = 0; other < c->clauses; other++)
            if (c->mends[k * c->clauses + other]) EACH_OF(n) clauses[other].is_mended[i] |= is_paid[i];
    }
}

INLINE void mend(const Contract *c, Clause *clauses, Luck luck, ptrdiff_t job, ptrdiff_t year) {
    const int n = luck.n, renews = c->renews;
    int32_t any_at_all = 0;
    for (Clause *own = clauses; own < clauses + c->clauses; own++) {
        int32_t any = 0;
        for (int i = 0; i < n; i++) any |= own->is_mended[i];
        if (!any) continue;
        EACH_OF(n) {
            own->is_found[i] &= ~own->is_mended[i], own->is_covered[i] &= renews | ~own->is_mended[i];
            own->failing[i] = own->is_mended[i] ? INT32_MAX : own->failing[i];
        }
        if (renews && own->rated) remedy(own, (double)year);
        any_at_all = 1;
    }
    if (renews && any_at_all) begin_trials(c, clauses, luck, job, year);
}

INLINE void set_out(const Contract *c, Clause *own, Luck luck, ptrdiff_t job, int32_t *is_rejected) {
    const Rated *rated = own->rated;
    EACH own->failing[i] = INT32_MAX, own->is_found[i] = 0, own->is_covered[i] = own->is_mended[i] = 1;
    own->done = 0, own->since = 0;
    if (!rated) return;
    luck.rating = rated->number, luck.loading = rated->loading;
    luck.job = rated->job + job, luck.surfaces = c->surfaces, luck.stride = c->jobs;
    own->roads.luck = luck;
    laid_from(rated->start, luck.n, &own->remedy);
    lay(&rated->rating, &own->remedy, -rated->start[HEAD_START], 0, &own->roads);
    if (rated->is_new) put_right(rated, &own->roads, is_rejected);
    laid_from(rated->as_new, luck.n, &own->remedy);
}

/* Adds the claims of `sections` more sections to those of the jobs from `first` up to `end`. */
INLINE void claim_body(const Contract *c, Clause *clauses, ptrdiff_t first, ptrdiff_t end, ptrdiff_t sections) {
    Luck luck = {.seed = c->seed, .pool = c->pool, .own_weight = c->own_weight};
    for (ptrdiff_t job = first; job < end; job += LANES) {
        const int n = luck.n = end - job < LANES ? (int)(end - job) : LANES;
        for (ptrdiff_t section = 0; section < sections; section++) {
            int32_t is_rejected[LANES] = {0};
            luck.first = hashed(((uint64_t)job << 24) + (uint64_t)(c->has_twins ? section / 2 : section));
            luck.sign = c->has_twins && section % 2 ? -1 : 1;
            for (ptrdiff_t k = 0; k < c->clauses; k++) set_out(c, clauses + k, luck, job, is_rejected);
            begin_trials(c, clauses, luck, job, 0);
            for (ptrdiff_t year = 1; year <= c->years; year++) {
                const uint8_t *is_due = c->is_inspected + year * c->clauses;
                for (ptrdiff_t k = 0; k < c->clauses; k++)
                    if (clauses[k].rated) follow_year(c, clauses + k, is_due[k], job, year, is_rejected);
                pay(c, clauses, n, job, year);
                if (year < c->years) mend(c, clauses, luck, job, year);
            }
            EACH_OF(n) c->rejected[job + i] += is_rejected[i];
        }
    }
}
DISPATCH(claim, (const Contract *c, Clause *clauses, ptrdiff_t first, ptrdiff_t end, ptrdiff_t sections),
         (c, clauses, first, end, sections))

#endif
