# The AASHTO 1993 capacities, traffic demand, and the margins between capacity and demand.

from libc.stdint cimport int64_t

import numpy as np


cdef extern from "lifetime.h" nogil:
    void flexible(Py_ssize_t, const double *, double *, double *)
    void rigid(Py_ssize_t, const double *, double *)
    void flows(Py_ssize_t, const double *, const double *, double *, double *)

    ctypedef struct Demands:
        Py_ssize_t n, stretches
        const double *rate
        const double *scale
        const double *carried
        const double *origin
        const double *span
        const double *carries
        double *level

    void log_demands(const Demands *, double *)


def flexible_terms(const double[::1] number, double[:, ::1] out):
    with nogil:
        flexible(number.shape[0], &number[0], &out[0, 0], &out[1, 0])


def rigid_capacity(const double[:, ::1] inputs, double[::1] out):
    with nogil:
        rigid(out.shape[0], &inputs[0, 0], &out[0])


def log_demand(
    const double[:, ::1] first_year,  # (plans or 1, samples)
    const double[:, ::1] growth,      # the same
    const double[:, ::1] carried,     # the same
    const double[:, ::1] origin,      # (plans, stretches): the traffic's age when each starts
    const double[:, ::1] span,        # the same: its length in years
    const double[:, ::1] carries,     # the same: 1 where `carried` adds to it
    double[:, :, ::1] out,            # (plans, stretches, samples)
):
    cdef Py_ssize_t n = out.shape[2], plan, row
    cdef double[:, ::1] scratch = np.empty((3, n))
    cdef Demands demands
    with nogil:
        for plan in range(out.shape[0]):
            row = min(plan, first_year.shape[0] - 1)
            if row == plan:
                flows(n, &first_year[row, 0], &growth[row, 0], &scratch[0, 0], &scratch[1, 0])
            demands = Demands(n, out.shape[1], &scratch[0, 0], &scratch[1, 0], &carried[row, 0],
                              &origin[plan, 0], &span[plan, 0], &carries[plan, 0], &scratch[2, 0])
            log_demands(&demands, &out[plan, 0, 0])


def margins(
    const double[:, :, :, ::1] capacity,  # (periods, modes, plans, samples)
    const int64_t[:, ::1] period,         # (plans, stretches)
    const double[:, :, ::1] demand,       # (plans, stretches, samples or fewer)
    const int64_t[::1] source,            # (samples,): each sample's place in `demand`
    double[:, :, :, ::1] out,             # (modes, plans, stretches, samples)
):
    cdef Py_ssize_t mode, plan, stretch, k, n = out.shape[3]
    cdef const double *held
    cdef const double *asked
    cdef double *margin
    with nogil:
        for mode in range(out.shape[0]):
            for plan in range(out.shape[1]):
                for stretch in range(out.shape[2]):
                    held, asked = &capacity[period[plan, stretch], mode, plan, 0], &demand[plan, stretch, 0]
                    margin = &out[mode, plan, stretch, 0]
                    if demand.shape[2] == n:
                        for k in range(n):
                            margin[k] = held[k] - asked[k]
                    else:
                        for k in range(n):
                            margin[k] = held[k] - asked[source[k]]
