"""Every plan's failures over time, from one set of samples; miner.h counts each plan's."""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stdint cimport int64_t

import numpy as np


cdef extern from "lifetime.h" nogil:
    void flows(Py_ssize_t, const double *, const double *, double *, double *)


cdef extern from "miner.h" nogil:
    enum: RUN, WIDTH

    ctypedef struct Period:
        const double *wear
        const int64_t *slot
        const int64_t *mode
        Py_ssize_t sums
        double start, end

    ctypedef struct Plan:
        const Period *period
        const int64_t *period_of
        const double *year
        const double *rate
        const double *scale
        const double *carried
        const double *unusable
        Py_ssize_t periods, moments, modes, slots, samples, groups
        double most_esals, width
        int first_failure, by_mode

    int choose_simd_level()
    void count_plan(const Plan *, double *, double *)
    void fitted_row(const double *, const double *, Py_ssize_t, Py_ssize_t, int, double, Py_ssize_t, double *)

choose_simd_level()

PADDING = WIDTH


def count(
    list wear,                         # by period: (structures, 2 sums, samples), the shares kept and then the slopes
    list sums,                         # by period: (2, sums), each one's slot and then its mode
    const int64_t[:, ::1] structure,   # (plans, periods): each plan's place in `wear`
    const double[:, ::1] edges,        # (plans, periods + 1): the years that the periods lie between
    const int64_t[:, ::1] period_of,   # (plans, moments)
    const double[:, ::1] year,         # (plans, moments)
    const double[:, :, ::1] traffic,   # (plans or 1, 3, samples): the first year's ESALs, growth, ESALs carried
    const double[::1] unusable,        # (samples,): NaN for one that is left out, and otherwise 0
    double most_esals,                 # traffic beyond this does not count
    double width,                      # of the logistic step; 0 counts exactly
    bint first_failure,                # whether a failure in an earlier period counts too
    bint by_mode,                      # whether to count each mode too, or only the system
    double[:, :, :, :, ::1] counts,    # added to: (plans, moments, groups, modes + 1, 2), failed then safe
):
    cdef Py_ssize_t periods = len(wear), n = unusable.shape[0], modes = counts.shape[3] - 1, i, p, row
    cdef Py_ssize_t slots = 1 + max([own[0].max() for own in sums])
    cdef double[::1] scratch = np.zeros((slots + 2 * modes) * RUN)
    cdef double[:, ::1] flow = np.empty((2, n))
    cdef const double[:, :, ::1] table
    cdef const int64_t[:, ::1] names
    cdef Plan plan
    # The first half is the plan in hand, and the second has each period's first structure.
    cdef Period *period = <Period *> PyMem_Malloc(2 * periods * sizeof(Period))
    if not period:
        raise MemoryError
    try:
        for p in range(periods):
            table, names = wear[p], sums[p]
            period[periods + p] = Period(&table[0, 0, 0], &names[0, 0], &names[1, 0], names.shape[1], 0, 0)
        with nogil:
            for i in range(structure.shape[0]):
                row = min(i, traffic.shape[0] - 1)
                if row == i:
                    flows(n, &traffic[row, 0, 0], &traffic[row, 1, 0], &flow[0, 0], &flow[1, 0])
                for p in range(periods):
                    period[p] = period[periods + p]
                    period[p].wear += structure[i, p] * 2 * period[p].sums * n
                    period[p].start, period[p].end = edges[i, p], edges[i, p + 1]
                plan = Plan(period, &period_of[i, 0], &year[i, 0], &flow[0, 0], &flow[1, 0], &traffic[row, 2, 0],
                            &unusable[0], periods, year.shape[1], modes, slots, n, counts.shape[2], most_esals, width,
                            first_failure, by_mode)
                count_plan(&plan, &scratch[0], &counts[i, 0, 0, 0, 0])
    finally:
        PyMem_Free(period)


def fitted(
    const double[:, ::1] coefficients,  # (rows, terms + 1), the last being the floor
    const double[:, ::1] scores,        # (variables, samples rounded up to PADDING)
    bint crossed,
    double[:, ::1] out,                 # (rows, samples)
):
    cdef Py_ssize_t row, last = coefficients.shape[1] - 1
    with nogil:
        for row in range(out.shape[0]):
            fitted_row(&coefficients[row, 0], &scores[0, 0], scores.shape[0], scores.shape[1], crossed,
                       coefficients[row, last], out.shape[1], &out[row, 0])
