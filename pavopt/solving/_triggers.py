"""Tuning triggers. Their cost is a staircase with several valleys, so no slope is followed.

Many rules are tried on a few roads. The best breed, in ever smaller moves and on ever more roads, and the last of them
steps to its neighbours on all the roads. A smaller set of roads is the start of a larger one.
"""

import itertools

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.statistics import generator, strata
from pavopt.solving._halving import Levels
from pavopt.solving._trials import Trials, Tried

_FIRST = 200  # rules for each variable
# For each round: how many times fewer roads it has than the answer, its parents, its children for each variable, and
# their moves as a share of each range.
_ROUNDS = (128, 32, 80, 0.12), (64, 24, 60, 0.07), (32, 18, 40, 0.05), (16, 12, 24, 0.03), (8, 8, 14, 0.02)
_VALLEYS, _RELIED_ON = 4, 0.25  # the second is in times on one road
_RIVAL, _NEAR = 0.15, 0.04  # behind the fittest, to breed and to descend, as shares of the objective
_SWEEPS, _ON_THE_EDGE = 3, 24
_FAILURES = 20  # to see at the target, on the fewest roads
_FINEST = 200  # moves in the range of a trigger that has no step
_MOST_NEIGHBOURS = 80
_MAY_HOLD, _MAY_GAIN = 0.03, 5e-4  # of a constraint, and as a share of the objective


def _valleys(tried: Tried) -> list[Tried]:
    """Rules lie in one valley if they rely on the same treatments. The fittest come first, and poor ones not at all."""
    ranked = tried.fittest(len(tried.X))
    _, first, valley = np.unique(ranked.detail > _RELIED_ON, axis=0, return_index=True, return_inverse=True)
    fitness = ranked.fitness()
    leaders = np.sort(first[fitness[first] < fitness[0] + _RIVAL])[:_VALLEYS]
    return [ranked.take(valley.ravel() == valley.ravel()[leader]) for leader in leaders]


def _parents(tried: Tried, count: int) -> Array:
    """The best valley has half of them."""
    best, *rivals = _valleys(tried)
    of_rivals = [valley.X[: -(-count // (2 * len(rivals)))] for valley in rivals]
    return np.vstack([best.X[: count - sum(map(len, of_rivals))], *of_rivals, tried.best().X])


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
        roads = min(max(every // fewer, round(_FAILURES / (1 - (self.problem.reliability or 0.9))), 128), every)
        if roads not in self._trials:
            self._trials[roads] = Trials(self.problem.variant(samples=roads), "times_on_a_road")
        return self._trials[roads]

    def _spread(self) -> Array:
        count = _FIRST * self.variables
        shares = (strata(self.rng, len(self.width), count).T + 0.5) / count
        return np.asarray(self.problem.xl - self.steps / 2 + shares * (self.width + self.steps))

    def _children(self, parents: Array, count: int, move: float) -> Array:
        """Half move as two parents differ, which follows a valley. A few have one trigger anywhere in its range."""
        children, one, other = parents[self.rng.integers(len(parents), size=(3, count))]
        at_random = np.maximum(move * self.width, 0.7 * self.steps) * self.rng.standard_normal(children.shape)
        along = self.rng.uniform(0.5, 2, (count, 1)) * (one - other) + 0.3 * at_random
        children += np.where(self.rng.random((count, 1)) < 0.5, along, at_random)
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

    def _along_the_edge(self, best: Tried) -> Array:
        """Whole steps leave few rules that only just hold, and those may lie well apart."""
        rough = self._on(_ROUNDS[-1][0])
        for _ in range(_SWEEPS):
            fittest = rough.all.fittest(_ON_THE_EDGE).X
            rough.of(self._children(np.vstack([best.X, fittest]), _ON_THE_EDGE * self.variables, 0.04))
        return rough.all.fittest(10 * _ON_THE_EDGE).X

    def _descend(self, best: Tried, others: Array) -> Tried:
        """Two rules differ by much the same on few roads as on many, so only a promising one gets them all."""
        rough, fine = self._on(_ROUNDS[-1][0]), self._on(1)
        while True:
            here, near = rough.of(best.X), rough.of(np.vstack([self._neighbours(best.X[0]), others]))
            guessed = near._replace(F=near.F - here.F + best.F, G=near.G - here.G + best.G)
            may_gain = guessed.F[:, 0] < best.F[0, 0] + _MAY_GAIN * abs(best.F[0, 0])
            is_promising = (guessed.violation <= best.violation[0] + _MAY_HOLD) & (may_gain | (best.violation[0] > 0))
            is_promising &= (near.F != here.F).any(axis=1) | (near.G != here.G).any(axis=1)
            if not is_promising.any():
                return best
            promising = guessed.take(is_promising)
            promising = promising.take(np.unique(promising.F[:, 0], return_index=True)[1])
            better = fine.of(np.vstack([promising.X[:6], promising.fittest(3).X, promising.best(3).X])).best()
            if not better.beats(best):
                return best
            best = better

    def best(self, starts: Array) -> Array:
        """`starts` (any, variables) are rules to try beside its own."""
        parents = self._spread()
        for fewer, count, children, move in _ROUNDS:
            trials = self._on(fewer)
            parents = _parents(trials.of(np.vstack([parents, starts])), count)
            bred = trials.of(np.vstack([parents, self._children(parents, children * self.variables, move)]))
            parents = _parents(bred, count)
        finalists = self._on(1).of(np.vstack([parents, starts]))
        is_near = finalists.fitness() < finalists.fitness().min() + _NEAR
        for valley in _valleys(finalists.take(is_near)):
            self._descend(valley.take(slice(1)), starts)
        best = self._on(1).all.best()
        best = self._descend(best, self._along_the_edge(best))
        self.levels.evaluations += sum(map(len, self._trials.values()))
        return best.X
