/* A rating's integral in many cells at once. A cell is one start, followed over one span of years with its seals.
 *
 * The reading only worsens with the road's score, so a value is reached from one score on.
 */
#ifndef PAVOPT_WEAR_H
#define PAVOPT_WEAR_H

#include "curve.h"

#define FARTHEST 8.0 /* a score that is never reached */
#define HALVINGS 12

/* Of a seal in a span. With a TABLE of -1, its SHARE is its whole gain. CARRY multiplies that for each past seal. */
enum { SEAL_YEAR, SEAL_TABLE, SEAL_SHARE, SEAL_CARRY, SEAL_FIELDS };

typedef struct {
    const double *starts;        /* (any, FIELDS) */
    const double *years, *pace;  /* (spans,) */
    const double *seals;         /* (spans, most_seals, SEAL_FIELDS) */
    ptrdiff_t most_seals, count;
    const int64_t *start, *span; /* (count,) */
    Gains gains;
} Cells;

/* From a span's start to its end, or to one of its seals. */
typedef struct {
    double travel[LANES], spread[LANES], share[LANES], table[LANES];
} Leg;

typedef struct {
    Wear wear;
    int seals;
    double start[FIELDS][LANES], middle[LANES];
    Leg *legs; /* the whole span's, and then each seal's */
} Batch;

INLINE ptrdiff_t in_lane(ptrdiff_t first, int i, ptrdiff_t count) { return first + i < count ? first + i : count - 1; }

INLINE void follow(const Batch *b, const Gains *gains, const double *__restrict score, double *__restrict rating) {
    double base[LANES], place[LANES], gain[LANES], of_table[LANES];
    EACH base[i] = b->start[PLACE][i];
    for (int k = 1; k <= b->seals; k++) {
        const Leg *leg = b->legs + k;
        EACH place[i] = base[i] + leg->travel[i] * bounded_exp(leg->spread[i] * score[i]), gain[i] = 1;
        for (ptrdiff_t table = 0; table < gains->count; table++) {
            double number = (double)table;
            gain_at(gains, table, LANES, place, of_table);
            EACH gain[i] = leg->table[i] == number ? of_table[i] : gain[i];
        }
        EACH base[i] -= moved_back(place[i], leg->share[i] * gain[i]);
    }
    EACH place[i] = base[i] + b->legs->travel[i] * bounded_exp(b->legs->spread[i] * score[i]);
    on_curve(&b->wear, LANES, place, rating);
}

INLINE void read_at_body(const Batch *b, const Gains *gains, const double *__restrict score, double *__restrict reading) {
    const Wear wear = b->wear;
    follow(b, gains, score, reading);
    if (!wear.has_noise) return;
    EACH reading[i] = with_noise(reading[i], b->middle[i], score[i], b->start[BETTER][i], b->start[WORSE][i], &wear);
}
DISPATCH(read_at, (const Batch *b, const Gains *gains, const double *score, double *reading), (b, gains, score, reading))

/* Each leg's `travel` holds its years at first. */
INLINE void gather(const Cells *cells, ptrdiff_t first, Batch *b) {
    b->seals = 0;
    for (int i = 0; i < LANES; i++) {
        ptrdiff_t cell = in_lane(first, i, cells->count), span = cells->span[cell];
        const double *start = cells->starts + FIELDS * cells->start[cell];
        for (int f = 0; f < FIELDS; f++) b->start[f][i] = start[f];
        b->start[PACE][i] *= cells->pace[span];
        b->legs->travel[i] = cells->years[span];
        for (int k = 1; k <= cells->most_seals; k++) {
            const double *seal = cells->seals + SEAL_FIELDS * (span * cells->most_seals + k - 1);
            Leg *leg = b->legs + k;
            leg->travel[i] = seal[SEAL_YEAR], leg->table[i] = seal[SEAL_TABLE], leg->share[i] = seal[SEAL_SHARE];
            if (start[PAST_SEALS] > 0) leg->share[i] *= pow(seal[SEAL_CARRY], start[PAST_SEALS]);
            if (seal[SEAL_SHARE] > 0 && k > b->seals) b->seals = k;
        }
    }
}

