/* A block of cells, each one sample of one structure; and the inputs' values in them. */
#ifndef PAVOPT_CELLS_H
#define PAVOPT_CELLS_H
#include "simd.h"

enum { CELLS = 256, NONE = -1 };
typedef double Row[CELLS + 8]; /* rows a power of two apart would compete for the same lines of the cache */
#define EACH_CELL(n) SIMD for (ptrdiff_t k = 0; k < (n); k++)

/* Its value is the product of `unit`, the plan's decision in `column` and the sample's draw, if it has those. */
typedef struct { double unit; ptrdiff_t column; const double *draws; } Input;

typedef struct {
    const Input *input;
    const double *decisions; /* (structures, columns) */
    ptrdiff_t columns, structures;
    ptrdiff_t first, samples; /* of each structure's draws */
} Cells;

INLINE ptrdiff_t size_of(const Cells *cells) { return cells->structures * cells->samples; }

/* The input with this `number`, or else a constant. */
INLINE void load_body(const Cells *cells, int64_t number, double otherwise, double *out) {
    const Input input = number == NONE ? (Input){otherwise, NONE, NULL} : cells->input[number];
    for (ptrdiff_t s = 0; s < cells->structures; s++, out += cells->samples) {
        const double scale = input.unit * (input.column == NONE ? 1 : cells->decisions[s * cells->columns + input.column]);
        if (input.draws) EACH_CELL(cells->samples) out[k] = scale * input.draws[cells->first + k];
        else EACH_CELL(cells->samples) out[k] = scale;
    }
}
DISPATCH(load, (const Cells *cells, int64_t number, double otherwise, double *out), (cells, number, otherwise, out))

INLINE void load_log_body(const Cells *cells, int64_t number, double *out) {
    const Input input = cells->input[number];
    const int is_constant = !input.draws && input.column == NONE;
    load(cells, is_constant ? NONE : number, is_constant ? log(input.unit) : 0, out);
    if (!is_constant) EACH_CELL(size_of(cells)) out[k] = vector_log(out[k]);
}
DISPATCH(load_log, (const Cells *cells, int64_t number, double *out), (cells, number, out))

/* To one row of a table (structures, rows, samples). */
typedef struct { double *at; ptrdiff_t rows, samples; } Table;

INLINE void store_body(const Cells *cells, const double *values, Table table, ptrdiff_t row) {
    for (ptrdiff_t s = 0; s < cells->structures; s++, values += cells->samples) {
        double *out = table.at + (s * table.rows + row) * table.samples + cells->first;
        EACH_CELL(cells->samples) out[k] = values[k];
    }
}
DISPATCH(store, (const Cells *cells, const double *values, Table table, ptrdiff_t row), (cells, values, table, row))

#endif
