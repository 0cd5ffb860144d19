/* The layered solver as its callers see it. elastic.h has the method, and each C file here compiles it for one
 * instruction set. */
#ifndef PAVOPT_SOLVER_H
#define PAVOPT_SOLVER_H
#include "../simd.h"

enum {
    LANES = 8,       /* structures that are solved together */
    BATCH = 512,     /* the most that are sorted at once */
    LAYER_ROOM = 96, /* the working memory for one layer, in values for each lane */
    SPOTS = 4,       /* a wheel's columns of weights: xx and yy under it, and then xx and yy midway to its twin */
};

/* Wavenumbers: `heads` tiles that each start an integral, then the nodes that they share. */
typedef struct {
    const double *m;
    const double *limit;   /* by head, falling: the wavenumber up to which it needs a smooth integrand */
    const int64_t *resume; /* by head: the node that follows it */
    const double *weights; /* (columns, nodes) */
    ptrdiff_t heads, nodes, columns;
    double reach;          /* integrate until exp(-reach) */
} Rule;

typedef struct { const double *at; ptrdiff_t by_structure, by_layer; } Values;

typedef struct {
    Values thickness, modulus, poisson;
    const unsigned char *bonded;
    ptrdiff_t layers, count;
    const Rule *rules; /* the usual one, and the fine one */
    double *room;      /* on a cache line: LANES values, times LAYER_ROOM for each layer and one for each sum */
} Batch;

/* Horizontal tension just above an interface, as a strain or a stress; or the vertical compressive strain just below. */
enum { STRAIN, STRESS, COMPRESSION };

typedef struct {
    const int64_t *above; /* (responses,), rising: the layer above each one's interface */
    const int64_t *kind;  /* (responses,) */
    ptrdiff_t responses;
} Wanted;

typedef struct {
    const double *z;          /* (points,), rising */
    const int64_t *layer;     /* (structures, points) */
    const double *depth;      /* (structures,): every integrand falls at least as fast as exp(-m depth) */
    const double *half_space; /* (points, 2, weights): each weight's exact integrals against exp(-mz) and mz exp(-mz) */
    ptrdiff_t count;
} Points;

/* responses.h and points.h say what each gives. */
typedef struct {
    void (*wheel_peaks)(const Batch *, const Wanted *, double *out, ptrdiff_t stride);
    void (*critical_peaks)(const Batch *, ptrdiff_t checked, double *tensile, double *compressive);
    void (*basin_rests)(const Batch *, double *out, ptrdiff_t stride);
    void (*respond_at)(const Batch *, const Points *, double *out);
} Solver;

extern const Solver portable_solver, avx2_solver, avx512_solver;

INLINE const Solver *solver(void) {
#if HAS_AVX
    if (simd_level != PORTABLE) return simd_level == AVX512 ? &avx512_solver : &avx2_solver;
#endif
    return &portable_solver;
}

#endif
