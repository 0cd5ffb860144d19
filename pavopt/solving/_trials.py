"""Plans that a search has tried on one problem, so that none is evaluated twice."""

from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array, slices
from pavopt.problems.goals import FAILED, PavementProblem
from pavopt.solving._halving import with_equalities

_AT_ONCE = 4096
_CHARGE = 0.5  # of the objective, for one unit of a reliability index. That is about twice what one costs.


class Tried(NamedTuple):
    """Some distinct plans. An equality that is not met counts as a last column of G."""

    X: Array
    F: Array
    G: Array
    cost: Array
    detail: Array  # (plans, any): one more of the problem's outputs, if it was asked for

    @staticmethod
    def joined(*parts: "Tried") -> "Tried":
        return Tried(*map(np.concatenate, zip(*parts, strict=True)))

    @property
    def violation(self) -> Array:
        return np.asarray(self.G.clip(0).sum(axis=1))

    def take(self, rows: Array | slice) -> "Tried":
        return Tried(*(field[rows] for field in self))

    def best(self, count: int = 1) -> "Tried":
        """Feasible ones come first."""
        return self.take(np.lexsort([self.cost, self.F[:, 0], self.violation])[:count])

    def fitness(self) -> Array:
        """Less is better. A shortfall is only charged for, as a small move or more samples may mend it."""
        objective = self.F[:, 0]
        scale = abs(self.best().F[0, 0]) or abs(objective[objective < FAILED]).max(initial=0) or 1
        return np.asarray(objective / scale + _CHARGE * self.violation)

    def fittest(self, count: int) -> "Tried":
        """Ties count as one plan, as where only a trigger that is never reached differs."""
        return self.take(np.unique(self.fitness(), return_index=True)[1][:count])

    def beats(self, other: "Tried") -> bool:
        """Of the first plan of each."""
        return (self.violation[0], self.F[0, 0]) < (other.violation[0], other.F[0, 0])


class Trials:
    def __init__(self, problem: PavementProblem, detail: str | None = None) -> None:
        self.problem = problem
        self._wanted = ["F", "G", "H", "cost", *filter(None, [detail])]
        self._row_of: dict[bytes, int] = {}
        self._batches: list[Tried] = []

    def __len__(self) -> int:
        return len(self._row_of)

    @property
    def all(self) -> Tried:
        if len(self._batches) > 1:
            self._batches = [Tried.joined(*self._batches)]
        return self._batches[0]

    def _evaluate(self, X: Array) -> Tried:
        F, G, H, cost, *detail = self.problem.evaluate(X, return_values_of=self._wanted)
        return Tried(X, F, with_equalities(G, H), cost, detail[0] if detail else np.empty((len(X), 0)))

    def of(self, X: Array) -> Tried:
        """The plans that these rows stand for, each once."""
        plans, known = np.ascontiguousarray(self.problem.repaired(X)) + 0.0, len(self)
        keys = plans.view(f"V{plans[0].nbytes}").ravel().tolist()
        rows, first = np.unique([self._row_of.setdefault(key, len(self._row_of)) for key in keys], return_index=True)
        new = plans[first[rows >= known]]
        self._batches += [self._evaluate(new[part]) for part in slices(len(new), _AT_ONCE)]
        return self.all.take(rows)
