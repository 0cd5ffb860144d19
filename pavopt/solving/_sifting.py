"""Going through a plan's discrete choices, where a search alone may settle in the wrong valley.

Each schedule of years has sizes of its own that suit it, so it can only be judged once they are refined.
A search has time to refine a few schedules. Here they are all refined together on few samples, and the
leaders go on to more. If there are too many, a spread of them is tried, and then the leaders' neighbours.
"""

import itertools
import math
from collections.abc import Iterable

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.statistics import generator
from pavopt.algorithms.lockstep import Finish, Lockstep
from pavopt.problems.goals import FAILED, PavementProblem

_MOST_PLANS = 3000  # to list, where every variable is discrete
_MOST_SCHEDULES = 200  # to refine one by one
_SPREAD = 60  # schedules to start from, where there are more
_GRID = 7  # years to try in a range without steps
_LEAD = 0.04  # of the objective: how far behind on few samples a plan may be, and still win
_VALLEY = 0.04  # of a range without steps: plans that are nearer than this refine to the same one
_BEAM = 16
_ROUNDS = 12


def _timing(problem: PavementProblem) -> Array:
    is_year = [name.startswith(("overlay.year", "maintenance.")) for name in problem.names]
    return np.array(is_year) & (problem.xu > problem.xl)


def needs_sifting(problem: PavementProblem) -> bool:
    """Years without steps need it only where sampling makes a search too dear to refine many starts."""
    has_steps = (problem.steps * (problem.xu > problem.xl)).any()
    return bool(has_steps or (problem.is_sampled and _timing(problem).any()))


