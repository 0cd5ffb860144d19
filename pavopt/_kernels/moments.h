/* Point estimates of four moments, vectorised over limit states. */
#include "simd.h"

enum { ROWS = 16 };

typedef struct {
    ptrdiff_t points, variables, nodes;
    const int64_t *place; /* (variables, nodes): the point where each variable takes each node */
    const double *weight; /* (nodes,) */
    double *columns;      /* scratch (points, ROWS) */
} Layout;

typedef struct { double mean[ROWS], std[ROWS], skew[ROWS], kurtosis[ROWS]; } Moments;

/* Up to ROWS rows of g (rows, points). Point 0 has every variable at its mean, and g is taken as a sum of parts. */
INLINE void four_moments_body(const Layout *layout, const double *g, ptrdiff_t rows, Moments *out) {
    double mean[ROWS], variance[ROWS] = {0}, third[ROWS] = {0}, fourth[ROWS] = {0};
    double *columns = layout->columns;
    for (ptrdiff_t r = 0; r < ROWS; r++) {
        const double *row = g + (r < rows ? r : 0) * layout->points;
        mean[r] = row[0];
        for (ptrdiff_t p = 0; p < layout->points; p++) columns[p * ROWS + r] = row[p] - row[0];
    }
    for (ptrdiff_t i = 0; i < layout->variables; i++) {
        const int64_t *place = layout->place + i * layout->nodes;
        double shift[ROWS] = {0}, own[ROWS] = {0};
        for (ptrdiff_t k = 0; k < layout->nodes; k++) {
            const double *change = columns + place[k] * ROWS, weight = layout->weight[k];
            SIMD for (ptrdiff_t r = 0; r < ROWS; r++) shift[r] += weight * change[r];
        }
        for (ptrdiff_t k = 0; k < layout->nodes; k++) {
            const double *change = columns + place[k] * ROWS, weight = layout->weight[k];
            SIMD for (ptrdiff_t r = 0; r < ROWS; r++) {
                double d = change[r] - shift[r], term = weight * d * d;
                own[r] += term;
                third[r] += term * d;
                fourth[r] += term * d * d;
            }
        }
        SIMD for (ptrdiff_t r = 0; r < ROWS; r++) {
            mean[r] += shift[r];
            fourth[r] += 6 * variance[r] * own[r];
            variance[r] += own[r];
        }
    }
    SIMD for (ptrdiff_t r = 0; r < ROWS; r++) {
        out->mean[r] = mean[r];
        out->std[r] = sqrt(variance[r]);
        out->skew[r] = third[r] / (variance[r] * out->std[r]);
        out->kurtosis[r] = fourth[r] / (variance[r] * variance[r]);
    }
}
DISPATCH(four_moments, (const Layout *layout, const double *g, ptrdiff_t rows, Moments *out), (layout, g, rows, out))
