"""What other budgets would buy, or other reliabilities cost."""

from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt.choice.relaxation import Relaxation, Relaxed
from pavopt.choice.rounding import Chosen, Effort, rounded
from pavopt.programme._scenario.network import Network

_BUDGETS = (0.75, 0.5, 0.25, 1.25, 1.5, 2.0)
_RISKS = (1.25, 1.5, 2.0, 0.75, 0.5)  # of the share that a target leaves unsound
_TOLERANCE = 1e-3
_LARGE, _LOOSER = 10_000, 6e-3  # projects, whose other budgets get half as many rounds by this tolerance
_LUMP = 0.25  # of the largest year's budget: a work that the least of the other budgets could not pay for
MANY_ROWS = 400  # beyond which each other budget would take minutes, and none is tried
_EFFORT = Effort(gap=5e-3, core=0, nodes=100, whole=60, rescue=900, chains=3000, attempts=4)


class Alternatives(NamedTuple):
    values: dict[float, float]  # by the factor on the budget, or on the share that may be unsound
    are_split: bool
    marginal: Array | None  # by year: what one more unit of it is worth
    of_funds: Array | None = None  # (funds, years): likewise


def _other_caps(network: Network, moved: Array) -> dict[float, Array]:
    if not network.scenario.rules.reliability:
        return {factor: np.where(moved, factor * network.caps, network.caps) for factor in _BUDGETS}
    caps = {factor: np.where(moved, factor * (1 + network.caps) - 1, network.caps) for factor in _RISKS}
    return {factor: own for factor, own in caps.items() if (own[moved] <= 0).all()}  # no target is below 0


def _split(relaxation: Relaxation, relaxed: Relaxed, others: dict[float, Array]) -> dict[float, float]:
    """Each one's value where works may be split, which on a large network is all but the same, and far quicker."""
    points, tolerance = {1.0: relaxed}, _LOOSER if relaxation.problem.shape[0] > _LARGE else _TOLERANCE
    too_tight = 0.0
    for factor, caps in others.items():
        if factor < too_tight:
            continue
        nearest = points[min(points, key=lambda known: abs(known - factor))]
        if (found := relaxation.solve(caps, tolerance, nearest.prices, gives_up=True)).is_feasible:
            points[factor] = found
        else:
            too_tight = factor
    return {factor: (found.value + found.bound) / 2 for factor, found in points.items()}


def _whole(network: Network, relaxed: Relaxed, chosen: Chosen, others: dict[float, Array]) -> dict[float, float]:
    """Each one's value as a real programme. They go from the tightest up, so that each can start from the last."""
    posed = {}
    tighter = sorted((factor for factor in others if factor < 1), reverse=True)
    for outwards in (tighter, sorted(others.keys() - tighter)):
        prices = relaxed.prices
        for factor in outwards:
            problem = network.within(others[factor])
            own = Relaxation(problem).solve(problem.caps, _TOLERANCE, prices, gives_up=True)
            if not own.is_feasible:
                break  # and so would any tighter one be
            posed[factor], prices = (problem, own), own.prices

    values, starts = {}, [network.scenario.forecast.committed.plans]
    for factor in sorted([1.0, *posed]):
        found = chosen if factor == 1 else rounded(*posed[factor], _EFFORT, starts)
        if not found.excess.any():
            values[factor], starts = found.value, [found.plans]
    return values


def alternatives(
    network: Network, problem: Network, relaxation: Relaxation, relaxed: Relaxed, chosen: Chosen, *, tries_others: bool
) -> Alternatives:
    """`problem`, which was solved, is the `network` less the works that its own caps cannot pay for."""
    rules = network.scenario.rules
    if not relaxed.is_feasible or not (rules.reliability or rules.budget):
        return Alternatives({}, False, None)
    moved = network.rulebook.by_row(lambda block: block.kind == "reliability" if rules.reliability else block.is_money)
    others = _other_caps(network, moved) if tries_others and len(network.caps) <= MANY_ROWS else {}
    is_split = relaxed.value - chosen.value < _TOLERANCE / 2 * abs(chosen.value) and not chosen.excess.any()
    dearest = network.projects.total(network.ledger.cost_by_treatment).max()
    is_split &= bool(rules.reliability) or dearest < _LUMP * max(rules.budget or ())
    if is_split and others and problem.allowed is not network.allowed:
        relaxation = Relaxation(network)
    values = _split(relaxation, relaxed, others) if is_split else _whole(network, relaxed, chosen, others)
    if not chosen.excess.any():
        values[1.0] = chosen.value
    worth = (block.worth_of_money(own) for block, own in network.rulebook.each(relaxed.prices) if block.is_money)
    of_funds = next(worth, np.zeros((len(rules.funds) or 1, rules.basis.years)))
    marginal = relaxed.prices[moved] if rules.reliability else of_funds.max(axis=0)
    return Alternatives(dict(sorted(values.items())), bool(is_split), marginal, of_funds)
