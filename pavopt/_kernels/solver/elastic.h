/* Layered elastic response, for a group of structures at once: one in each lane of a vector.
 *
 * At a wavenumber m, a state (U, W, t, s) gives u_r = U J1/m, u_z = W J0/m, tau_rz = 2G t J1 and sigma_z = 2G s J0.
 * In zeta = m z, with gamma = 1/(1 - nu), p = U + s and q = W + t:
 *
 *     p' = q        q' = p        s' = -t        t' = gamma p - s
 *
 * The compliance (U, W) = C (t, s) is carried up from the half-space, and the tractions back down.
 * Reducing to C at each interface keeps thick layers under a thin seal well conditioned.
 *
 * Structures are sorted into groups that need the same wavenumbers. A wave that one of them no longer feels adds
 * exactly nothing to it, so no result depends on its group.
 */
#ifndef PAVOPT_ELASTIC_H
#define PAVOPT_ELASTIC_H
#include "solver.h"
#include "vectors.h"

enum { NODES = 8 /* wavenumbers in a tile */, PARTS = LANES * sizeof(double) / sizeof(Vector) };
#define OPAQUE 60.0 /* beyond this zeta a layer hides all that is below it */

/* A value for each structure of a group, in one vector or a few. */
typedef Vector Lanes[PARTS];
#define EACH_PART for (int k = 0; k < PARTS; k++)
#define LANE(lanes, k) (((double *)(lanes))[k])

/* One layer of a group, and its part in the solution at a tile's wavenumbers. */
typedef struct {
    Lanes thickness, bottom /* its depth */, poisson, shear /* 2G */, ratio /* to the next one's */, half_gamma;
    Lanes most_m;                          /* beyond which it is opaque */
    Lanes decay[NODES];
    Lanes Ut[NODES], Us[NODES], Ws[NODES]; /* C on its top, which is symmetric: Wt = Us */
    Lanes down[4][NODES], passed[NODES];   /* their product takes the tractions on its top to `a` and `b` */
    Lanes a[NODES], b[NODES];              /* at its bottom: the shear traction, or else the slip; and s */
    double grip, least_bottom, most_bottom;
    int64_t nodes;                         /* of the tile, that feel its bottom; to the rest it is a half-space */
    double padding[LANES - 4];             /* keeps every layer on a cache line */
} Layer;
typedef char layer_fits_its_room[sizeof(Layer) == LAYER_ROOM * sizeof(Lanes) ? 1 : -1];

typedef struct {
    int64_t key[BATCH];     /* by structure: twice its head, plus 1 for the fine rule; a caller may add more above */
    int order[BATCH + 1];   /* the structures, by key */
    const Rule *rule;       /* of the group in hand */
    ptrdiff_t done, size, head, layers;
    int member[LANES];      /* the last is repeated to fill the lanes */
    Layer *layer;
    Lanes *sums;
} Group;
enum { KEYS = 1024 };

typedef struct { ptrdiff_t first, nodes, next; } Tile;
typedef struct { Vector U, W, t, s; } State;

INLINE double value_of(Values values, ptrdiff_t structure, ptrdiff_t layer) {
    return values.at[structure * values.by_structure + layer * values.by_layer];
}

/* Of values that are not negative; a NaN is passed over. */
INLINE double greatest(const double *values, ptrdiff_t count) {
    const int width = LANES / PARTS;
    Vector most = splat(0), next;
    ptrdiff_t j = 0;
    for (; j + width <= count; j += width) memcpy(&next, values + j, sizeof next), most = at_least(most, next);
    double found = 0;
    for (int k = 0; k < width; k++) found = larger(found, LANE(&most, k));
    for (; j < count; j++) found = larger(found, values[j]);
    return found;
}

