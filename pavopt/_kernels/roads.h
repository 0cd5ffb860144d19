/* What traffic does to every structure of a generation, in one period: `Model.wear` of the two layered models.
 *
 * The solver's *results* are `Model.to_fit`. They are solved for every sample, or else at a fit's few points and then
 * read off the fit, whose twin is lifecycle/_fit.py. The wear follows from them.
 */
#include "loading.h"

typedef struct {
    const Input *points;         /* where it solves exactly */
    const double *least_squares; /* (count, terms) */
    const int64_t *score;        /* (variables,): the input that holds each one's scores */
    ptrdiff_t count, terms, variables;
    int crossed;
} Fit;

/* The next block of `all`: some of its structures, at the same samples. False when none is left. */
INLINE int next_block(const Road *road, const Cells *all, Cells *block, ptrdiff_t *structure) {
    const ptrdiff_t end = all->first + all->samples, each = all->samples > road->rungs ? all->samples : road->rungs;
    if ((*structure += block->structures) == all->structures) *structure = 0, block->first += block->samples;
    const ptrdiff_t room = each < CELLS ? CELLS / each : 1, left = all->structures - *structure;
    block->structures = left < room ? left : room;
    block->samples = end - block->first < CELLS ? end - block->first : CELLS;
    block->decisions = all->decisions + *structure * all->columns;
    return block->samples > 0;
}

INLINE void solve_results_body(const Road *road, const Cells *cells, const Input *means, Work *work) {
    lay_out(road, cells, &work->stack), stiffen(road, cells, &work->stack);
    if (road->is->has_memory) no_better_than_thicker(road, cells, means, work);
    else critical_strains(road, cells, work);
}
DISPATCH(solve_results, (const Road *road, const Cells *cells, const Input *means, Work *work), (road, cells, means, work))

/* out (terms + 1,): the polynomial for ln(value + floor), and then the floor. A constant is kept as it is. */
INLINE void fit_one(const Fit *fit, double *values, double share, double *out) {
    double size = 0, least = 0;
    for (ptrdiff_t j = 0; j < fit->count; j++) size += fabs(values[j]), least = smaller(least, values[j]);
    const double floor = out[fit->terms] = share * size / fit->count - 3 * least + 1e-30;
    if (fit->variables) EACH_CELL(fit->count) values[k] = vector_log(values[k] + floor);
    EACH_CELL(fit->terms) out[k] = 0;
    for (ptrdiff_t j = 0; j < fit->count; j++) {
        const double value = values[j], *row = fit->least_squares + j * fit->terms;
        EACH_CELL(fit->terms) out[k] += value * row[k];
    }
}

/* out (structures, results, terms + 1). `values` has room for CELLS of each result, and for all the points. */
INLINE void fit_structures_body(const Road *road, const Cells *all, const Input *means, const Fit *fit, Work *work,
                                double *values, double *out) {
    const ptrdiff_t at_once = fit->count < CELLS ? CELLS / fit->count : 1, each = road->results * fit->count;
    for (ptrdiff_t first = 0; first < all->structures; first += at_once) {
        const ptrdiff_t count = all->structures - first < at_once ? all->structures - first : at_once;
        const Cells some = {fit->points, all->decisions + first * all->columns, all->columns, count, 0, fit->count};
        Cells block = {fit->points, NULL, all->columns, 0, 0, 0};
        for (ptrdiff_t structure = 0; next_block(road, &some, &block, &structure);) {
            const Table table = {values + structure * each, road->results, fit->count};
            solve_results(road, &block, means, work);
            for (ptrdiff_t r = 0; r < road->results; r++) store(&block, work->results[r], table, r);
        }
        for (ptrdiff_t i = 0; i < count * road->results; i++, out += fit->terms + 1)
            fit_one(fit, values + i * fit->count, road->floors[i % road->results], out);
    }
}
DISPATCH(fit_structures,
         (const Road *road, const Cells *all, const Input *means, const Fit *fit, Work *work, double *values, double *out),
         (road, all, means, fit, work, values, out))

