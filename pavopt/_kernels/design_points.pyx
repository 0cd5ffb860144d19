"""The search for design points, over batches of limit states."""

from libc.math cimport fabs, isfinite, sqrt
from libc.stdint cimport int64_t

import numpy as np


cdef enum:
    RUNNING, CONVERGED, STUCK

cdef double DIFFERENCE = 1e-3, LONGEST_STEP = 8, FARTHEST = 40


cdef inline double dot(const double *a, const double *b, Py_ssize_t n) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(n):
        total += a[i] * b[i]
    return total


cdef bint is_design_point(const double *u, double g, const double *gradient, Py_ssize_t n,
                          double tolerance) noexcept nogil:
    """On the surface and along its normal. The index errs by about the square of `tolerance`."""
    cdef double size = dot(gradient, gradient, n), along = dot(u, gradient, n)
    cdef double across = dot(u, u, n) - along * along / size
    return fabs(g) <= 0.1 * tolerance * sqrt(size) and across <= tolerance * tolerance


cdef class DesignPointSearch:
    """Minimise |u| on g = 0 for many limit states in step.

    Each step is the Hasofer-Lind one, corrected for curvature by BFGS and shortened until the merit
    |u|²/2 + c|g| falls (Zhang and Der Kiureghian, 1995). Alternate `stencil` and `advance`.
    """

    cdef readonly double[:, ::1] u, gradient
    cdef readonly double[::1] g
    cdef double[:, ::1] trial, direction, scratch
    cdef double[:, :, ::1] inverse_hessian
    cdef double[::1] step, multiplier, penalty
    cdef int64_t[::1] status
    cdef Py_ssize_t n

    def __init__(self, start):
        searches, self.n = start.shape
        self.u, self.trial = np.array([start, start], dtype=float, order="C")
        self.gradient, self.direction = np.zeros((2, searches, self.n))
        self.g = np.full(searches, np.nan)
        self.step, self.multiplier, self.penalty = np.zeros((3, searches))
        self.inverse_hessian = np.tile(np.eye(self.n), (searches, 1, 1))
        self.scratch = np.empty((4, self.n))
        self.status = np.full(searches, RUNNING, dtype=np.int64)

    def running(self):
        return np.flatnonzero(np.asarray(self.status) == RUNNING)

    def converged(self):
        return np.asarray(self.status) == CONVERGED

    def stencil(self, const int64_t[::1] active):
        """Each trial point and its central differences, shape (variables, active, 1 + 2 variables)."""
        points = np.empty((self.n, active.shape[0], 1 + 2 * self.n))
        cdef double[:, :, ::1] out = points
        cdef Py_ssize_t i, a, k
        with nogil:
            for i in range(self.n):
                for a in range(active.shape[0]):
                    for k in range(out.shape[2]):
                        out[i, a, k] = self.trial[active[a], i]
                    out[i, a, 1 + 2 * i] += DIFFERENCE
                    out[i, a, 2 + 2 * i] -= DIFFERENCE
        return points

    def advance(self, const int64_t[::1] active, const double[:, ::1] values):
        cdef Py_ssize_t a
        with nogil:
            for a in range(active.shape[0]):
                self.status[active[a]] = self.judge(active[a], &values[a, 0])

    cdef int judge(self, Py_ssize_t s, const double *values) noexcept nogil:
        cdef Py_ssize_t i, n = self.n
        cdef double *gradient = &self.scratch[0, 0]
        cdef double *trial = &self.trial[s, 0]
        cdef double g = values[0]
        for i in range(n):
            gradient[i] = (values[1 + 2 * i] - values[2 + 2 * i]) / (2 * DIFFERENCE)
        cdef double size = sqrt(dot(gradient, gradient, n))
        cdef bint usable = isfinite(g) and isfinite(size) and size > 1e-8 * fabs(g)
        cdef bint done = usable and is_design_point(trial, g, gradient, n, 1e-4), first = self.step[s] == 0

        if done or (usable and (first or self.improves(s, g))):
            if not first:
                self.learn_curvature(s, gradient)
            self.g[s] = g
            for i in range(n):
                self.u[s, i], self.gradient[s, i] = trial[i], gradient[i]
            if done:
                return CONVERGED
            if dot(trial, trial, n) > FARTHEST * FARTHEST:
                return STUCK
            self.aim(s)
        elif first:
            return STUCK
        else:
            self.step[s] *= 0.4
            if self.step[s] < 1e-5:
                # Noise in g can stop the last steps; the point still counts if its index is as good.
                return CONVERGED if is_design_point(&self.u[s, 0], self.g[s], &self.gradient[s, 0], n, 5e-3) else STUCK
        for i in range(n):
            trial[i] = self.u[s, i] + self.step[s] * self.direction[s, i]
        return RUNNING

    cdef bint improves(self, Py_ssize_t s, double g) noexcept nogil:
        cdef const double *u = &self.u[s, 0]
        cdef const double *trial = &self.trial[s, 0]
        cdef double violation = self.penalty[s] * fabs(self.g[s])
        cdef double change = (dot(trial, trial, self.n) - dot(u, u, self.n)) / 2 + self.penalty[s] * fabs(g) - violation
        return change <= 0.05 * self.step[s] * (dot(u, &self.direction[s, 0], self.n) - violation)

    cdef void learn_curvature(self, Py_ssize_t s, const double *gradient) noexcept nogil:
        cdef Py_ssize_t i, j, n = self.n
        cdef double *moved = &self.scratch[1, 0]
        cdef double *turned = &self.scratch[2, 0]
        cdef double *image = &self.scratch[3, 0]
        for i in range(n):
            moved[i] = self.trial[s, i] - self.u[s, i]
            turned[i] = moved[i] + self.multiplier[s] * (gradient[i] - self.gradient[s, i])
        cdef double overlap = dot(moved, turned, n), length = dot(moved, moved, n)
        # Long steps measure how g grows along its normal, not how the surface bends.
        if length > 1 or overlap <= 0.05 * sqrt(length * max(length, dot(turned, turned, n))):
            return
        for i in range(n):
            image[i] = dot(&self.inverse_hessian[s, i, 0], turned, n)
        cdef double scale = 1 + dot(turned, image, n) / overlap
        for i in range(n):
            for j in range(n):
                self.inverse_hessian[s, i, j] += (
                    scale * moved[i] * moved[j] - moved[i] * image[j] - image[i] * moved[j]
                ) / overlap

    cdef void aim(self, Py_ssize_t s) noexcept nogil:
        cdef Py_ssize_t i, n = self.n
        cdef double *pull = &self.scratch[1, 0]
        cdef double *push = &self.scratch[2, 0]
        cdef const double *gradient = &self.gradient[s, 0]
        for i in range(n):
            pull[i] = dot(&self.inverse_hessian[s, i, 0], &self.u[s, 0], n)
            push[i] = dot(&self.inverse_hessian[s, i, 0], gradient, n)
        cdef double multiplier = (self.g[s] - dot(gradient, pull, n)) / dot(gradient, push, n)
        for i in range(n):
            self.direction[s, i] = -pull[i] - multiplier * push[i]
        self.multiplier[s], self.penalty[s] = multiplier, 2 * fabs(multiplier)
        self.step[s] = min(1.0, LONGEST_STEP / sqrt(dot(&self.direction[s, 0], &self.direction[s, 0], n)))
