"""One plan for each section, under one budget or one target: a multiple-choice knapsack."""

import time
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt._core.limits import ROUNDING
from pavopt.sweep._highs import milp

_RETRIES = 20
_STOPPED, _INFEASIBLE = 1, 2  # among the solver's statuses, where 0 is success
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


def _price(value: Array, use: Array, cap: float) -> tuple[float, Array]:
    """The least price on use at which the sections' own best choices fit the cap, and those choices."""
    rows, low, high = np.arange(len(value)), -60.0, 60.0
    fitting = use.argmin(axis=1)
    for _ in range(60):
        middle = (low + high) / 2
        choice = (value - np.exp(middle) * use).argmax(axis=1)
        if use[rows, choice].sum() <= cap:
            high, fitting = middle, choice
        else:
            low = middle
    return float(np.exp(high)), fitting


def _solve(value: Array, use: Array, cap: float, seconds: float) -> tuple[Array, float]:
    """Maximise the value within the cap: the choices, and a bound on what any could reach.

    The Lagrangian bound shows most plans to be too poor to be in a better answer; the solver gets the rest.
    """
    from scipy import sparse
    from scipy.optimize import LinearConstraint

    rows, (price, choice) = np.arange(len(value)), _price(value, use, cap)
    net = value - price * use
    loss, start = net.max(axis=1, keepdims=True) - net, value[rows, choice].sum()
    bound = net.max(axis=1).sum() + price * cap
    loss[rows, choice] = np.inf
    ranked = np.argsort(loss, axis=None, kind="stable")
    ranked = ranked[loss.flat[ranked] <= bound - start + 1e-12]
    beyond = bound - loss.flat[ranked[_CORE]] if len(ranked) > _CORE else start
    section, plan = np.unravel_index(ranked[:_CORE], loss.shape)
    if not len(section):
        return choice, start
    # Each variable swaps a section's choice for another plan.
    gain, extra = ((x[section, plan] - x[section, choice[section]]) for x in (value, use))
    scale, room = abs(gain).max() or 1, cap - use[rows, choice].sum()
    once = LinearConstraint(sparse.csr_array((np.ones(len(section)), (section, np.arange(len(section))))), ub=1)
    size = abs(extra).max() or 1
    options = {"mip_rel_gap": 1e-9 if len(section) < 500 else 1e-2, "presolve": False}
    barred, deadline = list[Any](), time.monotonic() + seconds
    # The solver's tolerance may overstep the cap. Such answers are barred one by one, as drawing the cap in
    # would also bar one that is exactly on it; that is the last resort.
    for margin in [0.0] * _RETRIES + [2e-6]:
        within = LinearConstraint(extra[None] / size, ub=room / size - margin)
        options["time_limit"] = max(deadline - time.monotonic(), 0)
        found = milp(-gain / scale, constraints=[once, within, *barred], integrality=1, bounds=(0, 1), options=options)
        if found.status and not (margin and found.status == _INFEASIBLE):
            why = f"reached its limit of {seconds:g} s" if found.status == _STOPPED else f"failed ({found.message})"
            warnings.warn(
                f"The solver {why}. The allocation holds, but may be short of the best by its gap.", stacklevel=3
            )
        if found.status > _STOPPED or found.x is None:
            break
        if not margin and np.isfinite(found.mip_dual_bound):
            bound = min(bound, max(start - scale * found.mip_dual_bound, beyond))
        if extra[taken := found.x > 0.5].sum() <= room:
            if gain[taken].sum() > 0:
                choice[section[taken]] = plan[taken]
            break
        if found.status:
            break
        barred.append(LinearConstraint(np.where(taken, 1.0, -1.0)[None], ub=taken.sum() - 1))
    return choice, bound


def allocate(
    fronts: Sequence[ArrayLike],
    weights: ArrayLike | None = None,
    *,
    budget: float | None = None,
    reliability: float | None = None,
    seconds: float = 60.0,
) -> Allocation:
    """The best weighted mean reliability within `budget`, or the lowest cost that reaches `reliability`.

    Each section's front is rows of (cost, reliability); `weights` may be lengths or traffic. The solver
    has `seconds` in all, and warns if it stops short.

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
        choice, bound = _solve(np.where(repeats, -np.inf, value), use, cap, seconds)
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
