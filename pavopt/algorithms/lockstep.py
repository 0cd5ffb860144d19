"""Hundreds of rough local refinements at once, by linear steps within a trust region, in shared batches.

`Refiner` converges further, but costs a millisecond a step for each start.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._kernels.reliability import linear_programmes
from pavopt.algorithms._space import UNUSABLE

_DIFFERENCE, _FIRST_RADIUS, _LEAST_RADIUS = 1e-6, 0.3, 2e-3  # in the unit box
_STEPS = 20
_FEW = 40  # differences, which then come with each trial: a batch of their own would cost more than is wasted
_PENALTY = 50.0  # what a constraint's excess costs in a step, where both its slope and the objective's are 1
_NEARLY = 0.02  # a violation so small that its price tells what mending it would cost


class Finish(NamedTuple):
    """Where a refinement ended. `merit` is its objective, as it would be with its constraints just met."""

    X: Array
    violation: float
    merit: float
    multipliers: Array

    @property
    def rank(self) -> tuple[float, float]:
        return self.violation, self.merit


def _times(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[..., None])[..., 0]


@functools.lru_cache(maxsize=16)
def _blank_rows(count: int, size: int, parts: int) -> Array:
    """A step's programme, less the slopes. Its unknowns: the step, the objective's change and each limit's excess."""
    spare, box = np.eye(count - parts + 1), np.vstack([np.eye(size), -np.eye(size)])
    models = [np.zeros((count, size)), -spare[np.r_[[0] * parts, 1 : len(spare)]]]
    return np.block([models, [np.zeros((count - parts, size)), -spare[1:]], [box, np.zeros((2 * size, len(spare)))]])


def _best_steps(values: Array, slopes: Array, parts: int, down: Array, up: Array) -> tuple[Array, Array]:
    """The steps (starts, variables) that do best on the linear models, and the constraints' multipliers.

    `values` (starts, rows) has the `parts` of which the objective is the largest, and then the constraints.
    """
    starts, count, size = slopes.shape
    scale = np.maximum(np.linalg.norm(slopes, axis=2), 1e-9)
    scale[:, :parts] = scale[:, :parts].max(axis=1, keepdims=True)
    room = -values / scale
    room[:, :parts] -= room[:, :parts].min(axis=1, keepdims=True)
    rows = _blank_rows(count, size, parts)[None].repeat(starts, axis=0)
    rows[:, :count, :size] = slopes / scale[..., None]
    limits = np.ascontiguousarray(np.hstack([np.clip(room, -3, 3), np.zeros((starts, count - parts)), up, down]))
    z, dual = linear_programmes(np.array([0.0] * size + [1.0] + [_PENALTY] * (count - parts)), rows, limits)
    moves = scale[:, parts:] > 1e-9
    return np.clip(z[:, :size], -down, up), dual[:, parts:count] * moves * scale[:, :1] / scale[:, parts:]


