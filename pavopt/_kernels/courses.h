/* A layered road in one period, from its inputs to its courses. Inches and psi.
 * The twins are `stack_of` in models/_incremental/stack.py, and `decayed` in models/_features.py. */
#ifndef PAVOPT_COURSES_H
#define PAVOPT_COURSES_H
#include "cells.h"
#include "lifetime.h"
#include "solver/solver.h"

enum { SOUND, CRACKED, CEMENTED, UNBOUND, SOIL };

/* As models/flat.py has them. From `thickness` on, each is an input's number or NONE. */
typedef struct {
    int64_t kind, overlay /* its number from 0, or NONE */, response /* its first among those wanted */;
    int64_t thickness, modulus, poisson, air_voids, binder_volume, rupture_modulus, damage, mill;
    int64_t factor, error;  /* of its mode's calibration */
    int64_t origin, length; /* the years of the period that this overlay ended */
} Course;

typedef struct {
    int64_t pressure, radius, force, k1, k2, k3, endurance_limit, k4, k5, cracked_modulus;
    int64_t reference_temperature, temperature_slope, decay_scale, decay_shape, decay_factor;
    int64_t first_year_esal, growth, carried;
} Shared;

typedef struct {
    double has_memory, has_axles, from_air, in_fahrenheit, mills_all /* the newest overlay */;
    double standard_force, modulus_unit, cracked_modulus, stiffest, reference_temperature, temperature_slope;
    double sliver, levels, fade, thinnest, gone, sharpness, mpa;
} Constants;

typedef struct {
    const Course *course; /* from the top down */
    const unsigned char *bonded;
    const Shared *shared;
    const Constants *is;
    const double *season; /* (seasons, 2 + courses): its share, its temperature or NaN, and each modulus's factor */
    const double *passes; /* (wheels,) */
    const double *ladder; /* (rungs,): see thin.py */
    const double *floors; /* (results,): see `Model.to_fit` */
    Wanted wanted;
    ptrdiff_t courses, seasons, wheels, rungs, results;
} Road;

/* Each has a row for every course. */
typedef struct { Row *thickness, *presence, *kept, *modulus, *poisson; } Stack;

INLINE int is_asphalt(const Course *course) { return course->kind == SOUND || course->kind == CRACKED; }
INLINE int is_checked(const Course *course) { return course->kind != CRACKED && course->kind != UNBOUND; }

/* Milling stops at the first course that is not asphalt. */
INLINE void mill_below(const Road *road, const Cells *cells, ptrdiff_t overlay, Stack *stack) {
    const double sliver = road->is->sliver;
    Row depth;
    load(cells, road->course[overlay].mill, 0, depth);
    for (ptrdiff_t i = overlay + 1; is_asphalt(road->course + i); i++) {
        double *thickness = stack->thickness[i], *presence = stack->presence[i], *kept = stack->kept[i], to_mill = 0;
        SIMD_SUMS(to_mill) for (ptrdiff_t k = 0; k < size_of(cells); k++) to_mill += larger(0, depth[k]);
        if (!to_mill) break;
        EACH_CELL(size_of(cells)) {
            const double left = larger(thickness[k] - depth[k], 0), share = smaller(left * (1 / sliver), presence[k]);
            const double there = depth[k] > 0 ? share : presence[k];
            depth[k] = larger(depth[k] - thickness[k], 0);
            if (!overlay) kept[k] = there / larger(presence[k], 1e-300);
            thickness[k] = left, presence[k] = there;
        }
    }
}

/* Thicknesses after all the milling, what is left of each course, and the share of its sum that outlasts the newest. */
INLINE void lay_out(const Road *road, const Cells *cells, Stack *stack) {
    for (ptrdiff_t i = 0; i < road->courses; i++) {
        load(cells, road->course[i].thickness, 0, stack->thickness[i]);
        EACH_CELL(size_of(cells)) stack->presence[i][k] = stack->kept[i][k] = 1;
    }
    for (ptrdiff_t i = road->courses - 1; i >= 0; i--) {
        if (road->course[i].mill != NONE) mill_below(road, cells, i, stack);
    }
}

/* Without memory, asphalt softens with the traffic that it carried before the newest overlay. */
INLINE void decay(const Road *road, const Cells *cells, Stack *stack) {
    const Shared *shared = road->shared;
    const ptrdiff_t n = size_of(cells);
    Row first_year, growth, rate, flow, scale, shape, factor, origin, length, since, kept;
    load(cells, shared->first_year_esal, 0, first_year), load(cells, shared->growth, 0, growth);
    load(cells, shared->decay_scale, 0, scale), load(cells, shared->decay_shape, 0, shape);
    load(cells, shared->decay_factor, 0, factor), load(cells, NONE, 0, since);
    flows_body(n, first_year, growth, rate, flow);
    for (ptrdiff_t i = 0; i < road->courses; i++) {
        const Course *course = road->course + i;
        if (i && is_asphalt(course)) EACH_CELL(n) stack->modulus[i][k] *= kept[k];
        if (course->overlay == NONE) continue;
        load(cells, course->origin, 0, origin), load(cells, course->length, 0, length);
        load(cells, course->overlay ? NONE : shared->carried, 0, kept);
        EACH_CELL(n) origin[k] = flow[k] * vector_exp(rate[k] * origin[k]);
        EACH_CELL(n) since[k] += kept[k] + origin[k] * vector_expm1(rate[k] * length[k]);
        EACH_CELL(n) kept[k] = shape[k] * vector_log(since[k]);
        EACH_CELL(n) kept[k] = scale[k] * vector_exp(kept[k]);
        EACH_CELL(n) kept[k] = larger(factor[k] * vector_exp(-kept[k]), 3.059023205018258e-7 /* exp(-15) */);
    }
}

INLINE void stiffen(const Road *road, const Cells *cells, Stack *stack) {
    Row cracked;
    load(cells, road->shared->cracked_modulus, road->is->cracked_modulus, cracked);
    for (ptrdiff_t i = 0; i < road->courses; i++) {
        double *modulus = stack->modulus[i];
        load(cells, road->course[i].modulus, 0, modulus), load(cells, road->course[i].poisson, 0, stack->poisson[i]);
        if (road->course[i].kind == CRACKED) EACH_CELL(size_of(cells)) modulus[k] = smaller(modulus[k], cracked[k]);
    }
    if (!road->is->has_memory && road->course->overlay != NONE) decay(road, cells, stack);
}

/* The wheels' unit of length. */
INLINE void load_radius(const Road *road, const Cells *cells, double *radius) {
    Row pressure;
    if (!road->is->has_axles && road->shared->radius != NONE) {
        load(cells, road->shared->radius, 0, radius);
        return;
    }
    load(cells, road->is->has_axles ? NONE : road->shared->force, road->is->standard_force, radius);
    load(cells, road->shared->pressure, 0, pressure);
    EACH_CELL(size_of(cells)) radius[k] = sqrt(radius[k] / (3.14159265358979323846 * pressure[k]));
}

#endif