INLINE void load_body(const Cells *cells, ptrdiff_t first, Batch *b) {
    const Wear wear = b->wear;
    double median[LANES] = {0};
    gather(cells, first, b);
    for (int k = 0; k <= b->seals; k++) {
        Leg *leg = b->legs + k;
        EACH {
            double h = larger(leg->travel[i] + b->start[HEAD_START][i], 0);
            leg->travel[i] = b->start[PACE][i] * median_travel(&wear, h, b->start[AGE][i], b->start[AGEING][i]);
            leg->spread[i] = spread_of(&wear, h, b->start[LOG_STD][i], b->start[WANDER][i]);
        }
    }
    if (wear.has_noise) follow(b, &cells->gains, median, b->middle);
}
DISPATCH(load, (const Cells *cells, ptrdiff_t first, Batch *b), (cells, first, b))

INLINE void store(const double *lanes, ptrdiff_t first, ptrdiff_t count, double *out) {
    for (int i = 0; i < LANES && first + i < count; i++) out[first + i] = lanes[i];
}

INLINE void sum_readings_body(Batch *b, const Cells *cells, const double *scores, const double *weights,
                              ptrdiff_t nodes, double *out) {
    for (ptrdiff_t first = 0; first < cells->count; first += LANES) {
        double score[LANES], reading[LANES], sum[LANES] = {0};
        load(cells, first, b);
        for (ptrdiff_t node = 0; node < nodes; node++) {
            EACH score[i] = scores[node];
            read_at(b, &cells->gains, score, reading);
            EACH sum[i] += weights[node] * reading[i];
        }
        store(sum, first, cells->count, out);
    }
}
DISPATCH(sum_readings, (Batch *b, const Cells *cells, const double *scores, const double *weights, ptrdiff_t nodes,
                        double *out), (b, cells, scores, weights, nodes, out))

/* `out` is (cells, nodes). With a `stride` of 0, all the cells have the same scores. */
static void list_readings(Batch *b, const Cells *cells, const double *scores, ptrdiff_t stride, ptrdiff_t nodes,
                          double *out) {
    for (ptrdiff_t first = 0; first < cells->count; first += LANES) {
        double score[LANES], reading[LANES];
        load(cells, first, b);
        for (ptrdiff_t node = 0; node < nodes; node++) {
            if (stride)
                for (int i = 0; i < LANES; i++) score[i] = scores[in_lane(first, i, cells->count) * stride + node];
            else
                EACH score[i] = scores[node];
            read_at(b, &cells->gains, score, reading);
            for (int i = 0; i < LANES && first + i < cells->count; i++) out[(first + i) * nodes + node] = reading[i];
        }
    }
}

/* By bisection, and then a straight line across the last bracket. `values` holds each cell's, and gets its score. */
INLINE void find_scores_body(Batch *b, const Cells *cells, double *values) {
    const double trend = b->wear.trend;
    for (ptrdiff_t first = 0; first < cells->count; first += LANES) {
        double value[LANES], low[LANES], score[LANES], reading[LANES], below[LANES], above[LANES], beyond[LANES];
        double width = 2 * FARTHEST;
        load(cells, first, b);
        for (int i = 0; i < LANES; i++) value[i] = values[in_lane(first, i, cells->count)];
        EACH low[i] = -FARTHEST, score[i] = FARTHEST;
        read_at(b, &cells->gains, low, below);
        read_at(b, &cells->gains, score, above);
        EACH {
            below[i] = trend * (below[i] - value[i]), above[i] = trend * (above[i] - value[i]);
            beyond[i] = below[i] >= 0 ? -INFINITY : above[i] < 0 ? INFINITY : 0;
        }
        for (int halving = 0; halving < HALVINGS; halving++) {
            width /= 2;
            EACH score[i] = low[i] + width;
            read_at(b, &cells->gains, score, reading);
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
DISPATCH(find_scores, (Batch *b, const Cells *cells, double *values), (b, cells, values))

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
