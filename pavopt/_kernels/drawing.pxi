# Roads drawn by lot. See drawing.h.

from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memset


cdef extern from "drawing.h" nogil:
    ctypedef struct Renewals:
        Py_ssize_t knots
        const double *tables
        const double *scatter

    ctypedef struct Rating:
        Wear wear
        Gains gains
        Renewals renewals
        double when_new, limit, limit_place

    ctypedef struct Luck:
        uint64_t seed, rating
        double loading

    ctypedef struct Row:
        const double *start
        const double *works
        const double *dates
        double log_std
        Py_ssize_t most_works, date_count, samples
        uint64_t first
        double *ratings
        uint8_t *counts

    void draw_roads(const Rating *, const Luck *, const Row *)


cdef Rating rating_of(law) except *:
    """From a `PackedRating`, which must outlive it."""
    cdef const double[:, :, ::1] renewals = law.renewals
    cdef const double[:, ::1] scatter = law.scatter
    cdef Rating rating
    rating.wear, rating.gains = wear_of(law.curve, law.terms), gains_of(law.gains)
    rating.renewals = Renewals(renewals.shape[2], &renewals[0, 0, 0], &scatter[0, 0])
    rating.when_new, rating.limit, rating.limit_place = law.when_new, law.limit, law.limit_place
    return rating


def drawn_ratings(
    law,
    uint64_t seed,
    const double[:, ::1] starts,     # (rows, fields)
    const double[::1] log_std,       # (rows,): their own, or NaN
    const double[:, :, ::1] works,   # (rows, most, fields)
    const double[::1] dates,         # in order
    double[:, :, ::1] ratings=None,  # (rows, dates, samples): gets what surveys read
    uint8_t[:, :, ::1] counts=None,  # or the same: gains 1 where they read the limit or worse
):
    cdef Rating rating = rating_of(law)
    cdef Luck luck
    cdef Row own
    cdef bint counting = counts is not None
    cdef Py_ssize_t row, samples = counts.shape[2] if counting else ratings.shape[2]
    memset(&luck, 0, sizeof(luck))
    luck.seed, luck.rating, luck.loading = seed, law.number, law.loading
    with nogil:
        for row in range(starts.shape[0]):
            own = Row(
                &starts[row, 0], &works[row, 0, 0], &dates[0], log_std[row], works.shape[1], dates.shape[0], samples,
                row * samples, NULL, NULL,
            )
            if counting:
                own.counts = &counts[row, 0, 0]
            else:
                own.ratings = &ratings[row, 0, 0]
            draw_roads(&rating, &luck, &own)
