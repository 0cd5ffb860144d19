"""The AASHTO 1993 capacities, traffic demand, and the margins between capacity and demand."""

from libc.stdint cimport int64_t

import numpy as np


cdef extern from "lifetime.h" nogil:
    int choose_simd_level()
    void flexible(Py_ssize_t, const double *, const double *, const double *, double *)
    void rigid(Py_ssize_t, const double *, double *)
    void flows(Py_ssize_t, const double *, const double *, double *, double *)
    void log_demands(Py_ssize_t, const double *, const double *, const double *, const double *, double *)

choose_simd_level()

cdef enum:
    RUN = 256


def flexible_capacity(const double[::1] number, const double[::1] modulus, const double[::1] loss, double[::1] out):
    with nogil:
        flexible(out.shape[0], &number[0], &modulus[0], &loss[0], &out[0])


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
    cdef Py_ssize_t n = out.shape[2], plan, stretch, row, k = 0, i, size, filled = 0
    cdef double[:, ::1] rate = np.empty_like(first_year), flow = np.empty_like(first_year)
    cdef double[RUN] rates, volumes, extra, origins
    cdef double *spans = &out[0, 0, 0]
    with nogil:
        flows(first_year.shape[0] * n, &first_year[0, 0], &growth[0, 0], &rate[0, 0], &flow[0, 0])
        # Packed into even runs, as the few points of an analytic method would not fill the vectors.
        for plan in range(out.shape[0]):
            row = min(plan, first_year.shape[0] - 1)
            for stretch in range(out.shape[1]):
                k = 0
                while k < n:
                    size = min(n - k, RUN - filled)
                    for i in range(size):
                        rates[filled + i], volumes[filled + i] = rate[row, k + i], flow[row, k + i]
                        extra[filled + i] = carries[plan, stretch] * carried[row, k + i]
                        origins[filled + i], spans[filled + i] = origin[plan, stretch], span[plan, stretch]
                    k, filled = k + size, filled + size
                    if filled == RUN:
                        log_demands(RUN, rates, volumes, extra, origins, spans)
                        spans, filled = spans + RUN, 0
        log_demands(filled, rates, volumes, extra, origins, spans)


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
