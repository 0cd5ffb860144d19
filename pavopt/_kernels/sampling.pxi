# From standard normal points to physical ones, and from margins to counts of failures.

from libc.math cimport M_SQRT1_2, erfc, log, log1p, pow, sqrt
from libc.stdint cimport int64_t

import numpy as np


cdef extern from "sampling.h" nogil:
    void scale_row(const double *, Py_ssize_t, double, double, double *)
    void add_row(const double *, Py_ssize_t, double, double *)
    void exp_row(double *, Py_ssize_t)
    void box_muller(double *, double *, Py_ssize_t)
    void normal_scores(double *, Py_ssize_t)
    void count_case(const double *, Py_ssize_t, Py_ssize_t, Py_ssize_t, double, double *)

FAMILIES = ("normal", "lognormal", "uniform", "triangular", "gumbel", "weibull")

cdef enum:
    NORMAL, LOGNORMAL, UNIFORM, TRIANGULAR, GUMBEL, WEIBULL


cdef inline double cdf(double z) noexcept nogil:
    return 0.5 * erfc(-z * M_SQRT1_2)


cdef inline double minus_log_cdf(double z) noexcept nogil:
    z = min(max(z, -37.0), 37.0)
    return -log1p(-cdf(-z)) if z > 0 else -log(cdf(z))


cdef inline double triangular(double z, double low, double mode, double high) noexcept nogil:
    cdef double p = cdf(z), width = high - low
    if p * width < mode - low:
        return low + sqrt(p * width * (mode - low))
    return high - sqrt(cdf(-z) * width * (high - mode))


cdef void marginal(double *z, Py_ssize_t n, int family, double a, double b, double c) noexcept nogil:
    cdef Py_ssize_t k
    if family == NORMAL or family == LOGNORMAL:
        scale_row(z, n, b, a, z)
        if family == LOGNORMAL:
            exp_row(z, n)
        return
    for k in range(n):
        if family == UNIFORM:
            z[k] = a + (b - a) * cdf(z[k])
        elif family == TRIANGULAR:
            z[k] = triangular(z[k], a, b, c)
        elif family == GUMBEL:
            z[k] = a - b * log(minus_log_cdf(z[k]))
        else:
            z[k] = a * pow(minus_log_cdf(-z[k]), 1 / b)


def to_normal(double[:, ::1] uniform):
    """In place: values (2, n) from 0 up to 1 become independent standard normal ones."""
    if uniform.shape[1]:
        with nogil:
            box_muller(&uniform[0, 0], &uniform[1, 0], uniform.shape[1])


def normal_net(
    const int64_t[::1] shift,          # (dimensions,)
    const int64_t[:, ::1] directions,  # (dimensions, levels)
    int bits,                          # of those, up to 35
    Py_ssize_t size,                   # at most 2**levels
):
    """The first points (dimensions, size) of a digital net, as standard normal values."""
    found = np.empty((shift.shape[0], size))
    cdef double[:, ::1] out = found
    cdef int64_t[::1] cell = np.empty(size, dtype=np.int64)
    cdef double width = pow(0.5, bits)
    cdef Py_ssize_t i, level, k, done
    with nogil:
        for i in range(out.shape[0]):
            cell[0] = shift[i]
            for level in range(directions.shape[1]):
                done = <Py_ssize_t> 1 << level
                for k in range(min(done, size - done)):
                    cell[done + k] = cell[k] ^ directions[i, level]
            for k in range(size):
                out[i, k] = (cell[k] + 0.5) * width
            normal_scores(&out[i, 0], size)
    return found


def transform(
    const double[:, ::1] u,           # (variables, samples), independent
    const double[:, ::1] factor,      # (variables, variables), the lower Cholesky factor
    const int[::1] family,            # (variables,), indices into FAMILIES
    const double[:, ::1] parameters,  # (variables, 3)
    double[:, ::1] out,               # (variables, samples)
):
    cdef Py_ssize_t i, j, n = u.shape[1]
    if n == 0:
        return
    with nogil:
        for i in range(u.shape[0]):
            scale_row(&u[i, 0], n, factor[i, i], 0, &out[i, 0])
            for j in range(i):
                if factor[i, j] != 0:
                    add_row(&u[j, 0], n, factor[i, j], &out[i, 0])
            marginal(&out[i, 0], n, family[i], parameters[i, 0], parameters[i, 1], parameters[i, 2])


def count_margins(
    const double[:, :, ::1] margins,  # (modes, cases, samples)
    double width,                     # of the logistic step; 0 counts exactly
    double[:, :, ::1] sums,           # added to: (cases, modes + 1, 2), failed then safe; the system is last
):
    cdef Py_ssize_t case, modes = margins.shape[0], n = margins.shape[2]
    with nogil:
        for case in range(margins.shape[1]):
            count_case(&margins[0, case, 0], margins.shape[1] * n, modes, n, width, &sums[case, 0, 0])
