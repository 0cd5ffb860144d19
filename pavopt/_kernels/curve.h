/* One rating's law, as the integral and the drawn roads both use it. It is that of condition/ratings/wear.py. */
#ifndef PAVOPT_CURVE_H
#define PAVOPT_CURVE_H

#include "simd.h"

#define LANES 64
#define LN10 2.302585092994046
#define EACH SIMD for (int i = 0; i < LANES; i++)
#define EACH_OF(n) SIMD for (int i = 0; i < (n); i++)

/* The fields of a Start. */
enum { PLACE, PACE, BETTER, WORSE, LOG_STD, WANDER, AGE, AGEING, FRESH, HEAD_START, PAST_SEALS, FIELDS };

typedef struct {
    ptrdiff_t knots;
    const double *age, *rating;
    double trend, low, high, shared_pace;
    int has_noise;
    double youngest, oldest, age_offset, age_centre; /* of the age's effect */
    double fade; /* the noise fades to nothing within this of the scale's low end; or 0 */
} Wear;

/* Tables of a seal's gain against the place on the curve. A short one repeats its last knot. */
typedef struct {
    ptrdiff_t count, knots;
    const double *tables; /* (count, 2, knots): the places, and the years gained */
} Gains;

/* The part of a table from knot k - 1 to knot k. Past the last knot, it adds nothing. */
typedef struct {
    double from, width, slope;
} Segment;

INLINE Segment segment(const double *knot, const double *value, ptrdiff_t knots, ptrdiff_t k) {
    if (k >= knots || knot[k] <= knot[k - 1] || value[k] == value[k - 1]) return (Segment){0, 0, 0};
    return (Segment){knot[k - 1], knot[k] - knot[k - 1], (value[k] - value[k - 1]) / (knot[k] - knot[k - 1])};
}

INLINE double along(Segment s, double at) { return s.slope * smaller(larger(at - s.from, 0), s.width); }

/* A table that is linear between its knots, and held beyond them, at n points. */
INLINE void look_up(const double *knot, const double *value, ptrdiff_t knots, int n, const double *__restrict at,
                    double *__restrict out) {
    EACH_OF(n) out[i] = value[0];
    for (ptrdiff_t k = 1; k < knots; k += 2) { /* two at once, which halves the loads and stores */
        const Segment one = segment(knot, value, knots, k), next = segment(knot, value, knots, k + 1);
        if (one.width > 0 || next.width > 0) EACH_OF(n) out[i] = out[i] + along(one, at[i]) + along(next, at[i]);
    }
}

INLINE void on_curve(const Wear *wear, int n, const double *__restrict place, double *__restrict rating) {
    look_up(wear->age, wear->rating, wear->knots, n, place, rating);
}

INLINE void gain_at(const Gains *gains, ptrdiff_t table, int n, const double *__restrict place, double *__restrict gain) {
    const double *knot = gains->tables + 2 * gains->knots * table;
    look_up(knot, knot + gains->knots, gains->knots, n, place, gain);
}

/* The rule for a seal: it moves a road back along its curve by its gain, but not past new. */
INLINE double moved_back(double place, double gain) { return smaller(larger(place, 0), gain); }

/* How far a road of pace 1 travels in h years. The age acts as it stands half way, and NaN is the usual one. */
INLINE double median_travel(const Wear *wear, double h, double age, double ageing) {
    double half_way = age + h / 2;
    double term = vector_log(smaller(larger(half_way, wear->youngest), wear->oldest) + wear->age_offset);
    return h * vector_exp(ageing * (half_way == half_way ? term - wear->age_centre : 0));
}

/* The standard deviation of ln of that travel. */
INLINE double spread_of(const Wear *wear, double h, double log_std, double wander) {
    return sqrt(LN10 * LN10 * (log_std * log_std + wander * wander / (h + 1)) + wear->shared_pace * wear->shared_pace);
}

/* Raters find no distress where there is none. */
INLINE double share_of_noise(const Wear *wear, double rating) {
    return wear->fade > 0 ? smaller((rating - wear->low) * (1 / wear->fade), 1) : 1;
}

/* Noise adds in quadrature to a rating's distance from the median road's. Its tails are about the logistic's. */
INLINE double with_noise(double rating, double middle, double z, double better, double worse, const Wear *wear) {
    double noise = (z < 0 ? better : worse) * share_of_noise(wear, larger(rating, middle)), apart = rating - middle;
    double distance = sqrt(apart * apart + noise * noise * z * z * (1 + 0.1 * z * z));
    return smaller(larger(middle + (z < 0 ? -wear->trend : wear->trend) * distance, wear->low), wear->high);
}

#endif