class Sifter:
    """`coarse` and `fine` are one problem on more and more samples. `enumerated` says what was tried in full."""

    def __init__(self, coarse: PavementProblem, fine: PavementProblem, few: int) -> None:
        self.some = coarse.samples or few
        self.coarse, self.fine, self.few = coarse.sketch(self.some), fine, few
        self.open = coarse.xu > coarse.xl
        self.timing, self.stepped = _timing(coarse), (coarse.steps > 0) & self.open
        self.near = np.where(self.stepped, 0, _VALLEY * (coarse.xu - coarse.xl))
        self.evaluations, self.enumerated = 0, dict[str, int]()
        self.rng = generator(coarse.seed, 4)

    def _leaders(self, finishes: Iterable[Finish], lead: float, most: int) -> list[Finish]:
        """The best, each once, as far as they are within the share `lead` of the first."""
        ranked = sorted(finishes, key=lambda one: one.rank)
        first, kept = ranked[0], list[Finish]()
        for one in ranked:
            behind = one.violation > 1.5 * first.violation or (
                not first.violation and one.promise > first.promise + lead * abs(first.promise)
            )
            if behind or len(kept) == most:
                break
            if not any((abs(one.X - other.X) <= 0.02 * abs(other.X) + self.near).all() for other in kept):
                kept.append(one)
        return kept

    def _are_plans(self, X: Array) -> Array:
        return np.asarray((abs(self.coarse.repaired(X) - X) < 1e-9).all(axis=1))

    def _values_of(self, i: int) -> Array:
        low, high, step = self.coarse.xl[i], self.coarse.xu[i], self.coarse.steps[i]
        return np.linspace(low, high, round((high - low) / step) + 1 if step else _GRID)

    def _combinations(self, columns: Array, most: int) -> Array | None:
        """Every plan that differs in these columns; None if there are over `most`."""
        sizes = np.where(
            self.stepped,
            np.round((self.coarse.xu - self.coarse.xl) / np.where(self.stepped, self.coarse.steps, 1)) + 1,
            _GRID,
        )
        if math.prod(sizes[columns].tolist()) > 100 * most:
            return None
        axes = [self._values_of(i) if wanted else self.coarse.xl[i : i + 1] for i, wanted in enumerate(columns)]
        X = np.array(list(itertools.product(*axes)))
        X = X[self._are_plans(X)]
        return X if len(X) <= most else None

    def _race(
        self, problem: PavementProblem, starts: Array, held: Array, lead: float, best: float = np.inf
    ) -> list[Finish]:
        lockstep = Lockstep(problem, held, lead / 40)
        finishes = lockstep.race(starts, lead, best)
        self.evaluations += lockstep.evaluations
        return finishes

    def _with_sizes(self, schedules: Array, sizes: Array) -> Array:
        return np.where(self.timing, schedules, sizes)

    def _neighbours(self, X: Array) -> Array:
        """Schedules a step or two away, in one year or in a run of them."""
        columns = np.flatnonzero(self.timing)
        steps = np.where(self.stepped, self.coarse.steps, (self.coarse.xu - self.coarse.xl) / (_GRID - 1))
        runs = [np.isin(np.arange(len(X)), columns[a:b]) for a, b in itertools.combinations(range(len(columns) + 1), 2)]
        moved = np.array([X + stride * steps * run for run in runs for stride in (-2, -1, 1, 2)])
        return moved[self._are_plans(self._with_sizes(moved, self.coarse.xl))]

    def _other_valleys(self, X: Array) -> Array:
        """The same schedule, with one size at either end of its range."""
        sizes = np.flatnonzero(self.open & ~self.timing)
        low, high = self.coarse.xl, self.coarse.xu
        jumps = [np.where(np.arange(len(X)) == i, end, X) for i in sizes for end in (low, low + 0.7 * (high - low))]
        return np.array([jump for jump in jumps if (abs(jump - X) > 0.15 * (high - low)).any()]).reshape(-1, len(X))

    def _by_schedule(self, found: Array) -> list[Finish]:
        """The best schedules with their sizes, free of their steps, on few samples. `found` is the search's best."""
        sketch, low, high = self.coarse.sketch(self.few, stepped=False), self.coarse.xl, self.coarse.xu
        is_exact = self.stepped[self.timing].all()
        schedules = self._combinations(self.timing, _MOST_SCHEDULES if is_exact else _SPREAD)
        if schedules is None:
            drawn = self._with_sizes(self.rng.uniform(low, high, (_SPREAD, len(low))), low)
            schedules = np.unique(self.coarse.repaired(self.coarse.spread_out(drawn)), axis=0)
        elif is_exact and self.timing.any():
            self.enumerated = {"schedules": len(schedules)}
        finishes: list[Finish] = []
        tried: set[bytes] = set()
        starts = np.vstack([found, self._with_sizes(schedules, found), self._with_sizes(schedules, low)])
        for _ in range(_ROUNDS):
            # A start is new unless its schedule has been tried from about the same sizes.
            keys = [
                np.round(
                    self._with_sizes(row, 5 * (row - low) / np.where(self.open, high - low, 1))
                    * np.where(self.timing, 1e6, 1)
                )
                .astype(int)
                .tobytes()
                for row in starts
            ]
            if not (new := {key: row for key, row in zip(keys, starts, strict=True) if key not in tried}):
                break
            tried.update(new)
            best = min((one.promise for one in finishes if not one.violation), default=np.inf)
            finishes += self._race(sketch, np.array(list(new.values())), self.timing, _LEAD, best)
            leaders = [one.X for one in self._leaders(finishes, 2 * _LEAD, 4)]
            starts = np.vstack(
                [*map(self._other_valleys, leaders), *(self._neighbours(X) for X in leaders if self.timing.any())]
            )
        return self._leaders(finishes, _LEAD, _BEAM)

    def _onto_steps(self, smooth: PavementProblem, finishes: list[Finish]) -> Array:
        """Plans near these, with one size after another put on its steps and the rest refined again."""
        held, starts = self.stepped & self.timing, np.array([one.X for one in finishes])
        sizes = np.flatnonzero(self.stepped & ~self.timing)
        for i in sizes:
            low, step, own = self.coarse.xl[i], self.coarse.steps[i], np.arange(len(held)) == i
            below = low + step * np.floor((starts[:, i, None] - low) / step)
            branches = [
                np.where(own, np.minimum(np.maximum(below + k * step, low), self.coarse.xu[i]), starts)
                for k in (-1, 0, 1, 2)
            ]
            held, starts = held | own, np.unique(np.vstack(branches), axis=0)
            if (self.open & ~held).any():
                starts = np.array(
                    [one.X for one in self._leaders(self._race(smooth, starts, held, _LEAD), 2 * _LEAD, 2 * _BEAM)]
                )
        return starts

    def _survivors(self, problem: PavementProblem, X: Array, doubt: float, most: int) -> Array:
        """The plans that may yet be best, best first. `doubt` is the error of an index."""
        F, G = problem.evaluate(X, return_values_of=["F", "G"])
        self.evaluations += len(X)
        F, slack = F[:, 0], doubt * problem.estimated
        possible, likely, sure = ((k * slack >= G).all(axis=1) & (F < FAILED) for k in (1, 0, -1))
        bar = F[sure].min(initial=np.inf)
        if problem.kind != "min-cost":  # the objective is then an estimate too
            bar += doubt / 5 * abs(bar)
        order = np.argsort(F, kind="stable")
        kept = order[(possible & (bar >= F))[order]]
        nearest = np.lexsort([F, np.maximum(G, 0).sum(axis=1)])[:1]
        rows = np.unique(np.r_[kept[:most], kept[likely[kept]][: most // 3], kept[sure[kept]][:1], nearest])
        return X[rows[np.argsort(F[rows], kind="stable")]]

    def _best_on_steps(self, X: Array) -> Array:
        X = self._survivors(self.coarse, X, 0.08, 12)
        if self.coarse.kind == "min-cost" and not self.coarse.life.warranty:
            for row in X:  # costs are exact, so the first that holds is the cheapest
                self.evaluations += 1
                if (self.fine.evaluate(row, return_values_of=["G"]) <= 0).all():
                    return row[None]
        return self._survivors(self.fine, X, 0, 1)[:1]

    def contenders(self, found: Array) -> Array:
        """The plans that are worth a last refinement, given the best that a search `found`."""
        all_stepped = bool((self.stepped | ~self.open).all())
        if all_stepped and (plans := self._combinations(self.open, _MOST_PLANS)) is not None:
            self.enumerated = {"plans": len(plans)}
            return self._best_on_steps(self._survivors(self.coarse.sketch(self.few), plans, 0.3, 150))
        smooth = self.coarse.sketch(self.some, stepped=False)
        starts = np.array([one.X for one in self._by_schedule(found)])
        finishes = self._race(smooth, starts, self.timing & self.stepped, _LEAD / 2)
        if (self.stepped & ~self.timing).any():
            starts = self._onto_steps(smooth, self._leaders(finishes, _LEAD, _BEAM))
            if all_stepped:
                return self._best_on_steps(np.vstack([found, starts]))
            finishes = self._race(self.coarse, starts, self.stepped, _LEAD / 2)
        return self._ahead_on_many_samples(self._leaders(finishes, _LEAD / 2, 5))

    def _ahead_on_many_samples(self, finishes: list[Finish]) -> Array:
        """One evaluation of each, with its constraints at their prices, forecasts its refinement."""
        X = np.array([one.X for one in finishes])
        if len(X) == 1 or finishes[0].violation:
            return X[:1]
        F, G = self.fine.evaluate(X, return_values_of=["F", "G"])
        self.evaluations += len(X)
        prices = np.array([one.multipliers for one in finishes])
        forecast = F[:, 0] + (prices * np.maximum(G, -0.1)).sum(axis=1)
        # A constraint that had no price, and now fails, may be one that no size can mend.
        doubtful = ((G > 0) & (prices == 0)).any(axis=1)
        bar = forecast[~doubtful].min(initial=np.inf)
        order = np.argsort(forecast, kind="stable")
        return X[order[forecast[order] <= bar]]
