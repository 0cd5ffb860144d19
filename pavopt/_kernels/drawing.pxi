# Roads drawn by lot. See drawing.h.

from libc.stdint cimport uint64_t


cdef extern from "drawing.h" nogil:
    enum: LANES

    ctypedef struct Renewals:
        Py_ssize_t knots
        const double *tables
        const double *scatter

    ctypedef struct Drawing:
        Wear wear
        Gains gains
        Renewals renewals
        double loading, when_new
        uint64_t seed, rating

    void draw_roads(const Drawing *, const double *, double, const double *, Py_ssize_t, const double *, Py_ssize_t,
                    int, uint64_t, int, double *, Py_ssize_t)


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
    bint is_read,
    double[:, :, ::1] out,             # (rows, dates, samples)
):
    cdef Drawing drawing = Drawing(
        wear_of(curve, terms), gains_of(gains), Renewals(renewals.shape[2], &renewals[0, 0, 0], &scatter[0, 0]),
        loading, when_new, seed, rating,
    )
    cdef Py_ssize_t row, first, samples = out.shape[2]
    with nogil:
        for row in range(out.shape[0]):
            first = 0
            while first < samples:
                draw_roads(
                    &drawing, &starts[row, 0], log_std[row], &works[row, 0, 0], works.shape[1], &dates[0],
                    dates.shape[0], is_read, row * samples + first, min(samples - first, LANES), &out[row, 0, first],
                    samples,
                )
                first += LANES
