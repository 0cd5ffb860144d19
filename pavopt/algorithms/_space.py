"""A problem's variables as a unit box, and evaluated points in it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.variable import Binary, Choice, Integer

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt._core.statistics import strata

UNUSABLE = 1e29  # problems mark a failed evaluation with a huge value, infinity or NaN


def _declared(variable: Any) -> tuple[float, float, float]:
    if isinstance(variable, Choice):
        return 0, len(variable.options) - 1, 1
    if isinstance(variable, Binary):
        return 0, 1, 1
    low, high = variable.bounds
    return low, high, isinstance(variable, Integer)


class Space:
    def __init__(self, problem: Any) -> None:
        self.declared = getattr(problem, "vars", None)
        self.vtype = problem.vtype if problem.vtype is not None and np.dtype(problem.vtype).kind in "iub" else None
        if self.declared:
            lower, upper, steps = np.array([_declared(one) for one in self.declared.values()], dtype=float).T
        else:
            lower, upper = np.array(problem.xl, dtype=float), np.array(problem.xu, dtype=float)
            steps = np.broadcast_to(getattr(problem, "steps", bool(self.vtype)), lower.shape).astype(float)
        if not (lower.ndim and lower.size and np.isfinite(lower + upper).all() and (lower <= upper).all()):
            raise InputError("The problem needs at least one variable, and finite bounds xl ≤ xu on each.")
        self.discrete = steps > 0
        lower = np.ceil(lower) if self.vtype else lower
        self.gaps = np.where(self.discrete, np.floor((upper - lower) / np.where(self.discrete, steps, 1) + 1e-9), 0)
        self.lower, self.upper, self.steps = lower, upper, steps
        self.width = np.where(self.discrete, self.gaps * steps, upper - lower)
        self.free = ~self.discrete & (self.width > 0)
        self.size = len(lower)
        # A problem whose values move in small steps says how far apart two points must be to show its slope.
        self.least_difference = getattr(problem, "least_difference", 0.0)
        # A problem whose variables must stay in order maps the whole box onto those that do, and back.
        self.spread_out, self.gathered = (getattr(problem, name, None) for name in ("spread_out", "gathered"))

    def snap(self, x: Array) -> Array:
        """Into the box, and onto the grid of each discrete variable."""
        x = np.clip(x, 0, 1)
        return np.where(self.free, x, np.round(x * self.gaps) / np.maximum(self.gaps, 1))

    def spread(self, count: int, rng: np.random.Generator) -> Array:
        """A Latin hypercube, in which every discrete value is as likely."""
        cells = strata(rng, self.size, count).T
        x = (cells + rng.random(cells.shape)) / count
        return self.snap(np.where(self.free, x, np.floor(x * (self.gaps + 1)) / np.maximum(self.gaps, 1)))

    def unit(self, X: Any) -> Array:
        if self.declared:
            X = np.array(
                [
                    [
                        one.options.index(row[name]) if isinstance(one, Choice) else row[name]
                        for name, one in self.declared.items()
                    ]
                    for row in X
                ]
            )
        X = np.asarray(X, dtype=float)
        if X.ndim != 2 or X.shape[1] != self.size:
            raise InputError(f"Each point needs {self.size} variables, but their shape is {X.shape}.")
        return self.snap(
            ((self.gathered(X) if self.gathered else X) - self.lower) / np.where(self.width > 0, self.width, 1)
        )

    def population(self, x: Array) -> Population:
        X = np.minimum(
            self.lower + np.where(self.free, x * self.width, np.round(x * self.gaps) * self.steps), self.upper
        )
        X = self.spread_out(X) if self.spread_out else X
        if not self.declared:
            return Population.new(X=np.round(X).astype(self.vtype) if self.vtype else X)

        def value(variable: Any, number: float) -> Any:
            if isinstance(variable, Choice):
                return variable.options[round(number)]
            return (
                bool(number)
                if isinstance(variable, Binary)
                else round(number)
                if isinstance(variable, Integer)
                else number
            )

        pairs = (zip(self.declared.items(), row, strict=True) for row in X.tolist())
        return Population.new(X=[{name: value(one, number) for (name, one), number in row} for row in pairs])


@dataclass(eq=False)
class Point:
    x: Array  # in the unit box
    individual: Any
    violation: float  # infinite if the evaluation failed
    f: float

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better: feasibility first."""
        return self.violation, self.f

    @property
    def usable(self) -> bool:
        return self.violation < np.inf

    def beats(self, other: "Point", by: float = 0.0) -> bool:
        """Whether this is better by more than the share `by`."""
        if self.violation or other.violation:
            return self.violation < other.violation * (1 - by)
        return self.f < other.f - by * abs(other.f)


def or_empty(values: Array | None) -> Array:
    return np.empty(0) if values is None else values


def evaluated(x: Array, population: Population) -> list[Point]:
    """Points for an evaluated population. A failed evaluation is made infeasible, so that it is never best."""
    points = []
    for row, one in zip(x, population, strict=True):
        F, G, H = map(or_empty, (one.F, one.G, one.H))
        limits = [*G.tolist(), *map(abs, H.tolist())]
        if all(-math.inf < value < UNUSABLE for value in F.tolist()) and all(limit < UNUSABLE for limit in limits):
            violation = float(one.CV[0]) if max(limits, default=0) > 0 else 0.0
            points.append(Point(row, one, violation, float(F[0])))
        else:
            one.CV = np.array([np.inf])
            points.append(Point(row, one, np.inf, np.inf))
    return points
