# Many small linear programmes, by a primal-dual interior point method (Nocedal and Wright, 2006, chapter 14).

from libc.math cimport sqrt

import numpy as np


cdef enum:
    STEPS = 14


cdef extern from "simd.h" nogil:
    double dot(const double *, const double *, Py_ssize_t)


cdef void solve_in_place(double *matrix, double *vector, Py_ssize_t n) noexcept nogil:
    """By Cholesky's factors, from the lower triangle. A little is added to the diagonal, as it may be singular."""
    cdef Py_ssize_t i, j
    cdef double *row
    cdef double least
    for i in range(n):
        row = matrix + i * n
        for j in range(i):
            row[j] = (row[j] - dot(row, matrix + j * n, j)) / matrix[j * n + j]
        least = 1e-9 + 1e-13 * row[i]
        row[i] = sqrt(max(row[i] - dot(row, row, i), 0) + least)
        vector[i] = (vector[i] - dot(row, vector, i)) / row[i]
    for i in reversed(range(n)):
        vector[i] /= matrix[i * n + i]
        for j in range(i):
            vector[j] -= matrix[i * n + j] * vector[i]


cdef void minimise(const double *cost, const double *rows, const double *limits, Py_ssize_t count, Py_ssize_t n,
                   double *z, double *dual, double *scratch) noexcept nogil:
    cdef double *slack = scratch
    cdef double *d_slack = slack + count
    cdef double *d_dual = d_slack + count
    cdef double *step = d_dual + count
    cdef double *normal = step + n
    cdef const double *row
    cdef double target, weight, room, dual_room
    cdef Py_ssize_t i, j, k
    for k in range(count):
        slack[k], dual[k] = max(limits[k], 1), 10
    for _ in range(STEPS):
        target = 0.1 * dot(slack, dual, count) / count
        for i in range(n):
            step[i] = -cost[i]
            for j in range(i + 1):
                normal[i * n + j] = 0
        for k in range(count):
            row, weight = rows + k * n, dual[k] / slack[k]
            d_slack[k] = limits[k] - slack[k] - dot(row, z, n)
            for i in range(n):
                if row[i]:  # most rows are bounds
                    step[i] -= row[i] * (target / slack[k] - weight * d_slack[k])
                    for j in range(i + 1):
                        normal[i * n + j] += weight * row[i] * row[j]
        solve_in_place(normal, step, n)
        room = dual_room = 1
        for k in range(count):
            d_slack[k] -= dot(rows + k * n, step, n)
            d_dual[k] = (target - dual[k] * d_slack[k]) / slack[k] - dual[k]
            room, dual_room = max(room, -1.02 * d_slack[k] / slack[k]), max(dual_room, -1.02 * d_dual[k] / dual[k])
        for i in range(n):
            z[i] += step[i] / room
        for k in range(count):
            slack[k] += d_slack[k] / room
            dual[k] += d_dual[k] / dual_room


def linear_programmes(
    const double[::1] cost,         # (unknowns,)
    const double[:, :, ::1] rows,   # (programmes, rows, unknowns)
    const double[:, ::1] limits,    # (programmes, rows)
):
    """For each: the z of least cost·z with rows·z ≤ limits, and its multipliers."""
    cdef Py_ssize_t size = rows.shape[0], count = rows.shape[1], n = rows.shape[2], i
    found = np.zeros((size, n)), np.empty((size, count))
    cdef double[:, ::1] z = found[0], dual = found[1]
    cdef double[::1] scratch = np.empty(3 * count + n * (n + 1))
    with nogil:
        for i in range(size):
            minimise(&cost[0], &rows[i, 0, 0], &limits[i, 0], count, n, &z[i, 0], &dual[i, 0], &scratch[0])
    return found
