/* Layered elastic response of one structure, vectorised over wavenumbers m.
 *
 * A state (U, W, t, s) gives u_r = U J1/m, u_z = W J0/m, tau_rz = 2G t J1 and sigma_z = 2G s J0.
 * In zeta = m z, with gamma = 1/(1 - nu), p = U + s and q = W + t:
 *
 *     p' = q        q' = p        s' = -t        t' = gamma p - s
 *
 * The compliance (U, W) = C (t, s) is carried up from the half-space, and the tractions back down.
 * Reducing to C at each interface keeps thick layers under a thin seal well conditioned.
 */
#include "simd.h"

enum { LANES = 8, BLOCKS = 8, TILE = LANES * BLOCKS };
/* Rows of a point's weights; the integrals of `point_integrals` add the last. */
enum { XX, YY, XY, UX, UY, UZ, XZ, YZ, WEIGHTS, ZZ = WEIGHTS, INTEGRALS };
#define OPAQUE 60.0 /* beyond this zeta a layer hides all that is below it */

/* Wavenumbers: `heads` blocks that each start an integral, then the nodes that they share. */
typedef struct {
    const double *m;
    const double *limit;   /* by head, falling: the wavenumber up to which it needs a smooth integrand */
    const int64_t *resume; /* by head: the node that follows it */
    const double *weights; /* (points, WEIGHTS, nodes) */
    ptrdiff_t heads, nodes;
    double reach;          /* integrate until exp(-reach) */
} Rule;

typedef struct {
    const double *thickness, *modulus, *poisson;
    const unsigned char *bonded;
    ptrdiff_t layers;
} Structure;

typedef struct { double U[TILE], W[TILE], t[TILE], s[TILE]; } States;

typedef struct {
    States bottom;             /* first the basis there, then the solution without this layer's decay */
    double inverse[4][TILE];   /* basis coefficients from the tractions at the top */
    double decay[TILE];
    double shear;              /* 2G */
    int64_t blocks;            /* of the tile, that feel its bottom; to the rest it is a half-space */
    double padding[LANES - 2]; /* keeps every layer on a cache line */
} Layer;

typedef struct {
    double m[TILE];
    ptrdiff_t start[BLOCKS], next;
    ptrdiff_t blocks;
} Tile;

typedef struct { double U, W, t, s; } State;

/* The state zeta higher up, times decay = exp(-zeta). */
INLINE State lift(State y, double zeta, double decay, double half_gamma) {
    double c = 0.5 + 0.5 * decay * decay, h = 0.5 - 0.5 * decay * decay;
    double p = y.U + y.s, q = y.W + y.t, p0 = c * p - h * q, q0 = c * q - h * p;
    double s = c * y.s + h * y.t + half_gamma * (zeta * q0 - h * q);
    double t = h * y.s + c * y.t - half_gamma * (zeta * p0 + h * p);
    State up = {p0 - s, q0 - t, t, s};
    return up;
}

/* The state in a half-space, zeta below tractions t and s. */
INLINE State sink(double t, double s, double zeta, double decay, double poisson) {
    double p = 2 * (1 - poisson) * (s - t) * decay;
    double tz = (t + (s - t) * zeta) * decay, sz = (s + (s - t) * zeta) * decay;
    State down = {p - sz, -p - tz, tz, sz};
    return down;
}

INLINE State get(const States *y, ptrdiff_t k) { State one = {y->U[k], y->W[k], y->t[k], y->s[k]}; return one; }
INLINE void put(States *y, ptrdiff_t k, State one) { y->U[k] = one.U; y->W[k] = one.W; y->t[k] = one.t; y->s[k] = one.s; }

/* The longest length in the response: a stiff layer stretches over h E / E_below. */
INLINE double longest_length(const Structure *road) {
    double length = 0, softest = road->modulus[road->layers - 1];
    for (ptrdiff_t i = road->layers - 2; i >= 0; i--) {
        softest = smaller(softest, road->modulus[i]);
        length += road->thickness[i] * road->modulus[i] / softest;
    }
    return length;
}

INLINE void first_tile(Tile *tile, const Rule *rule, double length) {
    ptrdiff_t head = 0;
    while (head < rule->heads - 1 && rule->limit[head] * length > 1) head++;
    tile->start[0] = head * LANES;
    tile->next = rule->resume[head];
    tile->blocks = 1;
}

