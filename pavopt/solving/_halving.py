"""Picking from a list of plans by successive halving: all on few samples, and the survivors on more and more."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from pavopt._core.arrays import Array
from pavopt._core.pareto import non_dominated
from pavopt.problems.goals import FAILED, PavementProblem, search_samples

_MOST_PLANS = 3000  # to list in full
_MOST_SHARING = 60_000, 1000  # plans, and structures among them, where years cost no solves and a fit serves
_MOST_ON_FRONT = 100
# For each round but the last: the error of a reliability index in it, and how many plans go on from it.
_ROUNDS = (0.3, 400), (0.08, 30)


def with_equalities(G: Array, H: Array) -> Array:
    """An equality that is not met counts as a last column of G."""
    return np.column_stack([G, abs(H).max(axis=1, initial=0) - 1e-4])


@dataclass
class Levels:
    """One problem on more and more samples. `evaluations` counts the plans tried on any."""

    fine: PavementProblem
    evaluations: int = 0

    @classmethod
    def of(cls, problem: PavementProblem) -> "Levels":
        usual = max(2**14 if problem.n_obj > 1 else 2**15, 2 * search_samples(problem.reliability))
        return cls(problem.variant(samples=problem.samples or usual, fit="quadratic"))

    @cached_property
    def samples(self) -> tuple[int, int]:
        """Those of `screen` and `coarse`."""
        some = min(search_samples(self.fine.reliability) // 2, self.fine.samples or 0)
        return min(max(some // 8, 256), some), some

    @cached_property
    def screen(self) -> PavementProblem:
        return self.fine.low_fidelity(self.samples[0])

    @cached_property
    def coarse(self) -> PavementProblem:
        return self.fine.low_fidelity(self.samples[1])

    def evaluate(self, problem: PavementProblem, X: Array) -> tuple[Array, Array]:
        """F, and G `with_equalities`."""
        self.evaluations += len(X)
        F, G, H = problem.evaluate(X, return_values_of=["F", "G", "H"])
        return F, with_equalities(G, H)


def is_year(problem: PavementProblem) -> Array:
    return np.array([name.startswith(("overlay.year", "maintenance.")) for name in problem.names])


def are_plans(problem: PavementProblem, X: Array) -> Array:
    return np.asarray((abs(problem.repaired(X) - X) < 1e-9).all(axis=1))


def grid(problem: PavementProblem, columns: Array, most: int, points: int = 1) -> Array | None:
    """Every plan that differs in these columns, with so many `points` where one has no steps; None if over `most`."""
    low, high, steps = problem.xl, problem.xu, problem.steps
    sizes = np.where(steps > 0, np.round((high - low) / np.where(steps > 0, steps, 1)) + 1, points)
    sizes = np.where(columns & (high > low), sizes, 1).astype(int)
    if math.prod(sizes.tolist()) > 20_000:
        return None
    X = np.array(list(itertools.product(*map(np.linspace, low, high, sizes))))
    return X if len(X := X[are_plans(problem, X)]) <= most else None


def all_plans(problem: PavementProblem) -> Array | None:
    """None unless every variable has steps, and the plans are few enough. Those of one structure come together."""
    if ((problem.steps == 0) & (problem.xu > problem.xl)).any():
        return None
    most, structures = _MOST_SHARING if problem.is_fitted and problem.life.has_memory else [_MOST_PLANS] * 2
    if not problem.needs_method:
        most = structures = _MOST_SHARING[0]
    years = is_year(problem)
    sizes, schedules = grid(problem, ~years, structures), grid(problem, years, most)
    if sizes is None or schedules is None or len(sizes) * len(schedules) > most:
        return None
    return np.where(years, schedules, sizes[:, None]).reshape(-1, problem.n_var)


def _survivors(levels: Levels, problem: PavementProblem, X: Array, error: float, most: int) -> Array:
    """The plans that may yet be best, or on the front, by rising first objective."""
    F, G = levels.evaluate(problem, X)
    cost, estimated = F[:, 0], np.r_[problem.estimated, False]
    possible, sure = ((sign * error * estimated >= G).all(axis=1) & (cost < FAILED) for sign in (1, -1))
    if problem.n_obj > 1:
        bar, risk = np.inf, -ndtri(np.clip(-F[:, 1], 1e-300, 1 - 1e-16))
    else:
        bar, risk = cost[sure].min(initial=np.inf), G[:, estimated].max(axis=1, initial=-1)
        if error and (problem.kind != "min-cost" or problem.life.warranty):  # the objective is an estimate too
            bar += error / 5 * abs(bar)
    order = np.lexsort([risk, cost])
    order = order[(possible & (cost <= bar))[order]]
    # On the same samples, the difference between two plans is known much better than either.
    behind = risk[order] - np.minimum.accumulate(risk[order])
    kept = order[np.argsort(behind, kind="stable")[: min(most, np.count_nonzero(behind <= error / 3))]]
    nearest = np.lexsort([cost, np.maximum(G, 0).sum(axis=1)])[:1]
    rows = np.unique(np.r_[kept, order[sure[order]][:1], nearest])
    if problem.n_obj > 1 and problem is levels.coarse and possible.any():
        rows = _spread(F, rows[possible[rows]])
    return X[rows[np.argsort(cost[rows], kind="stable")]]


def _spread(F: Array, rows: Array) -> Array:
    """All these rows if they are few, and otherwise efficient ones, evenly along the front."""
    if len(rows) > _MOST_ON_FRONT:
        rows = rows[non_dominated(F[rows])]
    if len(rows) <= _MOST_ON_FRONT:
        return rows
    along = np.r_[0, np.linalg.norm(np.diff(F[rows], axis=0) / np.ptp(F[rows], axis=0), axis=1).cumsum()]
    return rows[np.unique(np.searchsorted(along, np.linspace(0, along[-1], _MOST_ON_FRONT)))]


def halved(levels: Levels, X: Array) -> Array:
    """The best of these plans, or the nearest to feasible; for a trade-off, those that may be on its front."""
    fine = levels.fine
    for problem, (error, most) in zip((levels.screen, levels.coarse), _ROUNDS, strict=True):
        X = _survivors(levels, problem, X, error, most if fine.n_obj == 1 else 10 * _MOST_ON_FRONT)
    if fine.n_obj > 1:
        return X
    if fine.kind == "min-cost" and not fine.life.warranty:
        for row in X[:, None]:  # costs are exact, so the first that holds is the cheapest
            if (levels.evaluate(fine, row)[1] <= 0).all():
                return row
    return _survivors(levels, fine, X, 0, 1)[:1]
