/* The responses that damage a pavement, and its deflection basin, from elastic.h's solution. */
#ifndef PAVOPT_RESPONSES_H
#define PAVOPT_RESPONSES_H
#include "elastic.h"

/* The integrand of the vertical strain on top of the layer below. */
INLINE void vertical_strain(const Layer *layer, Lanes *values) {
    const Layer *below = layer + 1;
    for (ptrdiff_t node = 0; node < layer->nodes; node++) {
        EACH_PART {
            const Vector t = layer->grip * layer->a[node][k], s = layer->b[node][k], nu = below->poisson[k];
            const Vector U = below->Ut[node][k] * t + below->Us[node][k] * s;
            values[node][k] = ((1 - 2 * nu) * s - nu * U) * (2 * below->half_gamma[k] * layer->ratio[k]);
        }
    }
}

/* sums (responses, 2, columns): each response's strain against every column, and for a stress its sigma_z too.
 * One solve serves them all: only the weights depend on the load. */
static void integrate(Group *group, const Wanted *wanted) {
    const Rule *rule = group->rule;
    const double depth = group->layer[wanted->above[0]].least_bottom;
    Lanes values[NODES], *sums = group->sums;
    for (ptrdiff_t j = 0; j < 2 * wanted->responses * rule->columns; j++) EACH_PART sums[j][k] = splat(0);
    for (Tile tile = first_tile(group); tile.nodes; next_tile(group, depth, &tile)) {
        solve(group, &tile, rule->reach, wanted->above[wanted->responses - 1] + 1);
        for (ptrdiff_t r = 0; r < wanted->responses && group->layer[wanted->above[r]].nodes; r++) {
            const Layer *layer = group->layer + wanted->above[r];
            Lanes *own = sums + 2 * r * rule->columns;
            if (wanted->kind[r] == COMPRESSION) vertical_strain(layer, values);
            for (ptrdiff_t node = 0; node < layer->nodes && wanted->kind[r] != COMPRESSION; node++) {
                EACH_PART values[node][k] = at_bottom(layer, node, k, layer->a[node][k], layer->b[node][k]).U;
            }
            weigh(rule, rule->weights + tile.first, rule->columns, values, layer->nodes, own);
            if (wanted->kind[r] != STRESS) continue;
            memcpy(values, layer->b, sizeof values);
            weigh(rule, rule->weights + tile.first, rule->columns, values, layer->nodes, own + rule->columns);
        }
    }
}

/* Write the group's values for a unit pressure to their structures' places. */
INLINE void put(const Group *group, Lanes values, double *out) {
    EACH_PART values[k] /= group->layer->shear[k];
    for (int k = 0; k < LANES; k++) out[group->member[k]] = LANE(values, k);
}

/* The larger of one wheel's two spots. */
INLINE void peak_of(const Layer *layer, int64_t kind, const Lanes *strain, const Lanes *vertical, Lanes peak) {
    EACH_PART peak[k] = splat(-INFINITY);
    for (int spot = 0; spot < SPOTS; spot += 2) {
        const Vector *xx = strain[spot], *yy = strain[spot + 1];
        if (kind == COMPRESSION) EACH_PART peak[k] = at_least(peak[k], -(xx[k] + yy[k]));
        if (kind == STRAIN) EACH_PART peak[k] = at_least(peak[k], at_least(xx[k], yy[k]));
        if (kind == STRESS) EACH_PART {
            const Vector nu = layer->poisson[k], mean = xx[k] + yy[k] + vertical[spot][k] + vertical[spot + 1][k];
            peak[k] = at_least(peak[k], layer->shear[k] * (at_least(xx[k], yy[k]) + nu * mean / (1 - nu)));
        }
    }
}

/* The largest of each response under each wheel, to out[(response * wheels + wheel) * stride + structure]. */
static void wheel_peaks(const Batch *batch, const Wanted *wanted, double *out, ptrdiff_t stride) {
    const ptrdiff_t columns = batch->rules->columns, wheels = columns / SPOTS;
    Group group;
    choose_rules(batch, 0, &group);
    for (sort_by_key(batch, &group); next_group(batch, &group);) {
        integrate(&group, wanted);
        for (ptrdiff_t r = 0; r < wanted->responses; r++) {
            for (ptrdiff_t wheel = 0; wheel < wheels; wheel++) {
                Lanes peak, *own = group.sums + 2 * r * columns + wheel * SPOTS;
                peak_of(group.layer + wanted->above[r], wanted->kind[r], own, own + columns, peak);
                put(&group, peak, out + (r * wheels + wheel) * stride);
            }
        }
    }
}

/* The largest principal tension under layer `checked`, and compression on the half-space, over some points.
 * The columns are each point's xx, yy and xy; or only xx, under a single wheel, where both directions are alike. */
static void critical_peaks(const Batch *batch, ptrdiff_t checked, double *tensile, double *compressive) {
    const int64_t above[] = {checked, batch->layers - 2}, kind[] = {STRAIN, COMPRESSION};
    const Wanted wanted = {above, kind, 2};
    const ptrdiff_t columns = batch->rules->columns;
    Group group;
    choose_rules(batch, 0, &group);
    for (sort_by_key(batch, &group); next_group(batch, &group);) {
        Lanes tension, compression, radius, *sums = group.sums, *vertical = sums + 2 * columns;
        integrate(&group, &wanted);
        EACH_PART tension[k] = columns > 1 ? splat(-INFINITY) : sums[0][k];
        EACH_PART compression[k] = columns > 1 ? splat(-INFINITY) : -2 * vertical[0][k];
        for (ptrdiff_t xx = 0; xx + 2 < columns; xx += 3) {
            EACH_PART { /* of Mohr's circle */
                const Vector half = (sums[xx][k] - sums[xx + 1][k]) / 2, xy = sums[xx + 2][k];
                radius[k] = half * half + xy * xy;
            }
            for (int k = 0; k < LANES; k++) LANE(radius, k) = sqrt(LANE(radius, k));
            EACH_PART {
                tension[k] = at_least(tension[k], (sums[xx][k] + sums[xx + 1][k]) / 2 + radius[k]);
                compression[k] = at_least(compression[k], -(vertical[xx][k] + vertical[xx + 1][k]));
            }
        }
        put(&group, tension, tensile);
        put(&group, compression, compressive);
    }
}

/* out[sensor * stride + structure]: the surface's deflection, less that of a half-space of the top layer. */
static void basin_rests(const Batch *batch, double *out, ptrdiff_t stride) {
    Lanes values[NODES];
    Group group;
    choose_rules(batch, 0, &group);
    for (sort_by_key(batch, &group); next_group(batch, &group);) {
        const Layer *top = group.layer;
        const Rule *rule = group.rule;
        memset(group.sums, 0, rule->columns * sizeof(Lanes));
        /* What is left has been down to an interface and back, so it reaches half as deep. */
        for (Tile tile = first_tile(&group); tile.nodes; next_tile(&group, 2 * top->least_bottom, &tile)) {
            solve(&group, &tile, rule->reach / 2, 0);
            for (ptrdiff_t node = 0; node < top->nodes; node++) {
                EACH_PART values[node][k] = (2 * top->poisson[k] - 2) - top->Ws[node][k];
            }
            weigh(rule, rule->weights + tile.first, rule->columns, values, top->nodes, group.sums);
        }
        for (ptrdiff_t sensor = 0; sensor < rule->columns; sensor++) put(&group, group.sums[sensor], out + sensor * stride);
    }
}

#endif
