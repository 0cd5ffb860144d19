"""Choosing the years of a plan's works, where a search alone may settle in the wrong valley.

Each schedule of years has sizes of its own that suit it, so it can only be judged once they are refined. Here
all the schedules are refined together on few samples, or a spread of them and then the leaders' neighbours.
The leaders are refined again on more samples, and put on their steps.
"""

import itertools
from collections.abc import Iterable

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.statistics import generator
from pavopt.algorithms.lockstep import Finish, Lockstep
from pavopt.problems.goals import PavementProblem
from pavopt.solving._halving import Levels, are_plans, grid, halved, is_year
from pavopt.solving._rounding import near

_MOST_SCHEDULES = 200  # to refine one by one
_SPREAD, _FREE_SPREAD = 60, 16  # schedules to start from where there are more, or the years have no steps
_LEAD = 0.04  # of the objective: how far behind on few samples a plan may be, and still win
_VALLEY = 0.04  # of a range without steps: plans that are nearer than this refine to the same one
_DOUBT = 0.4  # of a reliability index: the most that few samples may be out by
_LEADERS = 16  # that go on to more samples
_ROUNDS = 12  # of moves to the leaders' neighbours


def needs_schedules(problem: PavementProblem) -> bool:
    """Years without steps do only where sampling makes a search too dear to refine many starts."""
    return bool((((problem.steps > 0) | (is_year(problem) & problem.is_sampled)) & (problem.xu > problem.xl)).any())


