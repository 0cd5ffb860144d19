/* Stresses, strains and displacements at any points, from elastic.h's solution. */
#include "elastic.h"

/* A point's columns of weights; its integrals add the last. */
enum { XX, YY, XY, UX, UY, UZ, XZ, YZ, WEIGHTS, ZZ = WEIGHTS, INTEGRALS, OUTPUTS = 15 };

typedef struct { Lanes U[NODES], W[NODES], t[NODES], s[NODES]; } States;

/* The state in a half-space, zeta below tractions t and s. */
INLINE State sink(Vector t, Vector s, Vector zeta, Vector decay, Vector poisson) {
    Vector p = 2 * (1 - poisson) * (s - t) * decay;
    Vector tz = (t + (s - t) * zeta) * decay, sz = (s + (s - t) * zeta) * decay;
    State down = {p - sz, -p - tz, tz, sz};
    return down;
}

INLINE void keep(States *states, ptrdiff_t node, int k, State y, State less, Vector share) {
    states->U[node][k] = share * (y.U - less.U), states->W[node][k] = share * (y.W - less.W);
    states->t[node][k] = share * (y.t - less.t), states->s[node][k] = share * (y.s - less.s);
}

/* The states at depth z in layer i, which is not the last. The top layer's leave out its half-space solution. */
INLINE void states_in_layer(const Group *group, const Tile *tile, ptrdiff_t i, double z, const Lanes depth, States *states) {
    const Layer *layer = group->layer + i;
    const double surface = i ? 0 : -1, reach = group->rule->reach;
    for (ptrdiff_t node = 0; node < tile->nodes; node++) {
        const double m = group->rule->m[tile->first + node];
        EACH_PART {
            const Vector below_top = at_least(z - (layer->bottom[k] - layer->thickness[k]), splat(0));
            const Vector whole = zeta_of(layer, m, k), above = at_most(m * below_top, whole);
            const Vector decay = exps(-above), grown = decay / layer->decay[node][k];
            const State bottom = at_bottom(layer, node, k, grown * layer->a[node][k], grown * layer->b[node][k]);
            const State y = lift(bottom, whole - above, 1 / grown, layer->half_gamma[k]);
            const State in_half_space = sink(splat(0), splat(surface), above, decay, layer->poisson[k]);
            keep(states, node, k, y, in_half_space, followed(m * depth[k], reach));
        }
    }
}

INLINE void states_in_half_space(const Group *group, const Tile *tile, double z, const Lanes depth, States *states) {
    const Layer *layer = group->layer + group->layers - 1, *above = layer - 1;
    const State nothing = {splat(0), splat(0), splat(0), splat(0)};
    for (ptrdiff_t node = 0; node < tile->nodes; node++) {
        const double m = group->rule->m[tile->first + node];
        EACH_PART {
            const Vector zeta = at_most(m * at_least(z - above->bottom[k], splat(0)), splat(OPAQUE));
            const Vector t = above->grip * above->ratio[k] * above->a[node][k], s = above->ratio[k] * above->b[node][k];
            const State y = sink(t, s, zeta, exps(-zeta), layer->poisson[k]);
            keep(states, node, k, y, nothing, followed(m * depth[k], group->rule->reach));
        }
    }
}

/* Add to sums (points, INTEGRALS + 1). The last takes a part of ZZ. */
INLINE void integrate_points(Group *group, const Points *points, const int64_t *layer, Lanes *sums) {
    const Rule *rule = group->rule;
    double least = INFINITY;
    Lanes depth;
    States y;
    for (int k = 0; k < LANES; k++) least = smaller(least, LANE(depth, k) = points->depth[group->member[k]]);
    for (Tile tile = first_tile(group); tile.nodes; next_tile(group, least, &tile)) {
        solve(group, &tile, INFINITY, group->layers - 1);
        for (ptrdiff_t p = 0; p < points->count; p++) {
            if (p == 0 || layer[p] != layer[p - 1] || points->z[p] != points->z[p - 1]) {
                if (layer[p] == group->layers - 1) states_in_half_space(group, &tile, points->z[p], depth, &y);
                else states_in_layer(group, &tile, layer[p], points->z[p], depth, &y);
            }
            const double *w = rule->weights + p * WEIGHTS * rule->nodes + tile.first;
            Lanes *own = sums + p * (INTEGRALS + 1);
            weigh(rule, w, UZ, y.U, tile.nodes, own);
            weigh(rule, w + UZ * rule->nodes, 1, y.W, tile.nodes, own + UZ);
            if (!points->z[p]) continue; /* the half-space's solution has all the surface's tractions */
            weigh(rule, w + XZ * rule->nodes, 2, y.t, tile.nodes, own + XZ);
            weigh(rule, w, 2, y.s, tile.nodes, own + ZZ);
        }
    }
}