/* Add blocks while the integrand, which falls as exp(-m depth), matters. False when none is left. */
INLINE int fill_tile(Tile *tile, const Rule *rule, double depth) {
    while (tile->blocks < BLOCKS && tile->next + LANES <= rule->nodes && rule->m[tile->next] * depth < rule->reach) {
        tile->start[tile->blocks++] = tile->next;
        tile->next += LANES;
    }
    for (ptrdiff_t b = 0; b < tile->blocks; b++) memcpy(tile->m + b * LANES, rule->m + tile->start[b], sizeof(double[LANES]));
    return tile->blocks;
}

INLINE double across_lanes(const double *sum) {
    return ((sum[0] + sum[4]) + (sum[2] + sum[6])) + ((sum[1] + sum[5]) + (sum[3] + sum[7]));
}

INLINE double weigh(const Tile *tile, const double *weights, const double *values) {
    double sum[LANES] = {0};
    for (ptrdiff_t b = 0; b < tile->blocks; b++) {
        const double *w = weights + tile->start[b], *v = values + b * LANES;
        SIMD for (ptrdiff_t k = 0; k < LANES; k++) sum[k] += w[k] * v[k];
    }
    return across_lanes(sum);
}

/* Solve for a unit pressure. The half-space's `bottom` gets the tractions on its top.
 * A wave that has fallen to exp(-reach) by a layer's bottom is followed no deeper. */
INLINE void solve(const Structure *road, const Tile *tile, double reach, Layer *work) {
    const ptrdiff_t last = road->layers - 1;
    double Ut[TILE], Us[TILE], Ws[TILE], t[TILE], s[TILE]; /* C is symmetric: Wt = Us */

    for (ptrdiff_t i = 0; i <= last; i++) work[i].shear = road->modulus[i] / (1 + road->poisson[i]);
    double bottom = 0;
    for (ptrdiff_t i = 0, blocks = tile->blocks; i < last; i++) {
        bottom += road->thickness[i];
        while (blocks && tile->m[(blocks - 1) * LANES] * bottom >= reach) blocks--;
        work[i].blocks = blocks;
    }
    work[last].blocks = 0;

    for (ptrdiff_t i = last - 1; i >= 0; i--) {
        Layer *layer = work + i;
        const ptrdiff_t n = layer->blocks * LANES;
        const double nu = road->poisson[i + 1];
        SIMD for (ptrdiff_t k = layer[1].blocks * LANES; k < n; k++) { Ut[k] = Ws[k] = 2 * nu - 2; Us[k] = 1 - 2 * nu; }
        const double ratio = layer->shear / layer[1].shear, grip = road->bonded[i], held = grip * ratio;
        const double h = road->thickness[i], half_gamma = 0.5 / (1 - road->poisson[i]);
        SIMD for (ptrdiff_t k = 0; k < n; k++) layer->decay[k] = bounded_exp(-smaller(tile->m[k] * h, OPAQUE));
        SIMD for (ptrdiff_t k = 0; k < n; k++) {
            /* Without grip, the first basis state is a free slip instead of a shear traction. */
            State a = {held * Ut[k] + (1 - grip), held * Us[k], grip, 0}, b = {a.W, ratio * Ws[k], 0, 1};
            layer->bottom.U[k] = a.U; layer->bottom.t[k] = a.W; layer->bottom.W[k] = b.W;
            double zeta = smaller(tile->m[k] * h, OPAQUE);
            a = lift(a, zeta, layer->decay[k], half_gamma);
            b = lift(b, zeta, layer->decay[k], half_gamma);
            double scale = 1 / (a.t * b.s - b.t * a.s);
            double at = b.s * scale, as = -b.t * scale, bt = -a.s * scale, bs = a.t * scale;
            layer->inverse[0][k] = at; layer->inverse[1][k] = as; layer->inverse[2][k] = bt; layer->inverse[3][k] = bs;
            Ut[k] = a.U * at + b.U * bt; Us[k] = a.U * as + b.U * bs; Ws[k] = a.W * as + b.W * bs;
        }
    }

    const double pressure = -1 / work->shear;
    ptrdiff_t n = tile->blocks * LANES;
    SIMD for (ptrdiff_t k = 0; k < n; k++) { t[k] = 0; s[k] = pressure; }
    for (ptrdiff_t i = 0; i < last; i++) {
        Layer *layer = work + i;
        n = layer->blocks * LANES;
        const double ratio = layer->shear / layer[1].shear, grip = road->bonded[i];
        SIMD for (ptrdiff_t k = 0; k < n; k++) {
            double a = layer->inverse[0][k] * t[k] + layer->inverse[1][k] * s[k];
            double b = layer->inverse[2][k] * t[k] + layer->inverse[3][k] * s[k];
            State basis = get(&layer->bottom, k);
            State y = {basis.U * a + basis.t * b, basis.t * a + basis.W * b, grip * a, b};
            put(&layer->bottom, k, y);
            t[k] = y.t * layer->decay[k] * ratio;
            s[k] = y.s * layer->decay[k] * ratio;
        }
    }
    SIMD for (ptrdiff_t k = 0; k < n; k++) { work[last].bottom.t[k] = t[k]; work[last].bottom.s[k] = s[k]; }
}

