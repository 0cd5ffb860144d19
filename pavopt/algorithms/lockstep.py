"""Many local refinements at once, each with some variables held, racing each other in shared batches."""

import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple, cast

import numpy as np

from pavopt._core.arrays import Array
from pavopt.algorithms._refiner import Refiner
from pavopt.algorithms._space import UNUSABLE, Point, Space


class _Values:
    """What a refiner reads of a pymoo individual, at a fraction of the cost."""

    __slots__ = ("F", "G", "H", "X", "data")
    dF = None

    def __init__(self, row: int, X: Array, out: Mapping[str, Array]) -> None:
        self.X, self.F, self.G, self.H = X[row], out["F"][row], out["G"][row], out["H"][row]
        self.data = {"F_parts": out["F_parts"][row]} if "F_parts" in out else {}


class Finish(NamedTuple):
    """Where a refinement ended. `merit` is its objective, as it would be with its constraints just met."""

    X: Array
    violation: float
    merit: float
    multipliers: Array

    @property
    def rank(self) -> tuple[float, float]:
        return self.violation, self.merit


class Lockstep:
    """Refines the variables that are not `held`. `evaluations` counts the points."""

    def __init__(self, problem: Any, held: Array, tolerance: float) -> None:
        self.problem, self.tolerance, self.evaluations = problem, tolerance, 0
        self.space = Space(problem)
        self.space.spread_out = self.space.gathered = None  # the starts are in order already
        self.space.free = self.space.free & ~held

    def _points(self, x: Array) -> list[Point]:
        X = self.space.lower + x * self.space.width
        out = self.problem.evaluate(X, return_values_of=["F", "G", "H"], return_as_dictionary=True)
        violation = np.maximum(out["G"], 0).sum(axis=1) + abs(out["H"]).sum(axis=1)
        violation[~(abs(out["F"][:, 0]) + violation < UNUSABLE)] = np.inf
        self.evaluations += len(x)
        return [
            Point(x[i], _Values(i, X, out), v, f)
            for i, (v, f) in enumerate(zip(violation.tolist(), out["F"][:, 0].tolist(), strict=True))
        ]

    def _finish(self, refiner: Refiner) -> Finish:
        point, multipliers = refiner.point, refiner.multipliers[: self.problem.n_ieq_constr]
        if point.violation > 0.02 or (point.violation and (refiner.restoring or not multipliers.any())):
            return Finish(point.individual.X, point.violation, point.f, multipliers)
        return Finish(point.individual.X, 0.0, point.f + multipliers @ np.maximum(point.individual.G, 0), multipliers)

    def _is_done(self, refiner: Refiner, bar: float) -> bool:
        """Near enough to its optimum, or unable to come under the `bar`."""
        if refiner.wanted is None or refiner.iterations > 15:
            return True
        if refiner.restoring:
            return refiner.iterations > 3 or refiner.is_hopeless
        merit, gain = refiner.outlook()
        if gain < self.tolerance * abs(merit) and refiner.point.violation < 0.01:
            return True
        # One step's forecast says little where the function bends, so the early ones get more credit.
        return refiner.iterations > 1 and merit - (1 + 4 / refiner.iterations) * gain > bar

    def race(self, starts: Array, lead: float, best: float = np.inf) -> list[Finish]:
        """Each start's end. One that cannot come within the share `lead` of the best is stopped early."""
        points = self._points((starts - self.space.lower) / np.where(self.space.width > 0, self.space.width, 1))
        refiners = [Refiner(self.space, point, np.inf, eager=False, shortest=1e-3) for point in points]
        running = [refiner for refiner in refiners if refiner.wanted is not None]
        while running:
            batches = [cast(Array, refiner.wanted) for refiner in running]
            answers = iter(self._points(np.vstack(batches)))
            for refiner, batch in zip(running, batches, strict=True):
                refiner.tell(list(itertools.islice(answers, len(batch))))
            best = min([best, *(finish.merit for finish in map(self._finish, running) if not finish.violation)])
            running = [
                one
                for one in running
                if one.wanted is not None and not (one.searching and self._is_done(one, best + lead * abs(best)))
            ]
        return list(map(self._finish, refiners))
