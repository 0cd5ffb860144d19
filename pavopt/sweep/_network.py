"""One plan for each section, under one budget or one target: a multiple-choice knapsack."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt._core.limits import ROUNDING
from pavopt.choice.problem import Problem
from pavopt.choice.relaxation import Relaxation
from pavopt.choice.rounding import Effort, rounded

_CORE = 5000  # alternatives handed to the solver


@dataclass(frozen=True)
class Allocation:
    """One plan for each section.

    Args:
        feasible: False if the budget or target cannot be met; the choices are then the nearest.
        choices: The index of each section's plan.
        cost: Their total, in the fronts' own money.
        reliability: Their weighted mean.
        gap: A bound on how much better the objective could be, as a share of it.
    """

    feasible: bool
    choices: list[int]
    cost: float
    reliability: float
    gap: float


class _OneRow(Problem):
    def __init__(self, values: Array, uses: Array, cap: float, is_repeat: Array) -> None:
        self.values, self.uses, self.caps, self.is_repeat = values, uses, np.array([cap]), is_repeat
        self.shape, self.sizes, self.firmness = values.shape, np.ones(1), np.ones(1)

    def value(self, sections: Array, plans: Array) -> Array:
        return self.values[sections, plans]

    def use(self, sections: Array, plans: Array) -> Array:
        return self.uses[sections, plans, None]

    def nets(self, prices: Array, worth: float = 1.0) -> Iterator[tuple[slice, Array]]:
        yield slice(0, len(self.uses)), np.where(self.is_repeat, -np.inf, worth * self.values - prices * self.uses)


def allocate(
    fronts: Sequence[ArrayLike],
    weights: ArrayLike | None = None,
    *,
    budget: float | None = None,
    reliability: float | None = None,
    seconds: float = 60.0,
) -> Allocation:
    """The best weighted mean reliability within `budget`, or the lowest cost that reaches `reliability`.

    Args:
        fronts: For each section: rows of (cost, reliability as a fraction).
        weights: How much each section counts, such as its length or its traffic. By default, all alike.
        budget: In the unit of the costs. Give this or `reliability`.
        reliability: The weighted mean to reach, as a fraction.
        seconds: The solver's time in all. It warns if it stops short.

    Examples:
        >>> allocate([[(1, 0.5), (3, 0.9)], [(1, 0.6), (3, 0.8)]], budget=4).choices
        [1, 0]
    """
    plans = [np.asarray(front, dtype=float) for front in fronts]
    limit = budget if reliability is None else reliability if budget is None and 0 <= reliability <= 1 else None
    if limit is None or not np.isfinite(limit):
        raise InputError("Give one of budget, and reliability from 0 to 1.")
    for i, front in enumerate(plans or [np.empty(0)]):
        if front.ndim != 2 or front.shape[1] != 2 or not front.size or not ((front >= 0) & (front <= [1e300, 1])).all():
            raise InputError(f"Front {i} needs rows of a cost of 0 or more and a reliability from 0 to 1.")
    if not seconds > 0:
        raise InputError(f"seconds = {seconds} must be positive.")
    shares = np.ones(len(plans)) if weights is None else np.asarray(weights, dtype=float)
    if shares.shape != (len(plans),) or not (np.isfinite(shares) & (shares >= 0)).all() or not shares.any():
        raise InputError(f"weights needs a positive number for each of the {len(plans)} sections.")
    width, rows = max(map(len, plans)), np.arange(len(plans))
    cost, reached = np.array([np.resize(front, (width, 2)) for front in plans]).transpose(2, 0, 1)
    weighted, money = reached * (shares / shares.sum())[:, None], cost.max(axis=1).sum() or 1
    value, use, cap = (
        (weighted, cost / money, limit / money) if reliability is None else (-cost / money, -weighted, -limit)
    )
    cap += ROUNDING
    if feasible := bool(use.min(axis=1).sum() <= cap):
        repeats = np.arange(width) >= np.array(list(map(len, plans)))[:, None]
        problem, effort = _OneRow(value, use, cap, repeats), Effort(1e-9, _CORE, seconds=seconds)
        choice, _, bound, _ = rounded(
            problem, Relaxation(problem).solve(problem.caps, 1e-8), effort, [use.argmin(axis=1)]
        )
    else:
        choice, bound = np.lexsort([-value, use], axis=1)[:, 0], -np.inf
    total = value[rows, choice].sum()
    gap = max(bound - total, 0) / (abs(total) or 1)
    return Allocation(
        feasible, choice.tolist(), float(cost[rows, choice].sum()), float(weighted[rows, choice].sum()), float(gap)
    )


def efficient_curve(fronts: Sequence[Array], weights: ArrayLike, most: int = 200) -> list[dict[str, float]]:
    """Best allocations from the cheapest to the most reliable: those that one price on money picks."""
    shares, start, upgrades = np.divide(weights, np.sum(weights)), np.zeros(2), [np.empty((0, 2))]
    for front, share in zip(fronts, shares, strict=True):
        plans = front * [1, share]
        here = plans[np.lexsort([-plans[:, 1], plans[:, 0]])[0]]
        start += here
        while (better := plans[(plans > here).all(axis=1)] - here).size:  # along the upper convex hull
            upgrades.append(step := better[[(better[:, 1] / better[:, 0]).argmax()]])
            here = here + step[0] * (1 + 1e-12)
    steps = np.vstack(upgrades)
    points = np.vstack([start, steps[np.argsort(-steps[:, 1] / steps[:, 0])]]).cumsum(axis=0)
    kept = points[np.unique(np.linspace(0, len(points) - 1, most).round().astype(int))]
    return [{"cost": cost, "reliability": reliability} for cost, reliability in kept.tolist()]
