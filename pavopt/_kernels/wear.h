/* A rating's forecast in many cells at once. A cell is one section's start, followed over one span of years.
 *
 * The law is that of condition/ratings/wear.py. Over a span, each seal first moves the road back along its curve,
 * by its gain or to the curve's start. The reading only worsens with the score, so a value is reached from one score on.
 */
#ifndef PAVOPT_WEAR_H
#define PAVOPT_WEAR_H

#include "simd.h"

#define LANES 64
#define MOST_SEALS 6
#define FARTHEST 8.0 /* a score that is never reached */
#define HALVINGS 12
#define EACH SIMD for (int i = 0; i < LANES; i++)

enum { PLACE, PACE, BETTER, WORSE, LOG_STD, WANDER, AGE, AGEING, HEAD_START, FIELDS };

typedef struct {
    ptrdiff_t knots;
    const double *age, *rating;
    double trend, low, high, shared_pace;
    int has_noise;
    double youngest, oldest, age_offset, age_centre; /* of the age's effect */
} Wear;

typedef struct {
    const double *starts; /* (any, FIELDS) */
    const double *spans;  /* (any, 1 + 2 seals): the years, and then each seal's year and gain */
    ptrdiff_t seals, count;
    const int64_t *start, *span; /* (count,) */
} Cells;

/* Leg 0 ends with the span, and each other at a seal. */
typedef struct {
    int seals;
    double start[FIELDS][LANES], middle[LANES];
    double travel[1 + MOST_SEALS][LANES], spread[1 + MOST_SEALS][LANES], gain[1 + MOST_SEALS][LANES];
} Batch;

INLINE ptrdiff_t in_lane(ptrdiff_t first, int i, ptrdiff_t count) { return first + i < count ? first + i : count - 1; }

INLINE void on_curve(const Wear *wear, const Batch *b, const double *__restrict score, double *__restrict rating) {
    double place[LANES];
    EACH place[i] = b->start[PLACE][i];
    for (int k = 1; k <= b->seals; k++)
        EACH {
            double reached = place[i] + b->travel[k][i] * bounded_exp(b->spread[k][i] * score[i]);
            place[i] -= smaller(larger(reached, 0), b->gain[k][i]);
        }
    EACH place[i] += b->travel[0][i] * bounded_exp(b->spread[0][i] * score[i]);
    EACH rating[i] = wear->rating[0];
    for (ptrdiff_t k = 1; k < wear->knots; k++) {
        double from = wear->age[k - 1], width = wear->age[k] - from;
        double slope = (wear->rating[k] - wear->rating[k - 1]) / width;
        EACH rating[i] += slope * smaller(larger(place[i] - from, 0), width);
    }
}

INLINE void read_at(const Wear *wear, const Batch *b, const double *__restrict score, double *__restrict reading) {
    double trend = wear->trend, low = wear->low, high = wear->high;
    on_curve(wear, b, score, reading);
    if (!wear->has_noise) return;
    EACH {
        double z = score[i], better = b->start[BETTER][i], worse = b->start[WORSE][i];
        double noise = z < 0 ? better : worse, apart = reading[i] - b->middle[i];
        double distance = sqrt(apart * apart + noise * noise * z * z * (1 + 0.1 * z * z));
        reading[i] = smaller(larger(b->middle[i] + (z < 0 ? -trend : trend) * distance, low), high);
    }
}

INLINE void load(const Wear *wear, const Cells *cells, ptrdiff_t first, Batch *b) {
    double years[1 + MOST_SEALS][LANES], median[LANES] = {0};
    b->seals = 0;
    for (int i = 0; i < LANES; i++) {
        ptrdiff_t cell = in_lane(first, i, cells->count);
        const double *start = cells->starts + FIELDS * cells->start[cell];
        const double *span = cells->spans + (1 + 2 * cells->seals) * cells->span[cell];
        for (int f = 0; f < FIELDS; f++) b->start[f][i] = start[f];
        years[0][i] = span[0];
        for (int k = 1; k <= cells->seals; k++) {
            years[k][i] = span[2 * k - 1], b->gain[k][i] = span[2 * k];
            if (span[2 * k] > 0 && k > b->seals) b->seals = k;
        }
    }
    const double ln10 = 2.302585092994046, shared = wear->shared_pace * wear->shared_pace;
    const double youngest = wear->youngest, oldest = wear->oldest, offset = wear->age_offset, centre = wear->age_centre;
    for (int k = 0; k <= b->seals; k++)
        EACH {
            double h = years[k][i] + b->start[HEAD_START][i], age = b->start[AGE][i] + h / 2;
            double term = vector_log(smaller(larger(age, youngest), oldest) + offset) - centre;
            double log_std = b->start[LOG_STD][i], wander = b->start[WANDER][i];
            b->travel[k][i] = b->start[PACE][i] * h * vector_exp(b->start[AGEING][i] * (age == age ? term : 0));
            b->spread[k][i] = sqrt(ln10 * ln10 * (log_std * log_std + wander * wander / (h + 1)) + shared);
        }
    if (wear->has_noise) on_curve(wear, b, median, b->middle);
}

