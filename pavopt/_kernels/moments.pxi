# Reliability indices by the method of moments, over batches of limit states.

from libc.math cimport INFINITY, NAN, asinh, copysign, fabs, isfinite, log, log1p, sinh, sqrt
from libc.stdint cimport int64_t

import numpy as np


cdef extern from "moments.h" nogil:
    enum: ROWS

    ctypedef struct Layout:
        Py_ssize_t points, variables, nodes
        const int64_t *place
        const double *weight
        double *columns

    ctypedef struct Moments:
        double mean[ROWS]
        double std[ROWS]
        double skew[ROWS]
        double kurtosis[ROWS]

    void four_moments(const Layout *, const double *, Py_ssize_t, Moments *)


cdef double third_moment_index(double beta, double skew) noexcept nogil:
    """By a shifted lognormal; straight near its bound, beyond which it would call failure impossible."""
    cdef double c = 2 * sinh(asinh(skew / 2) / 3), left = 1 - c * beta  # c³ + 3c = skew
    if fabs(c) < 1e-8:
        return beta
    cdef double log_b = log1p(c * c)
    cdef double log_left = log1p(-c * beta) if left > 0.1 else log(0.1) + (left - 0.1) / 0.1
    return -copysign(1, c) * (log_b / 2 + log_left) / sqrt(log_b)


cdef double fourth_moment_index(double beta, double skew, double kurtosis) noexcept nogil:
    """Zhao and Ono's parabola; straight from where its slope has halved, so that it never turns back."""
    cdef double slope = 3 * (kurtosis - 1), at = beta
    if 2 * skew * beta < -slope / 2:
        at = -slope / (4 * skew)
    cdef double value = slope * at + skew * (at * at - 1) + slope / 2 * (beta - at)
    return value / sqrt((9 * kurtosis - 5 * skew * skew - 9) * (kurtosis - 1))


cdef double index_without_moments(const double *g, Py_ssize_t points) noexcept nogil:
    """Certain if g is the same everywhere, even infinite, and otherwise unknown."""
    cdef Py_ssize_t k
    for k in range(points):
        if g[k] != g[0]:
            return NAN
    return INFINITY if g[0] > 0 else -INFINITY


def indices(
    const double[:, ::1] g,       # (rows, points); point 0 has every variable at its mean
    const int64_t[:, ::1] place,  # (variables, nodes): the point where each variable takes each node
    const double[::1] weight,     # (nodes,)
    int order,
    double[:, ::1] out,           # (5, rows): index, mean, standard deviation, skewness, kurtosis
):
    cdef double[:, ::1] columns = np.empty((g.shape[1], ROWS))
    cdef Layout layout = Layout(g.shape[1], place.shape[0], place.shape[1], &place[0, 0], &weight[0], &columns[0, 0])
    cdef Moments found
    cdef Py_ssize_t row, r
    cdef double beta
    with nogil:
        for row in range(g.shape[0]):
            r = row % ROWS
            if r == 0:
                four_moments(&layout, &g[row, 0], g.shape[0] - row, &found)
            beta = found.mean[r] / found.std[r]
            if not isfinite(beta + found.std[r]):
                beta = index_without_moments(&g[row, 0], g.shape[1])
            elif order == 3:
                beta = third_moment_index(beta, found.skew[r])
            elif order == 4:
                beta = fourth_moment_index(beta, found.skew[r], found.kurtosis[r])
            out[0, row], out[1, row], out[2, row] = beta, found.mean[r], found.std[r]
            out[3, row], out[4, row] = found.skew[r], found.kurtosis[r]