/* Give each structure its key. Its head must suit the longest length in its response, which is at least `length`. */
static void choose_rules(const Batch *batch, double length, Group *group) {
    const ptrdiff_t n = batch->count, last = batch->layers - 1;
    double longest[BATCH], softest[BATCH], stiffest[BATCH], fine[BATCH], head[BATCH];
    SIMD for (ptrdiff_t j = 0; j < n; j++) {
        softest[j] = stiffest[j] = value_of(batch->modulus, j, last);
        longest[j] = length, fine[j] = head[j] = 0;
    }
    for (ptrdiff_t i = last - 1; i >= 0; i--) {
        SIMD for (ptrdiff_t j = 0; j < n; j++) {
            const double modulus = value_of(batch->modulus, j, i);
            /* A layer squeezed on a stiffer one brings poles near the path of integration. */
            fine[j] = stiffest[j] > 2 * modulus ? 1 : fine[j];
            softest[j] = smaller(softest[j], modulus), stiffest[j] = larger(stiffest[j], modulus);
            /* A stiff layer stretches over h E / E_below. */
            longest[j] += value_of(batch->thickness, j, i) * modulus / softest[j];
        }
    }
    const double most = greatest(longest, n);
    for (int is_fine = 0; is_fine < 2; is_fine++) {
        const Rule *rule = batch->rules + is_fine;
        for (ptrdiff_t i = 0; i < rule->heads - 1 && rule->limit[i] * most > 1; i++) {
            const double limit = rule->limit[i], own = is_fine;
            SIMD for (ptrdiff_t j = 0; j < n; j++) head[j] += (fine[j] == own ? limit : 0) * longest[j] > 1 ? 1.0 : 0.0;
        }
    }
    SIMD for (ptrdiff_t j = 0; j < n; j++) group->key[j] = (int)(2 * head[j] + fine[j]);
}

/* A batch has few keys, so one pass for each will do. */
static void sort_by_key(const Batch *batch, Group *group) {
    int left[BATCH], sorted = 0, waiting = (int)batch->count;
    for (int j = 0; j < waiting; j++) left[j] = j;
    while (waiting) {
        const int64_t key = group->key[left[0]];
        int others = 0;
        for (int j = 0; j < waiting; j++) {
            const int structure = left[j], is_same = group->key[structure] == key;
            group->order[sorted] = left[others] = structure;
            sorted += is_same, others += !is_same;
        }
        waiting = others;
    }
    group->done = 0, group->layers = batch->layers;
    group->layer = (Layer *)batch->room, group->sums = (Lanes *)(group->layer + batch->layers);
}

/* Take up the next structures that share a key. False when none is left. */
static int next_group(const Batch *batch, Group *group) {
    if (group->done == batch->count) return 0;
    const int *order = group->order + group->done;
    const int64_t key = group->key[order[0]];
    const ptrdiff_t last = batch->layers - 1;
    ptrdiff_t size = 1;
    while (size < LANES && group->done + size < batch->count && group->key[order[size]] == key) size++;
    for (int k = 0; k < LANES; k++) group->member[k] = order[k < size ? k : size - 1];
    group->done += group->size = size;
    group->rule = batch->rules + key % 2, group->head = key % KEYS / 2;

    for (ptrdiff_t i = 0; i <= last; i++) {
        Layer *layer = group->layer + i;
        for (int k = 0; k < LANES; k++) {
            LANE(layer->thickness, k) = i < last ? value_of(batch->thickness, group->member[k], i) : 0;
            LANE(layer->shear, k) = value_of(batch->modulus, group->member[k], i);
            LANE(layer->poisson, k) = value_of(batch->poisson, group->member[k], i);
        }
    }
    Lanes depth;
    EACH_PART depth[k] = splat(0);
    for (ptrdiff_t i = 0; i <= last; i++) {
        Layer *layer = group->layer + i;
        double least = INFINITY, most = 0;
        EACH_PART {
            layer->shear[k] /= 1 + layer->poisson[k];
            layer->half_gamma[k] = 0.5 / (1 - layer->poisson[k]);
            layer->most_m[k] = OPAQUE / layer->thickness[k];
            layer->bottom[k] = depth[k] += layer->thickness[k];
        }
        for (int k = 0; k < LANES; k++) least = smaller(least, LANE(depth, k)), most = larger(most, LANE(depth, k));
        layer->least_bottom = least, layer->most_bottom = most, layer->grip = batch->bonded[i], layer->nodes = 0;
        if (i) EACH_PART layer[-1].ratio[k] = layer[-1].shear[k] / layer->shear[k];
    }
    return 1;
}

INLINE Tile first_tile(const Group *group) {
    Tile tile = {group->head * NODES, NODES, group->rule->resume[group->head]};
    return tile;
}

