# Roads drawn by lot. See drawing.h.

from libc.stdint cimport uint8_t, uint64_t


cdef extern from "drawing.h" nogil:
    ctypedef struct Renewals:
        Py_ssize_t knots
        const double *tables
        const double *scatter

    ctypedef struct Drawing:
        Wear wear
        Gains gains
        Renewals renewals
        double loading, when_new, limit, limit_place
        uint64_t seed, rating

    ctypedef struct Row:
        const double *start
        const double *works
        const double *dates
        double log_std
        Py_ssize_t most_works, date_count, samples
        uint64_t first
        double *ratings
        uint8_t *counts

    void draw_roads(const Drawing *, const Row *)


def drawn_ratings(
    const double[:, ::1] curve,
    const double[::1] terms,
    const double[:, :, ::1] gains,
    const double[:, :, ::1] renewals,  # (any, 8, knots)
    const double[:, ::1] scatter,      # (any, 3)
    double loading,
    double when_new,
    uint64_t seed,
    uint64_t rating,                   # its number among those that are drawn together
    const double[:, ::1] starts,       # (rows, fields)
    const double[::1] log_std,         # (rows,): their own, or NaN
    const double[:, :, ::1] works,     # (rows, most, 7)
    const double[::1] dates,           # in order
    double[:, :, ::1] ratings=None,    # (rows, dates, samples): gets what surveys read
    uint8_t[:, :, ::1] counts=None,    # or the same: gains 1 where they read the limit or worse
    double limit=0,
    double limit_place=0,
):
    cdef Drawing drawing = Drawing(
        wear_of(curve, terms), gains_of(gains), Renewals(renewals.shape[2], &renewals[0, 0, 0], &scatter[0, 0]),
        loading, when_new, limit, limit_place, seed, rating,
    )
    cdef bint counting = counts is not None
    cdef Py_ssize_t row, samples = counts.shape[2] if counting else ratings.shape[2]
    cdef Row own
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
            draw_roads(&drawing, &own)