/* sums (points, 4): strains xx, yy and xy under layer `checked`, and zz on top of the half-space. */
INLINE void critical_sums_body(const Structure *road, const Rule *rule, ptrdiff_t checked, ptrdiff_t points,
                               Layer *work, double *sums) {
    const ptrdiff_t last = road->layers - 1;
    const double nu = road->poisson[last];
    double depth = 0, horizontal[TILE], vertical[TILE];
    Tile tile;
    for (ptrdiff_t i = 0; i <= checked; i++) depth += road->thickness[i];
    memset(sums, 0, 4 * points * sizeof *sums);
    for (first_tile(&tile, rule, longest_length(road)); fill_tile(&tile, rule, depth); tile.blocks = 0) {
        solve(road, &tile, INFINITY, work);
        SIMD for (ptrdiff_t k = 0; k < tile.blocks * LANES; k++) {
            horizontal[k] = work[checked].bottom.U[k] * work[checked].decay[k];
            vertical[k] = 2 * nu * work[last].bottom.t[k] + (1 - 2 * nu) * work[last].bottom.s[k];
        }
        for (ptrdiff_t p = 0; p < points; p++) {
            const double *w = rule->weights + p * WEIGHTS * rule->nodes;
            double xx = weigh(&tile, w, horizontal), zz = weigh(&tile, w, vertical);
            /* A single point is under a single wheel, where both directions are alike. */
            sums[4 * p + XX] += xx;
            sums[4 * p + YY] += points == 1 ? xx : weigh(&tile, w + YY * rule->nodes, horizontal);
            sums[4 * p + XY] += points == 1 ? 0 : weigh(&tile, w + XY * rule->nodes, horizontal);
            sums[4 * p + 3] += zz + (points == 1 ? zz : weigh(&tile, w + YY * rule->nodes, vertical));
        }
    }
}
DISPATCH(critical_sums,
         (const Structure *road, const Rule *rule, ptrdiff_t checked, ptrdiff_t points, Layer *work, double *sums),
         (road, rule, checked, points, work, sums))

/* Horizontal tension just above an interface, as a strain or a stress; or the vertical compressive strain just below. */
enum { STRAIN, STRESS, COMPRESSION };

/* What is wanted of a structure under several wheels, each single or one of a dual pair. */
typedef struct {
    const int64_t *above;      /* (responses,), rising: the layer above each one's interface */
    const unsigned char *kind; /* (responses,) */
    ptrdiff_t responses, wheels;
} Wanted;

/* A wheel's weights and sums are xx and yy under it, and then xx and yy midway to its twin. */
enum { SPOTS = 4 };