/* Move on to the next wavenumbers at which an integrand that falls as exp(-m depth) matters, if there are any. */
INLINE void next_tile(const Group *group, double depth, Tile *tile) {
    const Rule *rule = group->rule;
    tile->first = tile->next, tile->next += NODES;
    tile->nodes = tile->next <= rule->nodes ? NODES : 0;
    while (tile->nodes && rule->m[tile->first + tile->nodes - 1] * depth >= rule->reach) tile->nodes--;
}

INLINE Vector zeta_of(const Layer *layer, double m, int k) {
    return at_most(splat(m), layer->most_m[k]) * layer->thickness[k];
}

/* How much of a wave is still followed at this zeta. It fades out, so that an optimiser meets no step. */
INLINE Vector followed(Vector zeta, double reach) { return at_least(at_most(reach - zeta, splat(1)), splat(0)); }

/* The state zeta higher up, times decay = exp(-zeta). */
INLINE State lift(State y, Vector zeta, Vector decay, Vector half_gamma) {
    Vector c = 0.5 + 0.5 * decay * decay, h = 0.5 - 0.5 * decay * decay;
    Vector p = y.U + y.s, q = y.W + y.t, p0 = c * p - h * q, q0 = c * q - h * p;
    Vector s = c * y.s + h * y.t + half_gamma * (zeta * q0 - h * q);
    Vector t = h * y.s + c * y.t - half_gamma * (zeta * p0 + h * p);
    State up = {p0 - s, q0 - t, t, s};
    return up;
}

/* The state at a layer's bottom for these `a` and `b`. Without grip, `a` is a free slip instead of a shear traction. */
INLINE State at_bottom(const Layer *layer, ptrdiff_t node, int k, Vector a, Vector b) {
    const Layer *below = layer + 1;
    const Vector t = layer->grip * a, held = layer->grip * layer->ratio[k];
    const Vector U = held * (below->Ut[node][k] * a + below->Us[node][k] * b) + (a - t);
    State y = {U, layer->ratio[k] * (below->Us[node][k] * t + below->Ws[node][k] * b), t, b};
    return y;
}

INLINE void as_half_space(Layer *layer, ptrdiff_t nodes) {
    for (ptrdiff_t node = layer->nodes; node < nodes; node++) {
        EACH_PART {
            layer->Ut[node][k] = layer->Ws[node][k] = 2 * layer->poisson[k] - 2;
            layer->Us[node][k] = 1 - 2 * layer->poisson[k];
        }
    }
}

/* What a layer's thickness alone decides. */
INLINE void find_decays(Layer *layer, const double *m) {
    for (ptrdiff_t node = 0; node < layer->nodes; node++) {
        EACH_PART layer->decay[node][k] = exps(-zeta_of(layer, m[node], k));
    }
}

/* From C below a layer to C on its top, less a common divisor. This is `lift` for a = 1 and for b = 1. */
INLINE void lift_both(Layer *layer, const double *m, double grip, int needs_c) {
    const Layer *below = layer + 1;
    for (ptrdiff_t node = 0; node < layer->nodes; node++) {
        EACH_PART {
            const Vector decay = layer->decay[node][k], h = 0.5 - 0.5 * decay * decay, c = 1 - h, ratio = layer->ratio[k];
            const Vector gz = layer->half_gamma[k] * zeta_of(layer, m[node], k), gh = layer->half_gamma[k] * h;
            const Vector ap = grip ? ratio * below->Ut[node][k] : splat(1);
            const Vector aq = grip ? ratio * below->Us[node][k] + 1 : splat(0);
            const Vector bp = grip ? aq : splat(1), bq = ratio * below->Ws[node][k];
            const Vector ap0 = c * ap - h * aq, aq0 = c * aq - h * ap, bp0 = c * bp - h * bq, bq0 = c * bq - h * bp;
            const Vector as = grip * h - gh * aq + gz * aq0, at = grip * c - gh * ap - gz * ap0;
            const Vector bs = c - gh * bq + gz * bq0, bt = h - gh * bp - gz * bp0;
            layer->down[0][node][k] = bs, layer->down[1][node][k] = bt;
            layer->down[2][node][k] = as, layer->down[3][node][k] = at;
            layer->passed[node][k] = at * bs - bt * as;
            if (!needs_c) continue;
            layer->Ut[node][k] = ap0 * bs - bp0 * as;
            layer->Us[node][k] = bp0 * at - ap0 * bt;
            layer->Ws[node][k] = bq0 * at - aq0 * bt;
        }
    }
}

