/* A stack of courses under the year's loads: its responses, and the damage that one ESAL does.
 * The twins are loading.py and thin.py in models/_incremental/, and models/_laws.py. */
#ifndef PAVOPT_LOADING_H
#define PAVOPT_LOADING_H
#include "courses.h"

typedef double Wide[BATCH + 8]; /* the cells in each of a few seasons */

typedef struct {
    const Rule *rules;
    double *room;                        /* the solver's */
    Wide *thickness, *modulus, *poisson; /* (courses,), as the solver takes them */
    Wide *peaks;                         /* (wanted, wheels), for a unit pressure */
    Stack stack, at_means;
    Row *changed;                        /* (courses,): the thicknesses of a surfacing at another depth */
    Row *results, *plain, *other;        /* (results,) */
    Row *scores;                         /* (a fit's variables,) */
    double shallowest;                   /* of all the responses so far, in radii */
} Work;

/* Put the cells in one season at `place` in the solver's batch. */
INLINE void add_season(const Road *road, const Cells *cells, const Stack *stack, Row *thickness, const double *season,
                       ptrdiff_t place, Work *work) {
    const Constants *is = road->is;
    const ptrdiff_t n = size_of(cells);
    Row radius, softening, reference, slope;
    load(cells, NONE, 1, softening);
    if (!isnan(season[1])) {
        load(cells, road->shared->reference_temperature, is->reference_temperature, reference);
        load(cells, road->shared->temperature_slope, is->temperature_slope, slope);
        load(cells, NONE, season[1], softening);
        if (is->from_air) { /* Witczak (1972) */
            Row depth = {0};
            for (ptrdiff_t i = 0; i < road->courses; i++) {
                if (is_asphalt(road->course + i)) EACH_CELL(n) depth[k] += thickness[i][k];
            }
            EACH_CELL(n) softening[k] += ((1.8 * season[1] - 2) / (depth[k] / 3 + 4) + 6) * (1 / 1.8);
        }
        const double degree = is->in_fahrenheit ? 1.8 : 1, zero = is->in_fahrenheit ? 32 : 0;
        EACH_CELL(n) softening[k] = vector_exp(LN10 * slope[k] * (degree * softening[k] + zero - reference[k]));
    }
    load_radius(road, cells, radius);
    EACH_CELL(n) radius[k] = 1 / radius[k];
    for (ptrdiff_t i = 0; i < road->courses; i++) {
        const double least = i ? is->gone : is->thinnest, factor = season[2 + i], stiffest = is->stiffest;
        const double *own = stack->modulus[i];
        double *modulus = work->modulus[i] + place;
        EACH_CELL(n) work->thickness[i][place + k] = larger(thickness[i][k] * radius[k], least);
        EACH_CELL(n) work->poisson[i][place + k] = stack->poisson[i][k];
        if (road->course[i].kind == SOUND) EACH_CELL(n) modulus[k] = smaller(own[k] * softening[k], stiffest) * factor;
        else EACH_CELL(n) modulus[k] = own[k] * factor;
    }
}

INLINE void solve_batch(const Road *road, ptrdiff_t count, Work *work) {
    const ptrdiff_t wide = sizeof(Wide) / sizeof(double);
    const Batch batch = {{work->thickness[0], 1, wide}, {work->modulus[0], 1, wide}, {work->poisson[0], 1, wide},
                         road->bonded, road->courses, count, work->rules, work->room};
    for (ptrdiff_t k = 0; k < count; k++) {
        double depth = 0;
        for (ptrdiff_t i = 0; i <= road->wanted.above[0]; i++) depth += work->thickness[i][k];
        work->shallowest = smaller(work->shallowest, depth);
    }
    solver()->wheel_peaks(&batch, &road->wanted, work->peaks[0], wide);
}

/* A law of the form ln N = level - power * ln strain, which may have an endurance limit. */
typedef struct { Row level, power, limit; int has_limit; } Law;

INLINE void fatigue_law(const Road *road, const Cells *cells, const Course *course, const double *modulus, Law *law) {
    const ptrdiff_t n = size_of(cells);
    const double unit = road->is->modulus_unit;
    Row k3, voids, binder;
    load_log(cells, road->shared->k1, law->level), load(cells, road->shared->k2, 0, law->power);
    load(cells, road->shared->k3, 0, k3), load(cells, road->shared->endurance_limit, 0, law->limit);
    law->has_limit = road->shared->endurance_limit != NONE;
    EACH_CELL(n) law->level[k] -= k3[k] * quick_log(modulus[k] * unit);
    if (course->air_voids == NONE) return;
    load(cells, course->air_voids, 0, voids), load(cells, course->binder_volume, 0, binder);
    EACH_CELL(n) law->level[k] += LN10 * 4.84 * (binder[k] / (binder[k] + voids[k]) - 0.69);
}

INLINE void rutting_law(const Road *road, const Cells *cells, Law *law) {
    load_log(cells, road->shared->k4, law->level), load(cells, road->shared->k5, 0, law->power);
    law->has_limit = 0;
}

