"""Picking from a front. `F` has a row (cost, −reliability) for each plan; the answer is a row's index."""

import numpy as np
from numpy.typing import ArrayLike

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt._core.limits import ROUNDING
from pavopt._core.pareto import non_dominated


def _columns(F: ArrayLike) -> tuple[Array, Array]:
    rows = np.asarray(F, dtype=float)
    if rows.ndim != 2 or rows.shape[1] != 2 or not len(rows) or not np.isfinite(rows).all() or (rows[:, 1] > 0).any():
        raise InputError("A front is rows of (cost, −reliability), as CostReliabilityTradeoff gives.")
    return rows[:, 0], -rows[:, 1]


def efficient(F: ArrayLike) -> Array:
    """The rows that no other beats, cheapest first."""
    cost, reliability = _columns(F)
    return non_dominated(np.column_stack([cost, -reliability]))


def knee(F: ArrayLike) -> int:
    """The plan farthest beyond the straight line between the front's ends: past it, money buys less.

    With three objectives or more it is the nearest to the best of them all, with each scaled to its range on the front.

    Args:
        F: The front's objectives (plans, objectives), with less as better in each.

    Returns:
        That plan's row.
    """
    objectives = np.asarray(F, dtype=float)
    if objectives.ndim != 2 or objectives.shape[1] < 2 or not len(objectives) or not np.isfinite(objectives).all():
        raise InputError(
            "A front is rows of (cost, −reliability) or other objectives, as CostReliabilityTradeoff gives."
        )
    front = objectives[rows := non_dominated(objectives)]
    spans = np.ptp(front, axis=0)
    shortfalls = (front - front.min(axis=0)) / np.where(spans > 0, spans, 1)
    return int(rows[np.linalg.norm(shortfalls, ord=1 if len(spans) == 2 else 2, axis=1).argmin()])


def cheapest_above(F: ArrayLike, reliability: float) -> int:
    """The cheapest plan with at least this reliability.

    Args:
        F: A front of cost and minus reliability, as `CostReliabilityTradeoff` gives it (plans, 2).
        reliability: As a fraction.

    Returns:
        That plan's row.
    """
    rows, (_, reached) = efficient(F), _columns(F)
    if not (enough := rows[reached[rows] >= reliability * (1 - ROUNDING)]).size:
        raise InputError(f"No plan on the front reaches {reliability}: the best is {reached.max():.4f}.")
    return int(enough[0])


def best_within(F: ArrayLike, budget: float) -> int:
    """The most reliable plan that costs at most `budget`.

    Args:
        F: A front of cost and minus reliability, as `CostReliabilityTradeoff` gives it (plans, 2).
        budget: In the unit of the costs.

    Returns:
        That plan's row.
    """
    rows, (cost, _) = efficient(F), _columns(F)
    if not (affordable := rows[cost[rows] <= budget * (1 + ROUNDING)]).size:
        raise InputError(f"No plan on the front costs {budget:,.6g} or less: the cheapest is {cost.min():,.6g}.")
    return int(affordable[-1])
