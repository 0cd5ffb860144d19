# The search for design points, over batches of limit states.

from libc.math cimport NAN, fabs, isfinite, sqrt

import numpy as np


cdef enum:
    RUNNING, CONVERGED, STUCK, WAITING  # the first is 0

cdef double DIFFERENCE = 1e-3, LONGEST_STEP = 8, FARTHEST = 40


cdef extern from "simd.h" nogil:
    double dot(const double *, const double *, Py_ssize_t)


cdef bint is_design_point(const double *u, double g, const double *gradient, Py_ssize_t n,
                          double tolerance) noexcept nogil:
    """On the surface and along its normal. The index errs by about the square of `tolerance`."""
    cdef double size = dot(gradient, gradient, n), along = dot(u, gradient, n)
    cdef double across = dot(u, u, n) - along * along / size
    return fabs(g) <= 0.1 * tolerance * sqrt(size) and across <= tolerance * tolerance


cdef class DesignPointSearch:
    """Minimise |u| on g = 0 for many limit states in step.

    Each step is the Hasofer-Lind one, corrected for curvature by BFGS and shortened until the merit
    |u|²/2 + c|g| falls (Zhang and Der Kiureghian, 1995).

    Given a direction `aside`, each search has a twin, which sets out from beside the end of its first step.
    """

    # One limit state is often searched alone, where making arrays takes longer than the sums. So all share one block.
    cdef double[::1] memory
    cdef double *u
    cdef double *trial
    cdef double *gradient
    cdef double *direction
    cdef double *inverse_hessian
    cdef double *g
    cdef double *step
    cdef double *multiplier
    cdef double *penalty
    cdef double *status
    cdef double *scratch
    cdef double *first_step
    cdef const double[::1] aside
    cdef Py_ssize_t n, searches, each

    def __init__(self, const double[:, :] start, const double[::1] aside):
        self.aside, self.each = aside, 1 if aside is None else 2
        cdef Py_ssize_t searches = self.each * start.shape[0], n = start.shape[1], s, i
        self.searches, self.n, self.memory = searches, n, np.zeros(searches * (n * (n + 5) + 5) + 4 * n)
        self.first_step = &self.memory[0]
        self.u = self.first_step + searches * n
        self.trial = self.u + searches * n
        self.gradient = self.trial + searches * n
        self.direction = self.gradient + searches * n
        self.inverse_hessian = self.direction + searches * n
        self.g = self.inverse_hessian + searches * n * n
        self.step, self.multiplier, self.penalty = self.g + searches, self.g + 2 * searches, self.g + 3 * searches
        self.status, self.scratch = self.g + 4 * searches, self.g + 5 * searches
        for s in range(searches):
            self.g[s], self.status[s] = NAN, WAITING if s % self.each else RUNNING
            for i in range(n):
                self.u[s * n + i] = self.trial[s * n + i] = start[s // self.each, i]
                self.inverse_hessian[(s * n + i) * n + i] = 1

    def run(self, margins, rows, int rounds):
        """`margins(points, rows)` gives the values (k, m) of k of the `rows`, at points (variables, k, m)."""
        cdef const double[:, ::1] values
        cdef Py_ssize_t s, a, running = len(rows)
        cdef bint has_changed
        active, every = rows, rows.repeat(self.each)
        for _ in range(rounds):
            values, a, has_changed = margins(self.stencil(running), active), running, False
            if values.shape[0] != running or values.shape[1] != 1 + 2 * self.n:
                raise ValueError("The margins do not match their points.")
            with nogil:
                for s in reversed(range(self.searches)):  # so that a twin is passed before it sets out
                    if self.status[s] != RUNNING:
                        continue
                    a -= 1
                    self.status[s] = self.judge(s, &values[a, 0])
                    if self.status[s] != RUNNING:
                        running, has_changed = running - 1, True
                    if s % self.each < self.each - 1 and self.status[s + 1] == WAITING and self.status[s] != STUCK:
                        self.start_twin(s)
                        running, has_changed = running + 1, True
            if not running:
                break
            if has_changed:
                active = every if running == self.searches else self.of_running(every, running)

    cdef of_running(self, const Py_ssize_t[:] rows, Py_ssize_t running):
        found = np.empty(running, dtype=np.intp)
        cdef Py_ssize_t[::1] out = found
        cdef Py_ssize_t s, a = 0
        for s in range(self.searches):
            if self.status[s] == RUNNING:
                out[a] = rows[s]
                a += 1
        return found

    cdef void start_twin(self, Py_ssize_t s) noexcept nogil:
        """A unit away, along the surface."""
        cdef Py_ssize_t i, n = self.n
        cdef const double *gradient = self.gradient + s * n
        cdef double *nudge = self.scratch
        cdef double along = dot(&self.aside[0], gradient, n) / dot(gradient, gradient, n)
        for i in range(n):
            nudge[i] = self.aside[i] - along * gradient[i]
        cdef double length = max(sqrt(dot(nudge, nudge, n)), 1e-9)
        for i in range(n):
            self.first_step[s * n + i] = self.trial[s * n + i]
            self.u[(s + 1) * n + i] = self.trial[(s + 1) * n + i] = self.trial[s * n + i] + nudge[i] / length
        self.status[s + 1] = RUNNING

    cdef stencil(self, Py_ssize_t running):
        """Each trial point and its central differences, shape (variables, running, 1 + 2 variables)."""
        points = np.empty((self.n, running, 1 + 2 * self.n))
        cdef double[:, :, ::1] out = points
        cdef Py_ssize_t i, k, s, a = 0
        for s in range(self.searches):
            if self.status[s] != RUNNING:
                continue
            for i in range(self.n):
                for k in range(out.shape[2]):
                    out[i, a, k] = self.trial[s * self.n + i]
                out[i, a, 1 + 2 * i] += DIFFERENCE
                out[i, a, 2 + 2 * i] -= DIFFERENCE
            a += 1
        return points

    cdef double index(self, Py_ssize_t s, double at_origin) noexcept nogil:
        """NaN if its sign is wrong: the point is then on the far side of a region that begins nearer."""
        cdef const double *gradient = self.gradient + s * self.n
        cdef double beta = self.g[s] - dot(gradient, self.u + s * self.n, self.n)
        beta /= sqrt(dot(gradient, gradient, self.n))
        return beta if not beta * at_origin < 0 or fabs(beta) < 1e-6 else NAN

    def write(self, const double[:] at_origin, double remote, double[:, :] out):
        """To `out` (starts, 4 + 2 variables), for each search or else its twin, if that ended nearer.

        They are β or NaN; the index if it ran beyond `remote`; |∇g|; how far from its first step it ended; u; alpha.
        """
        cdef Py_ssize_t row, s, i, n = self.n
        cdef double slope, beta, moved
        for row in range(out.shape[0]):
            s, moved = row * self.each, 0
            beta = self.index(s, at_origin[row])
            for i in range(n):
                moved += (self.u[s * n + i] - self.first_step[s * n + i]) ** 2
            if self.each > 1 and self.status[s] == self.status[s + 1] == CONVERGED:
                s += fabs(self.index(s + 1, at_origin[row])) < fabs(beta) - 1e-6
                beta = self.index(s, at_origin[row])
            slope = sqrt(dot(self.gradient + s * n, self.gradient + s * n, n))
            out[row, 0], out[row, 1], out[row, 2], out[row, 3] = NAN, NAN, slope, sqrt(moved)
            if self.status[s] == CONVERGED:
                out[row, 0] = beta
            elif dot(self.u + s * n, self.u + s * n, n) > remote * remote and fabs(beta) > remote:
                out[row, 1] = beta
            for i in range(n):
                out[row, 4 + i] = self.u[s * n + i]
                out[row, 4 + n + i] = -self.gradient[s * n + i] / slope if slope else 0

    cdef int judge(self, Py_ssize_t s, const double *values) noexcept nogil:
        cdef Py_ssize_t i, n = self.n
        cdef double *gradient = self.scratch
        cdef double *trial = self.trial + s * n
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
                self.u[s * n + i], self.gradient[s * n + i] = trial[i], gradient[i]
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
                done = is_design_point(self.u + s * n, self.g[s], self.gradient + s * n, n, 5e-3)
                return CONVERGED if done else STUCK
        for i in range(n):
            trial[i] = self.u[s * n + i] + self.step[s] * self.direction[s * n + i]
        return RUNNING

    cdef bint improves(self, Py_ssize_t s, double g) noexcept nogil:
        cdef Py_ssize_t n = self.n
        cdef const double *u = self.u + s * n
        cdef const double *trial = self.trial + s * n
        cdef double violation = self.penalty[s] * fabs(self.g[s])
        cdef double change = (dot(trial, trial, n) - dot(u, u, n)) / 2 + self.penalty[s] * fabs(g) - violation
        return change <= 0.05 * self.step[s] * (dot(u, self.direction + s * n, n) - violation)

    cdef void learn_curvature(self, Py_ssize_t s, const double *gradient) noexcept nogil:
        cdef Py_ssize_t i, j, n = self.n
        cdef double *moved = self.scratch + n
        cdef double *turned = self.scratch + 2 * n
        cdef double *image = self.scratch + 3 * n
        for i in range(n):
            moved[i] = self.trial[s * n + i] - self.u[s * n + i]
            turned[i] = moved[i] + self.multiplier[s] * (gradient[i] - self.gradient[s * n + i])
        cdef double overlap = dot(moved, turned, n), length = dot(moved, moved, n)
        # Long steps measure how g grows along its normal, not how the surface bends.
        if length > 1 or overlap <= 0.05 * sqrt(length * max(length, dot(turned, turned, n))):
            return
        for i in range(n):
            image[i] = dot(self.inverse_hessian + (s * n + i) * n, turned, n)
        cdef double scale = 1 + dot(turned, image, n) / overlap
        for i in range(n):
            for j in range(n):
                self.inverse_hessian[(s * n + i) * n + j] += (
                    scale * moved[i] * moved[j] - moved[i] * image[j] - image[i] * moved[j]
                ) / overlap

    cdef void aim(self, Py_ssize_t s) noexcept nogil:
        cdef Py_ssize_t i, n = self.n
        cdef double *pull = self.scratch + n
        cdef double *push = self.scratch + 2 * n
        cdef const double *gradient = self.gradient + s * n
        for i in range(n):
            pull[i] = dot(self.inverse_hessian + (s * n + i) * n, self.u + s * n, n)
            push[i] = dot(self.inverse_hessian + (s * n + i) * n, gradient, n)
        cdef double multiplier = (self.g[s] - dot(gradient, pull, n)) / dot(gradient, push, n)
        for i in range(n):
            self.direction[s * n + i] = -pull[i] - multiplier * push[i]
        self.multiplier[s], self.penalty[s] = multiplier, 2 * fabs(multiplier)
        self.step[s] = min(1.0, LONGEST_STEP / sqrt(dot(self.direction + s * n, self.direction + s * n, n)))