INLINE void store(const double *lanes, ptrdiff_t first, ptrdiff_t count, double *out) {
    for (int i = 0; i < LANES && first + i < count; i++) out[first + i] = lanes[i];
}

INLINE void sum_readings_body(const Wear *wear, const Cells *cells, const double *scores, const double *weights,
                              ptrdiff_t nodes, double *out) {
    Batch b;
    for (ptrdiff_t first = 0; first < cells->count; first += LANES) {
        double score[LANES], reading[LANES], sum[LANES] = {0};
        load(wear, cells, first, &b);
        for (ptrdiff_t node = 0; node < nodes; node++) {
            EACH score[i] = scores[node];
            read_at(wear, &b, score, reading);
            EACH sum[i] += weights[node] * reading[i];
        }
        store(sum, first, cells->count, out);
    }
}
DISPATCH(sum_readings, (const Wear *wear, const Cells *cells, const double *scores, const double *weights,
                        ptrdiff_t nodes, double *out), (wear, cells, scores, weights, nodes, out))

/* By bisection, and then a straight line across the last bracket. `values` holds each cell's, and gets its score. */
INLINE void find_scores_body(const Wear *wear, const Cells *cells, double *values) {
    Batch b;
    const double trend = wear->trend;
    for (ptrdiff_t first = 0; first < cells->count; first += LANES) {
        double value[LANES], low[LANES], score[LANES], reading[LANES], below[LANES], above[LANES], beyond[LANES];
        double width = 2 * FARTHEST;
        load(wear, cells, first, &b);
        for (int i = 0; i < LANES; i++) value[i] = values[in_lane(first, i, cells->count)];
        EACH low[i] = -FARTHEST, score[i] = FARTHEST;
        read_at(wear, &b, low, below);
        read_at(wear, &b, score, above);
        EACH {
            below[i] = trend * (below[i] - value[i]), above[i] = trend * (above[i] - value[i]);
            beyond[i] = below[i] >= 0 ? -INFINITY : above[i] < 0 ? INFINITY : 0;
        }
        for (int halving = 0; halving < HALVINGS; halving++) {
            width /= 2;
            EACH score[i] = low[i] + width;
            read_at(wear, &b, score, reading);
            EACH {
                double excess = trend * (reading[i] - value[i]);
                low[i] = excess < 0 ? score[i] : low[i];
                below[i] = excess < 0 ? excess : below[i];
                above[i] = excess < 0 ? above[i] : excess;
            }
        }
        EACH score[i] = beyond[i] + low[i] + width * smaller(larger(below[i] / smaller(below[i] - above[i], -1e-300), 0), 1);
        store(score, first, cells->count, values);
    }
}
DISPATCH(find_scores, (const Wear *wear, const Cells *cells, double *values), (wear, cells, values))

/* The chances that no rating, and that just one, has reached its score. Given the common factor, they are independent. */
INLINE void count_reached_body(const double *scores, ptrdiff_t ratings, ptrdiff_t count, const double *loadings,
                               const double *factors, const double *weights, ptrdiff_t nodes, double *out) {
    for (ptrdiff_t first = 0; first < count; first += LANES) {
        double all_none[LANES] = {0}, all_one[LANES] = {0}, total = 0;
        int lanes = count - first < LANES ? (int)(count - first) : LANES;
        for (ptrdiff_t node = 0; node < nodes; node++) {
            double none[LANES], one[LANES];
            EACH none[i] = 1, one[i] = 0;
            for (ptrdiff_t r = 0; r < ratings; r++) {
                const double *own = scores + r * count + first;
                double shift = loadings[r] * factors[node], scale = 1 / sqrt(1 - loadings[r] * loadings[r]);
                SIMD for (int i = 0; i < lanes; i++) {
                    double short_of = normal_below((own[i] - shift) * scale);
                    one[i] = one[i] * short_of + none[i] * (1 - short_of);
                    none[i] *= short_of;
                }
            }
            EACH all_none[i] += weights[node] * none[i], all_one[i] += weights[node] * one[i];
            total += weights[node];
        }
        EACH all_none[i] /= total, all_one[i] /= total;
        store(all_none, first, count, out);
        store(all_one, first, count, out + count);
    }
}
DISPATCH(count_reached, (const double *scores, ptrdiff_t ratings, ptrdiff_t count, const double *loadings,
                         const double *factors, const double *weights, ptrdiff_t nodes, double *out),
         (scores, ratings, count, loadings, factors, weights, nodes, out))

#endif