/* Add the integrals of `values` against the wheels' weights, (nodes, size), to as many sums. */
INLINE void weigh_wheels(const Tile *tile, ptrdiff_t blocks, const Rule *rule, ptrdiff_t size, const double *values,
                         double *sums) {
    for (ptrdiff_t b = 0; b < blocks; b++) {
        const double *w = rule->weights + tile->start[b] * size, *v = values + b * LANES;
        const double v0 = v[0], v1 = v[1], v2 = v[2], v3 = v[3], v4 = v[4], v5 = v[5], v6 = v[6], v7 = v[7];
        SIMD for (ptrdiff_t j = 0; j < size; j++) {
            double low = w[j] * v0 + w[size + j] * v1 + w[2 * size + j] * v2 + w[3 * size + j] * v3;
            sums[j] += low + (w[4 * size + j] * v4 + w[5 * size + j] * v5 + w[6 * size + j] * v6 + w[7 * size + j] * v7);
        }
    }
}

/* The integrand of the vertical strain on top of layer i, which is not the first. */
INLINE void vertical_strain(const Structure *road, const Tile *tile, const Layer *work, ptrdiff_t i, double *values) {
    const Layer *above = work + i - 1, *layer = work + i;
    const double nu = road->poisson[i], ratio = above->shear / layer->shear;
    SIMD for (ptrdiff_t k = 0; k < layer->blocks * LANES; k++) {
        double zeta = smaller(tile->m[k] * road->thickness[i], OPAQUE);
        State top = lift(get(&layer->bottom, k), zeta, layer->decay[k], 0.5 / (1 - nu));
        values[k] = ((1 - 2 * nu) * top.s - nu * top.U) / (1 - nu);
    }
    /* To the waves that do not reach its bottom, it is a half-space. */
    SIMD for (ptrdiff_t k = layer->blocks * LANES; k < above->blocks * LANES; k++)
        values[k] = (2 * nu * above->bottom.t[k] + (1 - 2 * nu) * above->bottom.s[k]) * above->decay[k] * ratio;
}

/* The largest of each response under each wheel, to out[(response * wheels + wheel) * stride].
 * One solve serves them all: only the weights depend on the load. `sums` is (responses, 2, wheels, SPOTS). */
INLINE void wheel_peaks_body(const Structure *road, const Rule *rule, const Wanted *wanted, Layer *work, double *sums,
                             double *out, ptrdiff_t stride) {
    const ptrdiff_t size = wanted->wheels * SPOTS;
    double depth = 0, values[TILE];
    Tile tile;
    for (ptrdiff_t i = 0; i <= wanted->above[0]; i++) depth += road->thickness[i];
    memset(sums, 0, 2 * wanted->responses * size * sizeof *sums);
    for (first_tile(&tile, rule, longest_length(road)); fill_tile(&tile, rule, depth); tile.blocks = 0) {
        solve(road, &tile, rule->reach, work);
        for (ptrdiff_t r = 0; r < wanted->responses; r++) {
            const Layer *layer = work + wanted->above[r];
            if (wanted->kind[r] == COMPRESSION) {
                vertical_strain(road, &tile, work, wanted->above[r] + 1, values);
            } else {
                SIMD for (ptrdiff_t k = 0; k < layer->blocks * LANES; k++) values[k] = layer->bottom.U[k] * layer->decay[k];
            }
            weigh_wheels(&tile, layer->blocks, rule, size, values, sums + 2 * r * size);
            if (wanted->kind[r] != STRESS) continue;
            SIMD for (ptrdiff_t k = 0; k < layer->blocks * LANES; k++) values[k] = layer->bottom.s[k] * layer->decay[k];
            weigh_wheels(&tile, layer->blocks, rule, size, values, sums + (2 * r + 1) * size);
        }
    }
    for (ptrdiff_t r = 0; r < wanted->responses; r++) {
        for (ptrdiff_t wheel = 0; wheel < wanted->wheels; wheel++) {
            double peak = -INFINITY;
            for (int spot = 0; spot < SPOTS; spot += 2) {
                const double *own = sums + 2 * r * size + wheel * SPOTS + spot;
                double xx = own[0], yy = own[1], value = wanted->kind[r] == COMPRESSION ? -(xx + yy) : larger(xx, yy);
                if (wanted->kind[r] == STRESS) {
                    const double nu = road->poisson[wanted->above[r]], zz = own[size] + own[size + 1];
                    value = work[wanted->above[r]].shear * (value + nu * (xx + yy + zz) / (1 - nu));
                }
                peak = larger(peak, value);
            }
            out[(r * wanted->wheels + wheel) * stride] = peak;
        }
    }
}
DISPATCH(wheel_peaks,
         (const Structure *road, const Rule *rule, const Wanted *wanted, Layer *work, double *sums, double *out,
          ptrdiff_t stride),
         (road, rule, wanted, work, sums, out, stride))