/* IRC:37's, for a cemented layer under standard axles. */
INLINE void cemented_strain_law(const Road *road, ptrdiff_t n, const double *modulus, Law *law) {
    const double mpa = road->is->mpa;
    EACH_CELL(n) law->level[k] = 113000 * vector_exp(-0.804 * vector_log(modulus[k] * mpa)) + 191;
    EACH_CELL(n) law->level[k] = 12 * vector_log(1e-6 * law->level[k]), law->power[k] = 12;
    law->has_limit = 0;
}

/* ln of the life in passes, which is infinite where the strain does no damage. */
INLINE void log_life(const Road *road, const Law *law, ptrdiff_t n, const double *strain, double *life) {
    const double fade = road->is->fade;
    EACH_CELL(n) life[k] = strain[k] > 0 ? law->level[k] - law->power[k] * quick_log(strain[k]) : INFINITY;
    if (!law->has_limit) return;
    EACH_CELL(n) life[k] -= vector_log(larger(smaller(0.5 + (strain[k] / law->limit[k] - 1) / (2 * fade), 1), 0));
}

/* Add to `total` what every wheel does to course i, in the season at `place` in the batch. */
INLINE void add_damage(const Road *road, const Cells *cells, ptrdiff_t i, double share, ptrdiff_t place, const Work *work,
                       int has_limit, double *total) {
    const Course *course = road->course + i;
    const ptrdiff_t n = size_of(cells), strains = course->response + (course->kind == CEMENTED);
    const double *modulus = work->modulus[i] + place, most = road->is->has_axles ? INFINITY : -INFINITY;
    Row pressure, rupture, strain, life;
    Law law;
    if (course->kind == SOUND) fatigue_law(road, cells, course, modulus, &law);
    else if (course->kind == SOIL) rutting_law(road, cells, &law);
    else cemented_strain_law(road, n, modulus, &law);
    law.has_limit &= has_limit;
    load(cells, road->shared->pressure, 0, pressure), load(cells, course->rupture_modulus, 1, rupture);
    for (ptrdiff_t wheel = 0; wheel < road->wheels; wheel++) {
        const double weight = share * road->passes[wheel];
        EACH_CELL(n) strain[k] = pressure[k] * work->peaks[strains * road->wheels + wheel][place + k];
        log_life(road, &law, n, strain, life);
        if (course->kind == CEMENTED) { /* an axle table leaves only the law of the stress */
            const double *stress = work->peaks[course->response * road->wheels + wheel] + place;
            EACH_CELL(n) life[k] = smaller(larger(life[k], most), LN10 * (0.972 - pressure[k] * stress[k] / rupture[k]) / 0.0825);
        }
        EACH_CELL(n) total[k] += life[k] < 600 ? weight * quick_exp(-larger(smaller(life[k], 600), -200)) : 0;
    }
}

/* out (results,): each checked course's, over all the wheels and seasons, with these thicknesses. */
INLINE void damage_per_esal_body(const Road *road, const Cells *cells, const Stack *stack, Row *thickness, int has_limit,
                                 Work *work, Row *out) {
    const ptrdiff_t n = size_of(cells), at_once = BATCH / n, width = 2 + road->courses;
    for (ptrdiff_t r = 0; r < road->results; r++) EACH_CELL(n) out[r][k] = 0;
    for (ptrdiff_t first = 0; first < road->seasons; first += at_once) {
        const ptrdiff_t count = road->seasons - first < at_once ? road->seasons - first : at_once;
        const double *season = road->season + first * width;
        for (ptrdiff_t j = 0; j < count; j++) add_season(road, cells, stack, thickness, season + j * width, j * n, work);
        solve_batch(road, count * n, work);
        for (ptrdiff_t i = 0, r = 0; i < road->courses; r += is_checked(road->course + i++)) {
            for (ptrdiff_t j = 0; j < count && is_checked(road->course + i); j++)
                add_damage(road, cells, i, season[j * width], j * n, work, has_limit, out[r]);
        }
    }
}
DISPATCH(damage_per_esal,
         (const Road *road, const Cells *cells, const Stack *stack, Row *thickness, int has_limit, Work *work, Row *out),
         (road, cells, stack, thickness, has_limit, work, out))

INLINE void depth_of(const Stack *stack, ptrdiff_t count, ptrdiff_t n, double *depth) {
    EACH_CELL(n) depth[k] = 0;
    for (ptrdiff_t i = 0; i < count; i++) EACH_CELL(n) depth[k] += stack->thickness[i][k];
}

/* To work->other: the damage with the top `count` courses at this depth. The top one thickens, or all thin. */
INLINE void damage_at(const Road *road, const Cells *cells, const Stack *stack, ptrdiff_t count, const double *depth,
                      int has_limit, Work *work) {
    const ptrdiff_t n = size_of(cells);
    Row own;
    depth_of(stack, count, n, own);
    memcpy(work->changed, stack->thickness, road->courses * sizeof(Row));
    for (ptrdiff_t i = 0; i < count; i++) EACH_CELL(n) work->changed[i][k] *= smaller(depth[k] / own[k], 1);
    EACH_CELL(n) work->changed[0][k] += larger(depth[k] - own[k], 0);
    damage_per_esal(road, cells, stack, work->changed, has_limit, work, work->other);
}

