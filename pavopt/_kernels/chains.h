/* Chains of swaps, for choice/search.py, which states the method.
 *
 * A *place* is a plan that a section may have, and a section's places lie together. Nearly all the time goes on finding
 * the best place to move to. That is ranked in single precision, but every total that decides anything is a double.
 */
#include "simd.h"

enum { RUN_OF_PLACES = 64, LONGEST_CHAIN = 5, KICKS = 3 /* chains that start by chance, for each from the best */, TRIED = 4 };
#define FINE_STEP 1.05
#define EACH_PLACE SIMD for (int k = 0; k < RUN_OF_PLACES; k++)

typedef struct {
    ptrdiff_t sections, places, rows, tiers;
    const int64_t *section, *first; /* (places,) and (sections + 1,) */
    const double *gain, *use;       /* (places,) and (places, rows), beside the plans that the search was given */
    const double *prices, *least_fines, *tier; /* (rows,), (rows,) and (tiers, rows) */

    int64_t *held, *best;           /* (sections,): the places now, and the best so far */
    double *room, *fines;           /* (rows,) */
    double *rank, *best_rank;       /* (tiers + 1,): minus the excess in each tier, and then the value */
    double value;
    float *offered;                 /* (runs, RUN_OF_PLACES): the gain from the held place; minus infinity if barred */
    float *extra;                   /* (runs, rows, RUN_OF_PLACES): the use, likewise */
} Search;

INLINE void bar(Search *search, int64_t section) {
    for (int64_t place = search->first[section]; place < search->first[section + 1]; place++) search->offered[place] = -INFINITY;
}

INLINE void offer(Search *search, int64_t section) {
    const int64_t held = search->held[section];
    for (int64_t place = search->first[section]; place < search->first[section + 1]; place++)
        search->offered[place] = place == held ? -INFINITY : (float)(search->gain[place] - search->gain[held]);
}

static void tabulate(Search *search, int64_t section) {
    const ptrdiff_t rows = search->rows;
    const double *held = search->use + search->held[section] * rows;
    for (int64_t place = search->first[section]; place < search->first[section + 1]; place++) {
        float *extra = search->extra + place / RUN_OF_PLACES * rows * RUN_OF_PLACES + place % RUN_OF_PLACES;
        for (ptrdiff_t row = 0; row < rows; row++) extra[row * RUN_OF_PLACES] = (float)(search->use[place * rows + row] - held[row]);
    }
    offer(search, section);
}

/* The place whose gain, less the fines on all that would then be over the caps, is greatest; or -1 if all are barred. */
INLINE void best_place_body(const Search *search, int64_t *found, double *merit) {
    float most[RUN_OF_PLACES], run_of_most[RUN_OF_PLACES], own[RUN_OF_PLACES];
    const float *extra = search->extra;
    EACH_PLACE most[k] = -INFINITY, run_of_most[k] = 0;
    for (ptrdiff_t run = 0; run * RUN_OF_PLACES < search->places; run++) {
        EACH_PLACE own[k] = search->offered[run * RUN_OF_PLACES + k];
        for (ptrdiff_t row = 0; row < search->rows; row++, extra += RUN_OF_PLACES) {
            const float fine = (float)search->fines[row], room = (float)search->room[row];
            EACH_PLACE {
                const float over = extra[k] - room;
                own[k] -= fine * (over > 0 ? over : 0);
            }
        }
        EACH_PLACE {
            run_of_most[k] = own[k] > most[k] ? (float)run : run_of_most[k];
            most[k] = own[k] > most[k] ? own[k] : most[k];
        }
    }
    int lane = 0;
    for (int k = 1; k < RUN_OF_PLACES; k++) lane = most[k] > most[lane] ? k : lane;
    *found = most[lane] > -INFINITY ? (int64_t)run_of_most[lane] * RUN_OF_PLACES + lane : -1, *merit = most[lane];
}
DISPATCH(best_place, (const Search *search, int64_t *found, double *merit), (search, found, merit))

