# Ratings' means, and their chances of reaching given values, over many cells. See wear.h.

from libc.stdint cimport int64_t


cdef extern from "wear.h" nogil:
    enum: MOST_SEALS

    ctypedef struct Wear:
        Py_ssize_t knots
        const double *age
        const double *rating
        double trend, low, high, shared_pace
        int has_noise
        double youngest, oldest, age_offset, age_centre

    ctypedef struct Cells:
        const double *starts
        const double *spans
        Py_ssize_t seals, count
        const int64_t *start
        const int64_t *span

    void sum_readings(const Wear *, const Cells *, const double *, const double *, Py_ssize_t, double *)
    void find_scores(const Wear *, const Cells *, double *)
    void count_reached(const double *, Py_ssize_t, Py_ssize_t, const double *, const double *, const double *,
                       Py_ssize_t, double *)


cdef Wear wear_of(const double[:, ::1] curve, const double[::1] terms) noexcept nogil:
    return Wear(
        curve.shape[1], &curve[0, 0], &curve[1, 0], terms[0], terms[1], terms[2], terms[3], terms[4] != 0,
        terms[5], terms[6], terms[7], terms[8],
    )


cdef Cells cells_of(
    const double[:, ::1] starts, const double[:, ::1] spans, const int64_t[::1] start, const int64_t[::1] span
) except *:
    if spans.shape[1] // 2 > MOST_SEALS:
        raise ValueError("too many seals")
    return Cells(&starts[0, 0], &spans[0, 0], spans.shape[1] // 2, start.shape[0], &start[0], &span[0])


def weighted_readings(
    const double[:, ::1] curve,   # (2, knots): the ages and the ratings
    const double[::1] terms,      # the fields of Wear, from the trend on
    const double[:, ::1] starts,  # (any, 9)
    const double[:, ::1] spans,   # (any, 1 + 2 seals)
    const int64_t[::1] start,     # (cells,)
    const int64_t[::1] span,      # (cells,)
    const double[::1] scores,     # (nodes,)
    const double[::1] weights,    # (nodes,)
    double[::1] out,              # (cells,)
):
    cdef Wear wear = wear_of(curve, terms)
    cdef Cells cells = cells_of(starts, spans, start, span)
    with nogil:
        sum_readings(&wear, &cells, &scores[0], &weights[0], scores.shape[0], &out[0])


def scores_reaching(
    const double[:, ::1] curve,
    const double[::1] terms,
    const double[:, ::1] starts,
    const double[:, ::1] spans,
    const int64_t[::1] start,
    const int64_t[::1] span,
    double[::1] values,  # (cells,); each is replaced by the score from which it is reached
):
    cdef Wear wear = wear_of(curve, terms)
    cdef Cells cells = cells_of(starts, spans, start, span)
    with nogil:
        find_scores(&wear, &cells, &values[0])


def none_and_one(
    const double[:, ::1] scores,  # (ratings, cells)
    const double[::1] loadings,   # (ratings,)
    const double[::1] factors,    # (nodes,)
    const double[::1] weights,    # (nodes,)
    double[:, ::1] out,           # (2, cells)
):
    with nogil:
        count_reached(
            &scores[0, 0], scores.shape[0], scores.shape[1], &loadings[0], &factors[0], &weights[0], factors.shape[0],
            &out[0, 0],
        )