enum { WIDTH = 64 }; /* the most samples whose polynomial stays in registers */

/* The coefficients: the constant; then for each variable its own, its square's, and if `crossed` those of its products
 * with the later ones. It goes on to a whole `width` of samples. */
INLINE void polynomial(const Fit *fit, Row *scores, ptrdiff_t samples, const double *c, int width, double *out) {
    for (ptrdiff_t first = 0; first < samples; first += width) {
        const double *next = c + 1;
        double total[WIDTH], factor[WIDTH];
        EACH_CELL(width) total[k] = c[0];
        for (ptrdiff_t i = 0; i < fit->variables; i++) {
            const double *own = scores[i] + first, linear = next[0], square = next[1];
            next += 2;
            EACH_CELL(width) factor[k] = linear + square * own[k];
            for (ptrdiff_t j = i + 1; fit->crossed && j < fit->variables; j++) {
                const double *other = scores[j] + first, product = *next++;
                EACH_CELL(width) factor[k] += product * other[k];
            }
            EACH_CELL(width) total[k] += factor[k] * own[k];
        }
        EACH_CELL(width) out[first + k] = total[k];
    }
}

/* Side by side and on whole cache lines, they are read three times as fast as from the draw. */
INLINE void gather_scores(const Fit *fit, const Cells *cells, Row *scores) {
    const Cells once = {cells->input, NULL, 0, 1, cells->first, cells->samples};
    for (ptrdiff_t i = 0; i < fit->variables; i++) {
        load(&once, fit->score[i], 0, scores[i]);
        for (ptrdiff_t k = cells->samples; k % WIDTH; k++) scores[i][k] = 0;
    }
}

INLINE void fitted_results(const Road *road, const Cells *cells, const Fit *fit, const double *c, Work *work) {
    Row logs;
    for (ptrdiff_t i = 0; i < cells->structures * road->results; i++, c += fit->terms + 1) {
        double *out = work->results[i % road->results] + i / road->results * cells->samples;
        const double floor = c[fit->terms];
        if (simd_level == AVX512) polynomial(fit, work->scores, cells->samples, c, WIDTH, logs);
        else polynomial(fit, work->scores, cells->samples, c, WIDTH / 2, logs);
        if (fit->variables) EACH_CELL(cells->samples) out[k] = larger(quick_exp(larger(smaller(logs[k], 200), -600)) - floor, 0);
        else EACH_CELL(cells->samples) out[k] = logs[k];
    }
}

/* ln of the true life over the predicted one. False if there is no calibration. */
INLINE int log_calibration(const Cells *cells, const Course *course, double *out) {
    Row error;
    if (course->factor == NONE) return 0;
    load_log(cells, course->factor, out), load(cells, course->error, 0, error);
    EACH_CELL(size_of(cells)) out[k] += LN10 * error[k];
    return 1;
}

/* With memory: the rows of models/_incremental/sums.py, the shares kept and then the slopes. */
INLINE void store_sums(const Road *road, const Cells *cells, const Input *means, Work *work, Table out) {
    const Cells at_means = {means, cells->decisions, cells->columns, cells->structures, 0, cells->samples};
    const ptrdiff_t n = size_of(cells), sums = out.rows / 2, cracked = sums - road->results;
    const double levels = road->is->levels, some = !road->is->mills_all;
    Row row, ruts;
    if (cracked) { /* a cracked surface has failed, until it is covered */
        load(cells, NONE, 1e6, row), store(cells, row, out, 0);
        load(cells, NONE, 0, row), store(cells, row, out, sums);
    }
    load(&at_means, road->course->thickness, 0, ruts), load(&at_means, road->course->mill, 0, row);
    EACH_CELL(n) ruts[k] = some * larger(1 - (ruts[k] + row[k]) * (1 / levels), 0);
    for (ptrdiff_t i = 0, r = 0; i < road->courses; r += is_checked(road->course + i++)) {
        const Course *course = road->course + i;
        const int is_first = road->course->overlay == NONE || !i;
        if (!is_checked(course)) continue;
        if (is_first) load(cells, course->damage, 0, row);
        store(cells, is_first ? row : course->kind == SOIL ? ruts : work->stack.kept[i], out, cracked + r);
        if (log_calibration(cells, course, row)) EACH_CELL(n) work->results[r][k] *= vector_exp(-row[k]);
        EACH_CELL(n) row[k] = work->results[r][k] * work->stack.presence[i][k];
        store(cells, row, out, sums + cracked + r);
    }
}

