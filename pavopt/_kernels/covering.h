/* Works that remember the road that they cover. condition/ratings/covering.py states the method.
 *
 * A cell has *shares*: the chance that the rating before its works was at each node of a grid.
 */
#ifndef PAVOPT_COVERING_H
#define PAVOPT_COVERING_H

#include "simd.h"

#define MOST_NODES 512 /* of a grid */
#define SLIGHT 1e-6    /* a share that moves no quantile */

/* `ratings` are one road's at some scores, and `chances` those of the spans between them, in which it lies evenly.
 * A rating between two nodes is shared by them, so that anything linear between the nodes keeps its mean. */
static void share_out(const double *ratings, const double *chances, ptrdiff_t spans, const double *grid, ptrdiff_t nodes,
                      double *shares) {
    ptrdiff_t g = 0;
    const double first = grid[0], last = grid[nodes - 1];
    memset(shares, 0, nodes * sizeof *shares);
    for (ptrdiff_t s = 0; s < spans; s++) {
        double low = smaller(ratings[s], ratings[s + 1]), high = larger(ratings[s], ratings[s + 1]);
        if (high <= first || low >= last) {
            shares[high <= first ? 0 : nodes - 1] += chances[s];
            continue;
        }
        high = larger(high, low + 1e-9 * (last - first));
        const double density = chances[s] / (high - low);
        shares[0] += density * larger(first - low, 0);
        shares[nodes - 1] += density * larger(high - last, 0);
        while (g > 0 && grid[g] > low) g--;
        while (g < nodes - 2 && grid[g + 1] <= low) g++;
        for (ptrdiff_t k = g; k < nodes - 1 && grid[k] < high; k++) {
            double from = larger(low, grid[k]), to = smaller(high, grid[k + 1]);
            double chance = density * (to - from), upper = ((from + to) / 2 - grid[k]) / (grid[k + 1] - grid[k]);
            shares[k] += chance * (1 - upper);
            shares[k + 1] += chance * upper;
        }
    }
}

/* out (cells, width) = each cell's shares (nodes) times its table (nodes, width). */
INLINE void mix_body(const double *shares, const int64_t *own, const double *tables, const int64_t *table,
                     ptrdiff_t cells, ptrdiff_t nodes, ptrdiff_t width, double *out) {
    for (ptrdiff_t cell = 0; cell < cells; cell++) {
        const double *share = shares + own[cell] * nodes, *values = tables + table[cell] * nodes * width;
        double *sum = out + cell * width, total = 0;
        if (width == 1) {
            SIMD_SUMS(total) for (ptrdiff_t g = 0; g < nodes; g++) total += share[g] * values[g];
            *sum = total;
            continue;
        }
        memset(sum, 0, width * sizeof *sum);
        for (ptrdiff_t g = 0; g < nodes; g++)
            if (share[g] != 0) SIMD for (ptrdiff_t w = 0; w < width; w++) sum[w] += share[g] * values[g * width + w];
    }
}
DISPATCH(mix, (const double *shares, const int64_t *own, const double *tables, const int64_t *table, ptrdiff_t cells,
               ptrdiff_t nodes, ptrdiff_t width, double *out), (shares, own, tables, table, cells, nodes, width, out))

/* In place. A chance of 0 or 1 gets an infinite score. */
INLINE void to_scores_body(double *chances, ptrdiff_t count) {
    SIMD for (ptrdiff_t i = 0; i < count; i++) {
        double chance = chances[i], score = normal_score(smaller(larger(chance, 1e-15), 1 - 1e-15));
        chances[i] = chance <= 1e-14 ? -INFINITY : chance >= 1 - 1e-14 ? INFINITY : score;
    }
}
DISPATCH(to_scores, (double *chances, ptrdiff_t count), (chances, count))

/* The nodes that count in one cell. Each has its rising quantiles at the same levels. */
typedef struct {
    ptrdiff_t count, levels;
    const double *level, *quantiles[MOST_NODES];
    double share[MOST_NODES];
    ptrdiff_t at[MOST_NODES]; /* the span of each in which the last value lay */
} Mixture;

static double chance_up_to(Mixture *m, double value) {
    double chance = 0;
    for (ptrdiff_t g = 0; g < m->count; g++) {
        const double *q = m->quantiles[g];
        ptrdiff_t s = m->at[g];
        while (s > 0 && q[s] > value) s--;
        while (s < m->levels - 2 && q[s + 1] <= value) s++;
        double part = value >= q[s + 1] ? 1 : value < q[s] ? 0 : (value - q[s]) / (q[s + 1] - q[s]);
        chance += m->share[g] * (m->level[s] + part * (m->level[s + 1] - m->level[s]));
        m->at[g] = s;
    }
    return chance;
}

/* It lies between the nodes' own quantiles. From their mean, by false position with the Illinois rule. */
static double quantile_of(Mixture *m, double level) {
    ptrdiff_t s = 0;
    while (s < m->levels - 2 && m->level[s + 1] < level) s++;
    double part = (level - m->level[s]) / (m->level[s + 1] - m->level[s]), low = INFINITY, high = -INFINITY, value = 0;
    for (ptrdiff_t g = 0; g < m->count; g++) {
        double own = m->quantiles[g][s] + part * (m->quantiles[g][s + 1] - m->quantiles[g][s]);
        low = smaller(low, own), high = larger(high, own), value += m->share[g] * own, m->at[g] = s;
    }
    const double least = low, width = high - low, close = 1e-4 * level * (1 - level);
    double short_of = -level, beyond = 1 - level, last = 0;
    for (int round = 0; round < 60 && high - low > 1e-6 * width; round++) {
        double excess = chance_up_to(m, value) - level;
        if (fabs(excess) < close) return value;
        if (excess * last > 0) *(excess < 0 ? &beyond : &short_of) /= 2;
        if (excess < 0) low = value, short_of = excess; else high = value, beyond = excess;
        value = low + (high - low) * short_of / (short_of - beyond), last = excess;
    }
    return low == least ? low : high; /* many roads have this very rating, as with no cracks */
}

static void mixed_quantiles(const double *shares, const double *quantiles, ptrdiff_t nodes, const double *level,
                            ptrdiff_t levels, const double *wanted, ptrdiff_t count, double *out) {
    Mixture m;
    double total = 0;
    m.count = 0, m.level = level, m.levels = levels;
    for (ptrdiff_t g = 0; g < nodes; g++)
        if (shares[g] > SLIGHT) m.quantiles[m.count] = quantiles + g * levels, total += m.share[m.count++] = shares[g];
    for (ptrdiff_t g = 0; g < m.count; g++) m.share[g] /= total;
    for (ptrdiff_t i = 0; i < count; i++) out[i] = quantile_of(&m, wanted[i]);
}

#endif