/* States at `below` under the top of layer i. The top layer's leave out its half-space solution. */
INLINE void states_at(const Structure *road, const Tile *tile, const Layer *work, ptrdiff_t i, double below,
                      States *y) {
    const ptrdiff_t n = tile->blocks * LANES;
    const double nu = road->poisson[i], half_gamma = 0.5 / (1 - nu), surface = i == 0 ? -1 / work->shear : 0;
    const States *bottom = &work[i].bottom;
    if (i == road->layers - 1) {
        SIMD for (ptrdiff_t k = 0; k < n; k++) {
            double zeta = smaller(tile->m[k] * below, OPAQUE);
            put(y, k, sink(bottom->t[k], bottom->s[k] - surface, zeta, bounded_exp(-zeta), nu));
        }
        return;
    }
    const double h = road->thickness[i];
    SIMD for (ptrdiff_t k = 0; k < n; k++) {
        double whole = smaller(tile->m[k] * h, OPAQUE), above = smaller(tile->m[k] * below, whole);
        double decay = bounded_exp(-above);
        State up = lift(get(bottom, k), whole - above, work[i].decay[k] / decay, half_gamma);
        State known = sink(0, surface, above, decay, nu);
        State rest = {up.U * decay - known.U, up.W * decay - known.W, up.t * decay - known.t, up.s * decay - known.s};
        put(y, k, rest);
    }
}

/* sums (points, INTEGRALS) for points `below` the top of their `layer`; `depth` bounds the decay of all. */
INLINE void point_integrals_body(const Structure *road, const Rule *rule, ptrdiff_t points, const int64_t *layer,
                                 const double *below, double depth, double length, Layer *work, double *sums) {
    States y;
    Tile tile;
    memset(sums, 0, INTEGRALS * points * sizeof *sums);
    length += longest_length(road);
    for (first_tile(&tile, rule, length); fill_tile(&tile, rule, depth); tile.blocks = 0) {
        solve(road, &tile, INFINITY, work);
        for (ptrdiff_t p = 0; p < points; p++) {
            if (p == 0 || layer[p] != layer[p - 1] || below[p] != below[p - 1])
                states_at(road, &tile, work, layer[p], below[p], &y);
            const double *w = rule->weights + p * WEIGHTS * rule->nodes;
            double *sum = sums + p * INTEGRALS;
            for (int j = 0; j < WEIGHTS; j++) sum[j] += weigh(&tile, w + j * rule->nodes, j < UZ ? y.U : j == UZ ? y.W : y.t);
            sum[ZZ] += weigh(&tile, w, y.s) + weigh(&tile, w + YY * rule->nodes, y.s);
        }
    }
}
DISPATCH(point_integrals,
         (const Structure *road, const Rule *rule, ptrdiff_t points, const int64_t *layer, const double *below,
          double depth, double length, Layer *work, double *sums),
         (road, rule, points, layer, below, depth, length, work, sums))

/* The surface's deflection at each sensor, less that of a half-space of the top layer. Weights are (sensors, 1, nodes). */
INLINE void basin_rest_body(const Structure *road, const Rule *rule, ptrdiff_t sensors, Layer *work, double *out) {
    States y;
    Tile tile;
    memset(out, 0, sensors * sizeof *out);
    /* What is left has been down to an interface and back, so it reaches half as deep. */
    for (first_tile(&tile, rule, longest_length(road)); fill_tile(&tile, rule, 2 * road->thickness[0]); tile.blocks = 0) {
        solve(road, &tile, rule->reach / 2, work);
        states_at(road, &tile, work, 0, 0, &y);
        for (ptrdiff_t s = 0; s < sensors; s++) out[s] += weigh(&tile, rule->weights + s * rule->nodes, y.W);
    }
}
DISPATCH(basin_rest, (const Structure *road, const Rule *rule, ptrdiff_t sensors, Layer *work, double *out),
         (road, rule, sensors, work, out))