/* Without memory: ln of the calibrated capacities, for fatigue and for rutting. */
INLINE void store_capacities(const Road *road, const Cells *cells, Work *work, Table out) {
    Row modulus, life, calibration;
    Law law;
    for (ptrdiff_t r = 0; r < 2; r++) {
        const Course *course = road->course + road->courses - 1;
        for (ptrdiff_t i = 0; !r && i < road->wanted.responses; i++) {
            if (road->wanted.kind[i] == STRAIN) course = road->course + road->wanted.above[i];
        }
        load(cells, course->modulus, 0, modulus);
        if (r) rutting_law(road, cells, &law);
        else fatigue_law(road, cells, course, modulus, &law);
        log_life(road, &law, size_of(cells), work->results[r], life);
        if (log_calibration(cells, course, calibration)) EACH_CELL(size_of(cells)) life[k] += calibration[k];
        store(cells, life, out, r);
    }
}

/* Without `coefficients`, every sample is solved. */
INLINE void find_wear_body(const Road *road, const Cells *all, const Input *means, const Fit *fit, const double *coefficients,
                           Work *work, Table out) {
    Cells block = {all->input, NULL, all->columns, 0, all->first, 0};
    for (ptrdiff_t structure = 0; next_block(road, all, &block, &structure);) {
        const Table own = {out.at + structure * out.rows * out.samples, out.rows, out.samples};
        if (!coefficients) solve_results(road, &block, means, work);
        if (coefficients && !structure) gather_scores(fit, &block, work->scores);
        if (coefficients) fitted_results(road, &block, fit, coefficients + structure * road->results * (fit->terms + 1), work);
        if (coefficients && road->is->has_memory) lay_out(road, &block, &work->stack);
        if (road->is->has_memory) store_sums(road, &block, means, work, own);
        else store_capacities(road, &block, work, own);
    }
}
DISPATCH(find_wear,
         (const Road *road, const Cells *all, const Input *means, const Fit *fit, const double *coefficients, Work *work,
          Table out),
         (road, all, means, fit, coefficients, work, out))

/* Lay the work out in `memory`, which starts on a cache line; or with NULL, only count its bytes. */
static size_t place_work(const Road *road, ptrdiff_t variables, Work *work, char *memory) {
    const size_t responses = road->wanted.responses * road->wheels;
    size_t used = 0;
#define PLACE(field, count) (work->field = memory ? (void *)(memory + used) : NULL, used += (count) * sizeof *work->field)
#define PLACE_STACK(own) PLACE(own.thickness, road->courses), PLACE(own.presence, road->courses), \
    PLACE(own.kept, road->courses), PLACE(own.modulus, road->courses), PLACE(own.poisson, road->courses)
    PLACE(room, LANES * (LAYER_ROOM * road->courses + 2 * SPOTS * responses)), PLACE(peaks, responses);
    PLACE(thickness, road->courses), PLACE(modulus, road->courses), PLACE(poisson, road->courses);
    PLACE_STACK(stack), PLACE_STACK(at_means), PLACE(changed, road->courses);
    PLACE(results, road->results), PLACE(plain, road->results), PLACE(other, road->results), PLACE(scores, variables);
    work->shallowest = INFINITY;
    return used;
}