class Schedules:
    """`tried` is how many schedules there are, if all were tried."""

    def __init__(self, levels: Levels) -> None:
        self.levels, self.problem, self.tried = levels, levels.fine, 0
        self.low, self.width = self.problem.xl, self.problem.xu - self.problem.xl
        self.years, self.stepped = ((own & (self.width > 0)) for own in (is_year(self.problem), self.problem.steps > 0))
        self.biases: dict[int | None, Array] = {}  # by the number of samples
        self.marginal: dict[int, tuple[Array, float]] = {}  # by constraint: a plan, and its G on all the samples

    def _find_marginal(self, problem: PavementProblem, schedules: Array) -> None:
        """Judge on all the samples how long the first overlay can wait.

        If it comes too late, the old road has already missed the target, and a thicker overlay cannot help. So for
        each constraint that thickness does not move, the schedule that comes nearest to it is judged in full.
        """
        if not ((self.years & self.stepped).any() and problem.estimated.any()):
            return
        G = self.levels.evaluate(problem, schedules := self.problem.repaired(schedules))[1][:, :-1]
        columns, rows = np.arange(G.shape[1]), abs(G).argmin(axis=0)
        resized = self.levels.evaluate(problem, np.where(self.years, schedules[rows], self.low + self.width))[1]
        is_marginal = (resized[columns, columns] == G[rows, columns]) & (abs(G[rows, columns]) < _DOUBT)
        for column in np.flatnonzero(is_marginal & problem.estimated).tolist():
            plan = schedules[rows[column], None]
            self.marginal[column] = plan, self.levels.evaluate(self.problem, plan)[1][0, column]

    def _bias(self, problem: PavementProblem) -> Array:
        """What its G lacks at the marginal plans."""
        bias = np.zeros(problem.n_ieq_constr)
        for column, (plan, truth) in self.marginal.items():
            bias[column] = truth - self.levels.evaluate(problem, plan)[1][0, column]
        return np.where(abs(bias) < 2 * _DOUBT, bias, 0)  # the method may have failed

    def _race(self, problem: PavementProblem, starts: Array, held: Array, lead: float, best: float) -> list[Finish]:
        if problem.samples not in self.biases:
            self.biases[problem.samples] = self._bias(problem)
        lockstep = Lockstep(problem, held, self.years, lead / 40, self.biases[problem.samples])
        finishes = lockstep.race(starts, lead, best)
        self.levels.evaluations += lockstep.evaluations
        return finishes

    def _leaders(self, finishes: Iterable[Finish], lead: float, most: int) -> list[Finish]:
        """The best, each once, as far as they are within the share `lead` of the first."""
        first, *others = sorted(finishes, key=lambda one: one.rank)
        kept, same = [first], np.where(self.stepped, 0, _VALLEY * self.width)
        for one in others:
            is_dearer = not first.violation and one.merit > first.merit + lead * abs(first.merit)
            if is_dearer or one.violation > 1.5 * first.violation or len(kept) == most:
                break
            if not any((abs(one.X - other.X) <= 0.02 * abs(other.X) + same).all() for other in kept):
                kept.append(one)
        return kept

    def _first_schedules(self, found: Array) -> Array:
        """All of them, or a spread, with the sizes that the search `found`."""
        is_free = (self.years & ~self.stepped).any()
        schedules = grid(self.problem, self.years, _FREE_SPREAD if is_free else _MOST_SCHEDULES, points=5)
        if schedules is None:
            shares = generator(self.problem.seed, 4).random((_FREE_SPREAD if is_free else _SPREAD, len(found)))
            schedules = self.problem.repaired(self.problem.spread_out(self.low + self.width * shares))
        elif self.years.any() and not is_free:
            self.tried = len(schedules)
        return np.where(self.years, schedules, found)

    def _neighbours(self, x: Array) -> Array:
        """With one year, or a run of them, a step or two away; or with one size at either end of its range."""
        axes, columns = np.eye(len(x)), np.flatnonzero(self.years & self.stepped)
        runs = [axes[columns[a:b]].sum(axis=0) for a, b in itertools.combinations(range(len(columns) + 1), 2)]
        moved = np.reshape([x + k * self.problem.steps * run for run in runs for k in (-2, -1, 1, 2)], (-1, len(x)))
        ends = [self.low + share * self.width for share in (0, 0.7)]
        far = [np.where(axes[i], end, x) for end in ends for i in np.flatnonzero(abs(end - x) > 0.15 * self.width)]
        jumps = [jump for jump in far if (jump == x)[self.years].all()]
        return np.vstack([moved[are_plans(self.problem, np.where(self.years, moved, self.low))], *jumps])

    def _on_few_samples(self, found: Array) -> list[Finish]:
        """The best schedules, with their sizes free of their steps."""
        problem = self.problem.low_fidelity(self.levels.samples[0], stepped=False)
        self._find_marginal(problem, schedules := self._first_schedules(found))
        starts = np.vstack([found, schedules, np.where(self.years, schedules, self.low)])
        finishes, tried = list[Finish](), set[bytes]()
        # A start is new unless about the same plan has been tried, in the very same years if they have steps.
        cell = np.where(self.years & self.stepped, 1e-6, self.width / np.where(self.years, 12, 5) + 1e-300)
        for _ in range(_ROUNDS):
            cells = np.round((starts - self.low) / cell).astype(int)
            keyed = {own.tobytes(): row for own, row in zip(cells, starts, strict=True)}
            if not (new := [row for key, row in keyed.items() if key not in tried]):
                break
            tried.update(keyed)
            best = min((one.merit for one in finishes if not one.violation), default=np.inf)
            finishes += self._race(problem, np.array(new), self.years & self.stepped, _LEAD, best)
            starts = np.vstack([self._neighbours(one.X) for one in self._leaders(finishes, 2 * _LEAD, 4)])
        return self._leaders(finishes, _LEAD, _LEADERS)

    def _ahead_on_many_samples(self, finishes: list[Finish]) -> Array:
        """One evaluation of each, with its constraints at their prices, forecasts its refinement."""
        X, prices = np.array([one.X for one in finishes]), np.array([one.multipliers for one in finishes])
        if len(X) == 1 or finishes[0].violation:
            return X[:1]
        F, G = self.levels.evaluate(self.problem, X)
        forecast = F[:, 0] + (prices * np.maximum(G[:, :-1], -0.1)).sum(axis=1)
        # A constraint that had no price, and now fails, may be one that no size can mend.
        doubtful = ((G[:, :-1] > 0) & (prices < 1e-4 * abs(F))).any(axis=1)
        return X[forecast <= forecast[~doubtful].min(initial=np.inf)]

    def contenders(self, found: Array | None) -> Array:
        """The plans that are worth a last refinement, given the best that a search `found`, if one ran."""
        if found is None:
            found = self.problem.repaired(self.problem.spread_out(self.low + 0.4 * self.width[None]))[0]
        smooth = self.problem.low_fidelity(self.levels.samples[1], stepped=False)
        starts = np.array([one.X for one in self._on_few_samples(found)])
        finishes = self._race(smooth, starts, self.years & self.stepped, _LEAD / 2, np.inf)
        if (steps := self.problem.steps * (self.stepped & ~self.years)).any():
            is_discrete = (self.stepped | (self.width == 0)).all()
            leaders = self._leaders(finishes, _LEAD, _LEADERS if is_discrete else 4)
            around = [near(self.problem, one.X, steps, self.low, 256 if is_discrete else 16) for one in leaders]
            starts = np.unique(np.vstack([found, *around]), axis=0)
            if is_discrete:
                return halved(self.levels, starts)
            finishes = self._race(self.levels.coarse, starts, self.stepped, _LEAD / 2, np.inf)
        return self._ahead_on_many_samples(self._leaders(finishes, _LEAD / 2, 5))
