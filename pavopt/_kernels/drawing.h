/* A section's roads, drawn by lot under a fixed plan, and surveyed at given dates. */
#ifndef PAVOPT_DRAWING_H
#define PAVOPT_DRAWING_H

#include "road.h"

/* One section, and what is asked of its roads: either `ratings` or `counts`, which are (dates, samples). */
typedef struct {
    const double *start, *works, *dates;
    double log_std; /* its own, or NaN */
    ptrdiff_t most_works, date_count, samples;
    uint64_t first; /* the number of its first road */
    double *ratings;
    uint8_t *counts; /* gains 1 for each survey that reads the limit or worse */
} Row;

INLINE void wear_all_until(const Rating *d, Roads *r, double year, uint64_t step) {
    double date[LANES];
    EACH date[i] = year;
    wear_until(d, r, date, step);
}

/* At each of the row's dates from `date` on, up to some works in that `year`. It returns the next date. */
INLINE ptrdiff_t survey_until(const Rating *d, Roads *r, const Row *row, ptrdiff_t sample, ptrdiff_t date, double year) {
    const int n = r->luck.n, is_plain = row->counts && !d->wear.has_noise;
    const double trend = d->wear.trend, limit = d->limit, limit_place = d->limit_place;
    double reading[LANES];
    float failing[LANES];
    if (is_plain) /* with no wander and no error, a road is at the limit from one age on */
        EACH_OF(n) failing[i] = (float)((limit_place - r->base[i]) / r->pace[i]);
    for (; date < row->date_count && year >= row->dates[date] - SAME_DATE; date++) {
        const ptrdiff_t first = date * row->samples + sample;
        uint8_t *__restrict counts = row->counts ? row->counts + first : NULL;
        if (is_plain) {
            const float years = (float)larger(row->dates[date] - r->origin[0], 0);
            EACH_OF(n) counts[i] += years >= failing[i];
            continue;
        }
        wear_all_until(d, r, row->dates[date], 2 * date);
        rate(d, r, 1, date, counts ? reading : row->ratings + first);
        if (counts) EACH_OF(n) counts[i] += trend * (reading[i] - limit) >= 0;
    }
    return date;
}

INLINE void draw_roads_body(const Rating *d, const Luck *luck, const Row *row) {
    Roads r;
    Laid laid;
    r.luck = *luck;
    for (ptrdiff_t sample = 0; sample < row->samples; sample += LANES) {
        r.luck.n = row->samples - sample < LANES ? (int)(row->samples - sample) : LANES;
        r.luck.first = row->first + sample;
        laid_from(row->start, r.luck.n, &laid);
        lay(d, &laid, -row->start[HEAD_START], 0, &r);

        ptrdiff_t date = 0;
        for (ptrdiff_t done = 0; date < row->date_count; done++) {
            const double *work = row->works + WORK_FIELDS * done;
            const double year = done < row->most_works ? work[WORK_YEAR] : INFINITY;
            date = survey_until(d, &r, row, sample, date, year);
            if (date == row->date_count || work[WORK_EFFECT] == NO_EFFECT) continue;
            wear_all_until(d, &r, year, 2 * done + 1);
            if (work[WORK_EFFECT] == SEALS) {
                seal(d, &r, work);
                continue;
            }
            laid_by(d, &r, work, row->log_std, &laid);
            lay(d, &laid, year, laid.draw, &r);
        }
    }
}
DISPATCH(draw_roads, (const Rating *d, const Luck *luck, const Row *row), (d, luck, row))

#endif
