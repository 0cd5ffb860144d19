"""Tuning triggers. Their cost is a staircase with several valleys, so no slope is followed.

Many rules are tried on a few roads. The best breed, in ever smaller moves and on ever more roads, and the last of them
steps to its neighbours on all the roads. A smaller set of roads is the start of a larger one.
"""

import itertools

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.statistics import generator, strata
from pavopt.problems.goals import FAILED
from pavopt.solving._halving import Levels
from pavopt.solving._trials import Trials, Tried

_FIRST = 200  # rules for each variable
# For each round: how many times fewer roads it has than the answer, its parents, its children for each variable, and
# their moves as a share of each range.
_ROUNDS = (128, 24, 60, 0.12), (64, 16, 40, 0.07), (32, 12, 25, 0.05), (16, 8, 16, 0.03), (8, 6, 10, 0.02)
_FAILURES = 20  # to see at the target, on the fewest roads
_FINEST = 200  # moves in the range of a trigger that has no step
_MOST_NEIGHBOURS = 80
_MAY_HOLD, _MAY_GAIN = 0.02, 5e-4  # of a constraint, and as a share of the objective


def _fittest(tried: Tried, count: int) -> Tried:
    """A rule that is a little short on few roads may hold on many, so a shortfall is only charged for.

    Rules that differ only in a trigger that is never reached count as one.
    """
    objective = tried.F[:, 0]
    scale = abs(tried.best().F[0, 0]) or abs(objective[objective < FAILED]).max(initial=0) or 1
    _, distinct = np.unique(objective / scale + 0.5 * tried.violation, return_index=True)
    return tried.take(distinct[:count])


class TriggerSearch:
    def __init__(self, levels: Levels) -> None:
        self.levels, self.problem = levels, levels.fine
        self.rng, self.width = generator(self.problem.seed, 7), self.problem.xu - self.problem.xl
        self.steps = np.where(self.problem.steps > 0, self.problem.steps, self.width / _FINEST)
        self.variables = int(np.count_nonzero(self.width))
        self._trials: dict[int, Trials] = {}

    def _on(self, fewer: int) -> Trials:
        """With so many times fewer roads than the answer."""
        every = self.problem.samples or 0
        roads = min(max(every // fewer, round(_FAILURES / (1 - (self.problem.reliability or 0.9)))), every)
        if roads not in self._trials:
            self._trials[roads] = Trials(self.problem.variant(samples=roads))
        return self._trials[roads]

    def _spread(self) -> Array:
        count = _FIRST * self.variables
        shares = (strata(self.rng, len(self.width), count).T + 0.5) / count
        return np.asarray(self.problem.xl - self.steps / 2 + shares * (self.width + self.steps))

    def _children(self, parents: Array, count: int, move: float) -> Array:
        """A few also have one trigger anywhere in its range, which may bring an idle treatment into use."""
        children = parents[self.rng.integers(len(parents), size=count)]
        children += np.maximum(move * self.width, 0.7 * self.steps) * self.rng.standard_normal(children.shape)
        leaps = self.rng.random(children.shape) < 0.25 / self.variables
        return np.where(leaps, self.rng.uniform(self.problem.xl, self.problem.xu, children.shape), children)

    def _neighbours(self, x: Array) -> Array:
        size = len(x)
        if 3**size <= _MOST_NEIGHBOURS + 1:
            moves = np.array(list(itertools.product((-1, 0, 1), repeat=size)))
        else:
            moves = self.rng.choice([-1, 0, 1], (_MOST_NEIGHBOURS, size), p=[1.5 / size, 1 - 3 / size, 1.5 / size])
        along_axes = np.vstack([length * np.eye(size) for length in (-2, -1, 1, 2)])
        return np.asarray(x + self.steps * np.vstack([moves, along_axes]))

    def _descended(self, best: Tried) -> Tried:
        """Two rules differ by much the same on few roads as on many, so only a promising neighbour gets them all."""
        rough, fine = self._on(_ROUNDS[-1][0]), self._on(1)
        while True:
            here, near = rough.of(best.X), rough.of(self._neighbours(best.X[0]))
            guessed = near._replace(F=near.F - here.F + best.F, G=near.G - here.G + best.G)
            may_gain = guessed.F[:, 0] < best.F[0, 0] + _MAY_GAIN * abs(best.F[0, 0])
            is_promising = (guessed.violation <= best.violation[0] + _MAY_HOLD) & (may_gain | (best.violation[0] > 0))
            is_promising &= (near.F != here.F).any(axis=1) | (near.G != here.G).any(axis=1)
            if not is_promising.any():
                return best
            promising = guessed.take(is_promising)
            better = fine.of(np.vstack([_fittest(promising, 4).X, promising.best(2).X])).best()
            if not better.beats(best):
                return best
            best = better

    def best(self, starts: Array) -> Array:
        """`starts` (any, variables) are rules to try beside its own."""
        parents = self._spread()
        for fewer, count, children, move in _ROUNDS:
            trials = self._on(fewer)
            parents = _fittest(trials.of(np.vstack([parents, starts])), count).X
            bred = trials.of(np.vstack([parents, self._children(parents, children * self.variables, move)]))
            parents = np.vstack([_fittest(bred, count).X, bred.best().X])
        best = self._descended(self._on(1).of(np.vstack([parents, starts])).best())
        self.levels.evaluations += sum(map(len, self._trials.values()))
        return best.X