class Lockstep:
    """Refines the variables that are not `held`, until a step would gain less than `tolerance` of the objective.

    The problem's `spread_out` keeps some variables `in_order`. `shift` is added to its G.
    """

    def __init__(self, problem: Any, held: Array, in_order: Array, tolerance: float, shift: Array) -> None:
        self.problem, self.tolerance, self.shift, self.evaluations = problem, tolerance, shift, 0
        self.width = problem.xu - problem.xl
        self.free = ~held & (self.width > 0)
        self.is_spread = bool((self.free & in_order).any())

    def _plans(self, starts: Array, x: Array) -> Array:
        """At points x of the free variables' unit box."""
        X = self.problem.gathered(starts) if self.is_spread else starts.copy()
        X[:, self.free] = self.problem.xl[self.free] + x * self.width[self.free]
        return np.where(self.free, self.problem.spread_out(X), starts) if self.is_spread else X

    def _values(self, starts: Array, x: Array) -> tuple[Array, Array]:
        """The plans, and the objective's parts, G, H and −H."""
        X = self._plans(starts, x)
        out = self.problem.evaluate(X, return_values_of=["F", "G", "H"], return_as_dictionary=True)
        self.evaluations += len(X)
        values = np.hstack([out.get("F_parts", out["F"]), out["G"] + self.shift, out["H"], -out["H"]])
        return X, np.where((abs(np.hstack([out["F"], values])) < UNUSABLE).all(axis=1, keepdims=True), values, np.nan)

    def _slopes(self, starts: Array, x: Array, values: Array | None = None) -> tuple[Array, Array, Array]:
        """The plans, their `values` if those are not known yet, and the slopes (starts, values, variables)."""
        difference = max(_DIFFERENCE, getattr(self.problem, "least_difference", 0.0))
        size, steps = x.shape[1], np.where(x > 0.5, -difference, difference)
        offsets = np.eye(size + (values is None), size)  # a last row of zeros is the point itself
        stencil = (x[:, None] + steps[:, None] * offsets).reshape(-1, size)
        X, moved = (a.reshape(len(x), len(offsets), -1) for a in self._values(starts.repeat(len(offsets), 0), stencil))
        values = moved[:, -1] if values is None else values
        return X[:, -1], values, np.nan_to_num((moved[:, :size] - values[:, None]).swapaxes(1, 2) / steps[:, None])

    def race(self, starts: Array, lead: float, best: float = np.inf) -> list[Finish]:
        """Each start's end. One that cannot come within the share `lead` of the `best` merit is stopped early."""
        x = (self.problem.gathered(starts) - self.problem.xl)[:, self.free] / self.width[self.free]
        X, values = self._values(starts, x)
        parts = values.shape[1] - self.problem.n_ieq_constr - 2 * self.problem.n_eq_constr
        slopes, prices = np.zeros((*values.shape, x.shape[1])), np.zeros_like(values[:, parts:])
        radius = np.full((len(x), 1), _FIRST_RADIUS)

        def merit(values: Array, prices: Array) -> Array:
            return values[:, :parts].max(axis=1) + (prices * np.maximum(values[:, parts:], 0)).sum(axis=1)

        def violation(values: Array) -> Array:
            return np.fmin(np.maximum(values[:, parts:], 0).sum(axis=1), np.inf)  # NaN is infinite

        live = moved = np.flatnonzero(np.isfinite(values[:, 0]) & self.free.any())
        for _ in range(_STEPS):
            if not live.size:
                break
            if moved.size:
                slopes[moved] = self._slopes(starts[moved], x[moved], values[moved])[2]
            down, up = np.minimum(x, radius)[live], np.minimum(1 - x, radius)[live]
            step, prices[live] = _best_steps(values[live], slopes[live], parts, down, up)
            forecast = values[live] + _times(slopes[live], step)
            now, hoped = merit(values[live], 1.5 * prices[live]), merit(forecast, 1.5 * prices[live])
            is_near = violation(values[live]) < _NEARLY / 2
            best = merit(values[live], prices[live])[is_near].min(initial=best)
            is_stuck = ((values[live, parts:] > 0) & ~slopes[live, parts:].any(axis=2)).any(axis=1)
            is_done = (now - hoped < self.tolerance * abs(now)) & (is_near | (violation(forecast) > _NEARLY))
            # A step that the trust region does not cut short is all that the linear models have to offer.
            is_whole = abs(step).max(axis=1) < 0.99 * radius[live, 0]
            is_beaten = is_whole & (forecast[:, :parts].max(axis=1) - abs(now - hoped) / 2 > best + lead * abs(best))
            going = ~(is_stuck | is_done | is_beaten | (radius[live, 0] < _LEAST_RADIUS))
            live, step, now, hoped = live[going], step[going], now[going], hoped[going]
            if not live.size:
                break
            if is_eager := step.size <= _FEW:
                trial_X, trial, trial_slopes = self._slopes(starts[live], x[live] + step)
            else:
                trial_X, trial = self._values(starts[live], x[live] + step)
            gain = np.nan_to_num((now - merit(trial, 1.5 * prices[live])) / np.maximum(now - hoped, 1e-300))
            moved, length = live[gain > 0.05], abs(step).max(axis=1)
            x[moved], X[moved], values[moved] = (x[live] + step)[gain > 0.05], trial_X[gain > 0.05], trial[gain > 0.05]
            if is_eager:
                slopes[moved], moved = trial_slopes[gain > 0.05], moved[:0]
            radius[live, 0] = np.where(gain < 0.3, 0.4 * length, np.maximum(radius[live, 0], 2 * length * (gain > 0.7)))

        over = violation(values)
        is_mended = (over < _NEARLY) & ((values[:, parts:] <= 0) | (prices > 0)).all(axis=1)
        ends = np.where(is_mended, 0, over), np.nan_to_num(merit(values, prices * is_mended[:, None]), nan=np.inf)
        return list(map(Finish, X, *(column.tolist() for column in ends), prices[:, : self.problem.n_ieq_constr]))