/* Finish C. If the wave `fades`, what no longer feels the layer's bottom meets a half-space. */
INLINE void divide(Layer *layer, const double *m, double reach, int fades, int needs_c) {
    for (ptrdiff_t node = 0; node < layer->nodes; node++) {
        EACH_PART {
            const Vector share = fades ? followed(m[node] * layer->bottom[k], reach) : splat(1);
            const Vector scale = share / layer->passed[node][k];
            const Vector direct = fades ? (1 - share) * (2 * layer->poisson[k] - 2) : splat(-0.0);
            layer->passed[node][k] = scale * layer->decay[node][k];
            if (!needs_c) continue;
            layer->Ut[node][k] = layer->Ut[node][k] * scale + direct;
            layer->Us[node][k] = layer->Us[node][k] * scale - (1 + direct);
            layer->Ws[node][k] = layer->Ws[node][k] * scale + direct;
        }
    }
}

/* In three short loops, whose steps the processor can overlap; one long loop takes half as long again. */
INLINE void carry_up(Layer *layer, const double *m, double reach, int needs_c) {
    if (!layer->nodes) return;
    find_decays(layer, m);
    if (layer->grip) lift_both(layer, m, 1, needs_c);
    else lift_both(layer, m, 0, needs_c);
    if (m[layer->nodes - 1] * layer->most_bottom > reach - 1) divide(layer, m, reach, 1, needs_c);
    else divide(layer, m, reach, 0, needs_c);
}

INLINE void carry_down(Layer *layer, int is_top) {
    const Layer *above = layer - !is_top;
    for (ptrdiff_t node = 0; node < layer->nodes && is_top; node++) {
        EACH_PART {
            layer->a[node][k] = layer->passed[node][k] * layer->down[1][node][k];
            layer->b[node][k] = -layer->passed[node][k] * layer->down[3][node][k];
        }
    }
    for (ptrdiff_t node = 0; node < layer->nodes && !is_top; node++) {
        EACH_PART {
            const Vector passed = above->ratio[k] * layer->passed[node][k];
            const Vector t = above->grip * passed * above->a[node][k], s = passed * above->b[node][k];
            layer->a[node][k] = layer->down[0][node][k] * t - layer->down[1][node][k] * s;
            layer->b[node][k] = layer->down[3][node][k] * s - layer->down[2][node][k] * t;
        }
    }
}

/* Solve the top so many `layers` for a pressure of the top one's 2G. A wave is followed to a zeta of `reach`.
 * C on the surface is worked out only if no layer is asked for. */
static void solve(Group *group, const Tile *tile, double reach, ptrdiff_t layers) {
    const double *m = group->rule->m + tile->first;
    const ptrdiff_t last = group->layers - 1;
    for (ptrdiff_t i = 0, nodes = tile->nodes; i < last; i++) {
        while (nodes && m[nodes - 1] * group->layer[i].least_bottom >= reach) nodes--;
        group->layer[i].nodes = nodes;
    }
    for (ptrdiff_t i = last - 1; i >= 0; i--) {
        as_half_space(group->layer + i + 1, group->layer[i].nodes);
        if (i || !layers) carry_up(group->layer + i, m, reach, 1);
        else carry_up(group->layer, m, reach, 0);
    }
    for (ptrdiff_t i = 0; i < layers; i++) carry_down(group->layer + i, i == 0);
}

/* Add to `sums` the integrals of `values` against so many columns of `weights`. Values past `nodes` are cleared. */
INLINE void weigh(const Rule *rule, const double *weights, ptrdiff_t columns, Lanes *values, ptrdiff_t nodes, Lanes *sums) {
    for (ptrdiff_t node = nodes; node < NODES; node++) EACH_PART values[node][k] = splat(0);
    for (ptrdiff_t column = 0; column < columns; column++) {
        const double *w = weights + column * rule->nodes;
        EACH_PART {
            const Vector low = w[0] * values[0][k] + w[1] * values[1][k] + w[2] * values[2][k] + w[3] * values[3][k];
            sums[column][k] += low + w[4] * values[4][k] + w[5] * values[5][k] + w[6] * values[6][k] + w[7] * values[7][k];
        }
    }
}

#endif