/* For each cell: the depth at which its structure's surfacing, at the means, cracks soonest; 0 if it cracks at none. */
INLINE void worst_depth(const Road *road, const Cells *cells, const Input *means, ptrdiff_t count, ptrdiff_t sound,
                        Work *work, double *worst) {
    const Cells rungs = {means, cells->decisions, cells->columns, cells->structures, 0, road->rungs};
    Row radius, depth;
    lay_out(road, &rungs, &work->at_means), stiffen(road, &rungs, &work->at_means), load_radius(road, &rungs, radius);
    for (ptrdiff_t k = 0; k < size_of(&rungs); k++) depth[k] = radius[k] * road->ladder[k % road->rungs];
    damage_at(road, &rungs, &work->at_means, count, depth, 0, work);
    for (ptrdiff_t r = 1; r < sound; r++) EACH_CELL(size_of(&rungs)) work->other[0][k] = larger(work->other[0][k], work->other[r][k]);
    for (ptrdiff_t s = 0; s < cells->structures; s++) {
        const double *damage = work->other[0] + s * road->rungs;
        double most = 0, total = 0, moment = 0;
        for (ptrdiff_t j = 0; j < road->rungs; j++) most = larger(most, damage[j]);
        for (ptrdiff_t j = 0; j < road->rungs; j++) {
            const double weight = pow(damage[j] / (most + 1e-300), road->is->sharpness);
            total += weight, moment += weight * log(road->ladder[j]);
        }
        const double found = total > 0 ? radius[s * road->rungs] * exp(moment / total) : 0;
        EACH_CELL(cells->samples) worst[s * cells->samples + k] = found;
    }
}

/* Raise the results of the cells whose surfacing, the top `count` courses with this `weight`, is too thin. */
INLINE void hold_thin(const Road *road, const Cells *cells, const Input *means, ptrdiff_t count, const double *weight, Work *work) {
    const Cells at_means = {means, cells->decisions, cells->columns, cells->structures, 0, cells->samples};
    const ptrdiff_t n = size_of(cells);
    ptrdiff_t sound = 0;
    double any = 0;
    Row depth, worst, thin;
    for (ptrdiff_t i = 0; i < count; i++) sound += road->course[i].kind == SOUND;
    depth_of(&work->stack, count, n, depth), load_radius(road, &at_means, worst);
    SIMD_SUMS(any) for (ptrdiff_t k = 0; k < n; k++) any += depth[k] < worst[k] * road->ladder[road->rungs - 1] ? weight[k] : 0;
    if (!any) return;
    worst_depth(road, cells, means, count, sound, work, worst);
    any = 0;
    SIMD_SUMS(any) for (ptrdiff_t k = 0; k < n; k++) {
        any += thin[k] = depth[k] < worst[k] ? weight[k] : 0;
        worst[k] = larger(worst[k], depth[k]);
    }
    if (!any) return;
    damage_at(road, cells, &work->stack, count, worst, 1, work);
    for (ptrdiff_t r = 0; r < sound; r++) {
        const double *plain = work->plain[r], *at_worst = work->other[r];
        EACH_CELL(n) work->results[r][k] += thin[k] * (larger(plain[k], at_worst[k]) * worst[k] / depth[k] - plain[k]);
    }
}

/* To work->results: the damage per ESAL, where no surfacing does better than a thicker one. */
INLINE void no_better_than_thicker(const Road *road, const Cells *cells, const Input *means, Work *work) {
    const ptrdiff_t n = size_of(cells);
    Row rest, weight;
    damage_per_esal(road, cells, &work->stack, work->stack.thickness, 1, work, work->plain);
    memcpy(work->results, work->plain, road->results * sizeof(Row));
    load(cells, NONE, 1, rest);
    for (ptrdiff_t i = 0, count = 0; i < road->courses; i++) {
        const int64_t kind = road->course[i].kind;
        if (kind == SOUND) {
            count = i + 1;
            continue;
        }
        if (!count || kind == CEMENTED) return;
        EACH_CELL(n) weight[k] = rest[k] * work->stack.presence[i][k], rest[k] -= weight[k];
        if (road->course->overlay != NONE || is_asphalt(road->course + count)) hold_thin(road, cells, means, count, weight, work);
        if (kind != CRACKED) return;
    }
}

/* To work->results: the tension under the checked asphalt, and the greatest compression of the soil. */
INLINE void critical_strains(const Road *road, const Cells *cells, Work *work) {
    const ptrdiff_t n = size_of(cells);
    Row pressure;
    add_season(road, cells, &work->stack, work->stack.thickness, road->season, 0, work);
    solve_batch(road, n, work);
    load(cells, road->shared->pressure, 0, pressure);
    EACH_CELL(n) work->results[0][k] = work->results[1][k] = -INFINITY;
    for (ptrdiff_t r = 0; r < road->wanted.responses; r++) {
        double *own = work->results[road->wanted.kind[r] == COMPRESSION];
        EACH_CELL(n) own[k] = larger(own[k], pressure[k] * work->peaks[r][k]);
    }
}

#endif