/* Move the place's section there, and give the place that it left. */
static int64_t take(Search *search, int64_t place) {
    const int64_t left = search->held[search->section[place]];
    const double *new_use = search->use + place * search->rows, *old_use = search->use + left * search->rows;
    search->held[search->section[place]] = place;
    search->value += search->gain[place] - search->gain[left];
    for (ptrdiff_t row = 0; row < search->rows; row++) search->room[row] -= new_use[row] - old_use[row];
    return left;
}

/* Minus the weighted sum of what is over the caps. */
static double shortfall(const Search *search, const double *weights) {
    double total = 0;
    for (ptrdiff_t row = 0; row < search->rows; row++) total += search->room[row] < 0 ? weights[row] * search->room[row] : 0;
    return total;
}

static void keep_if_best(Search *search) {
    ptrdiff_t i = 0;
    for (ptrdiff_t tier = 0; tier < search->tiers; tier++) search->rank[tier] = shortfall(search, search->tier + tier * search->rows);
    search->rank[search->tiers] = search->value;
    while (i < search->tiers && search->rank[i] == search->best_rank[i]) i++;
    if (search->rank[i] <= search->best_rank[i] + 1e-12) return;
    memcpy(search->best_rank, search->rank, (search->tiers + 1) * sizeof(double));
    memcpy(search->best, search->held, search->sections * sizeof(int64_t));
}

/* Follow a chain from this place, and keep its best part. False if that is none of it. */
static int follow_chain(Search *search, int64_t place) {
    int64_t left[LONGEST_CHAIN];
    int length = 0, kept = 0;
    double merit, best_score = search->value + shortfall(search, search->fines);
    while (place >= 0) {
        left[length++] = take(search, place);
        bar(search, search->section[place]);
        keep_if_best(search);
        const double fined = shortfall(search, search->fines);
        if (search->value + fined > best_score + 1e-12) best_score = search->value + fined, kept = length;
        if (length == LONGEST_CHAIN) break;
        best_place(search, &place, &merit);
        if (merit <= fined) break;
    }
    for (int i = length - 1; i >= kept; i--) take(search, left[i]), offer(search, search->section[left[i]]);
    for (int i = 0; i < kept; i++) tabulate(search, search->section[left[i]]);
    return kept > 0;
}

static void adjust_fines(Search *search) {
    const int is_over = shortfall(search, search->fines) < 0;
    for (ptrdiff_t row = 0; row < search->rows; row++) {
        double *fine = search->fines + row;
        if (!is_over) *fine = larger(*fine / FINE_STEP, search->least_fines[row]);
        else if (search->room[row] < 0) *fine = smaller(*fine * FINE_STEP, 1e9 * search->least_fines[row]);
    }
}

/* Of a few places, the one that gains most at the rows' prices. */
static int64_t likeliest(const Search *search, const int64_t *places) {
    int64_t chosen = -1;
    double most = -INFINITY;
    for (int i = 0; i < TRIED; i++) {
        const int64_t place = places[i], held = search->held[search->section[place]];
        const double net = search->offered[place] - dot(search->prices, search->use + place * search->rows, search->rows)
                           + dot(search->prices, search->use + held * search->rows, search->rows);
        if (net > most) most = net, chosen = place;
    }
    return chosen;
}

/* `drawn` is (rounds, KICKS, TRIED) places by lot. */
static void search_rounds(Search *search, const int64_t *drawn, ptrdiff_t rounds) {
    for (int64_t section = 0; section < search->sections; section++) tabulate(search, section);
    keep_if_best(search);
    for (ptrdiff_t round = 0; round < rounds; round++) {
        int64_t place;
        double merit;
        best_place(search, &place, &merit);
        if (!follow_chain(search, place)) adjust_fines(search);
        for (int kick = 0; kick < KICKS; kick++, drawn += TRIED) follow_chain(search, likeliest(search, drawn));
    }
}
