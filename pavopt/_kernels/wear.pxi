# Ratings' means, and their chances of reaching given values, over many cells. See wear.h.

import numpy as np

from libc.stdint cimport int64_t


cdef extern from "wear.h" nogil:
    ctypedef struct Wear:
        Py_ssize_t knots
        const double *age
        const double *rating
        double trend, low, high, shared_pace
        int has_noise
        double youngest, oldest, age_offset, age_centre, fade

    ctypedef struct Gains:
        Py_ssize_t count, knots
        const double *tables

    ctypedef struct Cells:
        const double *starts
        const double *years
        const double *pace
        const double *seals
        Py_ssize_t most_seals, count
        const int64_t *start
        const int64_t *span
        Gains gains

    ctypedef struct Leg:
        pass

    ctypedef struct Batch:
        Wear wear
        Leg *legs

    void sum_readings(Batch *, const Cells *, const double *, const double *, Py_ssize_t, double *)
    void list_readings(Batch *, const Cells *, const double *, Py_ssize_t, Py_ssize_t, double *)
    void find_scores(Batch *, const Cells *, double *)
    void count_reached(const double *, Py_ssize_t, Py_ssize_t, const double *, const double *, const double *,
                       Py_ssize_t, double *)


cdef Wear wear_of(const double[:, ::1] curve, const double[::1] terms) noexcept nogil:
    return Wear(
        curve.shape[1], &curve[0, 0], &curve[1, 0], terms[0], terms[1], terms[2], terms[3], terms[4] != 0,
        terms[5], terms[6], terms[7], terms[8], terms[9],
    )


cdef Gains gains_of(const double[:, :, ::1] tables) noexcept nogil:
    return Gains(tables.shape[0], tables.shape[2], &tables[0, 0, 0])


def follow_cells(
    const double[:, ::1] curve,     # (2, knots): the ages and the ratings
    const double[::1] terms,        # the fields of Wear, from the trend on
    const double[:, :, ::1] gains,  # (tables, 2, knots)
    const double[:, ::1] starts,    # (any, fields)
    const double[::1] years,        # (spans,)
    const double[::1] pace,         # (spans,)
    const double[:, :, ::1] seals,  # (spans, most, 4)
    const int64_t[::1] start,       # (cells,)
    const int64_t[::1] span,        # (cells,)
    double[::1] out,
    const double[:, ::1] scores=None,  # (cells or 1, nodes)
    const double[::1] weights=None,    # (nodes,)
):
    """`out` gets the readings (cells, nodes) at the `scores`, or with `weights` their sum (cells,).

    With no scores, it holds a value for each cell, which is replaced by the score from which that is reached.
    """
    cdef Cells cells = Cells(
        &starts[0, 0], &years[0], &pace[0], &seals[0, 0, 0], seals.shape[1], start.shape[0], &start[0], &span[0],
        gains_of(gains),
    )
    cdef double[::1] legs = np.empty((1 + seals.shape[1]) * sizeof(Leg) // sizeof(double))
    cdef Batch batch
    batch.wear = wear_of(curve, terms)
    batch.legs = <Leg *> &legs[0]
    with nogil:
        if scores is None:
            find_scores(&batch, &cells, &out[0])
        elif weights is None:
            list_readings(
                &batch, &cells, &scores[0, 0], scores.shape[1] * (scores.shape[0] > 1), scores.shape[1], &out[0]
            )
        else:
            sum_readings(&batch, &cells, &scores[0, 0], &weights[0], scores.shape[1], &out[0])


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