INLINE void add_half_space(double *total, const double *plain, const double *sloped, double nu) {
    for (int j = 0; j < UZ; j++) total[j] -= (1 - 2 * nu) * plain[j] - sloped[j];
    total[UZ] += 2 * (1 - nu) * plain[UZ] + sloped[UZ];
    total[XZ] -= sloped[XZ], total[YZ] -= sloped[YZ];
    total[ZZ] -= plain[XX] + plain[YY] + sloped[XX] + sloped[YY];
}

/* Strains, then stresses, as xx, yy, zz, xy, xz, yz; then displacements. */
INLINE void write_tensors(const double *total, double shear, double nu, double *out) {
    out[0] = total[XX], out[1] = total[YY];
    out[2] = ((1 - 2 * nu) * total[ZZ] - nu * (total[XX] + total[YY])) / (1 - nu);
    out[3] = total[XY], out[4] = total[XZ], out[5] = total[YZ];
    /* The mean stress comes from sigma_z, as Lame's constant is infinite at nu = 0.5. */
    for (int j = 0; j < 6; j++) out[6 + j] = shear * (out[j] + (j < 3 ? total[ZZ] - out[2] : 0));
    out[12] = total[UX], out[13] = total[UY], out[14] = total[UZ];
}

/* Structures share a group only if each point is in the same layer of them. */
INLINE void part_by_layers(const Batch *batch, const Points *points, Group *group) {
    ptrdiff_t examples[BATCH], kinds = 0;
    for (ptrdiff_t j = 0; j < batch->count; j++) {
        ptrdiff_t kind = 0;
        examples[kinds] = j * points->count;
        while (memcmp(points->layer + examples[kind], points->layer + examples[kinds], points->count * sizeof(int64_t))) kind++;
        kinds += kind == kinds;
        group->key[j] += KEYS * kind;
    }
}

/* out (structures, points, OUTPUTS). */
static void respond_at(const Batch *batch, const Points *points, double *out) {
    Group group;
    choose_rules(batch, points->z[points->count - 1], &group);
    for (ptrdiff_t j = 0; j < batch->count; j++) group.key[j] &= ~1; /* both rules are the fine one */
    part_by_layers(batch, points, &group);
    for (sort_by_key(batch, &group); next_group(batch, &group);) {
        const int64_t *layer = points->layer + group.member[0] * points->count;
        memset(group.sums, 0, points->count * (INTEGRALS + 1) * sizeof(Lanes));
        if (batch->layers > 1) integrate_points(&group, points, layer, group.sums);
        for (int k = 0; k < group.size; k++) {
            const double pressure = 1 / LANE(group.layer->shear, k);
            for (ptrdiff_t p = 0; p < points->count; p++) {
                const double shear = LANE(group.layer[layer[p]].shear, k), nu = LANE(group.layer[layer[p]].poisson, k);
                const double *exact = points->half_space + p * 2 * WEIGHTS;
                double total[INTEGRALS + 1];
                for (int j = 0; j <= INTEGRALS; j++) total[j] = LANE(group.sums[p * (INTEGRALS + 1) + j], k);
                total[ZZ] += total[INTEGRALS];
                if (!layer[p]) add_half_space(total, exact, exact + WEIGHTS, nu);
                for (int j = 0; j < INTEGRALS; j++) total[j] *= pressure;
                write_tensors(total, shear, nu, out + (group.member[k] * points->count + p) * OUTPUTS);
            }
        }
    }
}
