"""The whole second step: the best programme within a scenario's rules, and the steadiest that is nearly as good."""

from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt.choice.relaxation import Relaxation, Relaxed
from pavopt.choice.rounding import Chosen, Effort, repaired, rounded
from pavopt.programme._scenario.alternatives import Alternatives, alternatives
from pavopt.programme._scenario.baselines import baselines
from pavopt.programme._scenario.network import Network
from pavopt.programme._scenario.scenario import Scenario
from pavopt.programme._scenario.steadiness import Steady

# A forecast errs by far more than this gap, so a closer search would buy nothing.
_EFFORT = Effort(gap=1e-4, core=240, nodes=100, whole=500, rescue=4800, chains=6000, attempts=7)
_TOLERANCE = 5e-6  # of the relaxation
_FEW = 2000  # projects; on more, no rule of thumb is a useful start
_NO_ALTERNATIVES = Alternatives({}, False, None)


class Outcome(NamedTuple):
    """Plans are by project."""

    network: Network  # without the works that no year could pay for
    useful: Array  # (plans, projects): the plans that it had before that
    best: Chosen
    plans: Array  # the best ones, or those that keep the previous list
    allowance: float  # the value that those might give up
    baselines: dict[str, Array]
    alternatives: Alternatives

    @property
    def of_sections(self) -> Array:
        return self.network.projects.spread(self.plans)


def _judged(network: Network, plans: Array) -> Chosen:
    """Plans that leave no choice, so that their own value is the bound."""
    value = float(network.value(network.all, plans).sum())
    return Chosen(plans, value, value, np.maximum(network.total_use(plans) - network.caps, 0))


def _as_listed(network: Network) -> Outcome:
    """An agency's own list."""
    plans = network.scenario.forecast.committed.plans
    network = network.extended(network.all, plans)
    nothing = {"nothing": np.zeros_like(plans)}
    return Outcome(network, network.allowed, _judged(network, plans), plans, 0.0, nothing, _NO_ALTERNATIVES)


def _allowance(problem: Network, best: Chosen) -> float:
    if problem.scenario.previous is None or best.excess.any():
        return 0.0
    nothing = problem.value(problem.all, np.zeros_like(problem.all)).sum()
    return float(problem.scenario.rules.steady * abs(best.value - nothing))


def _steadied(problem: Network, best: Chosen, allowance: float) -> Array:
    while True:
        steady = Steady(problem, best.value, allowance)
        chosen = rounded(steady, Relaxation(steady).solve(steady.caps, 10 * _TOLERANCE), _EFFORT, [best.plans])
        if chosen.excess.any():
            return best.plans
        if (stricter := problem.extended(problem.all, chosen.plans)) is problem:
            return chosen.plans
        problem = stricter


def _rules_of_thumb(network: Network, spending: Array | None = None) -> dict[str, Array]:
    while True:
        usual = baselines(network, spending)
        stricter = network
        for plans in usual.values():
            stricter = stricter.extended(network.all, plans)
        if stricter is network:
            return usual
        network = stricter


class _Solved(NamedTuple):
    network: Network  # with all the rows that turned out to be needed
    problem: Network  # the same, without the works that no year could pay for
    relaxation: Relaxation
    relaxed: Relaxed
    best: Chosen


def _relaxed(network: Network, prices: Array | None) -> tuple[Network, Network, Relaxation, Relaxed]:
    """Where a block leaves rows unwritten, it is solved again with those that the answer breaks, until none is."""
    while True:
        problem = network.within(network.caps)
        relaxation = Relaxation(problem)
        relaxed = relaxation.solve(problem.caps, _TOLERANCE, prices)
        stricter = network.extended(relaxed.sections, relaxed.plans, relaxed.shares)
        if stricter is network:
            return network, problem, relaxation, relaxed
        prices = stricter.rulebook.prices_from(network.rulebook, relaxed.prices)
        network = stricter


def _solved(network: Network, starts: list[Array]) -> _Solved:
    """Whole works may break further unwritten rows, by a little. The choice is then mended, or else made afresh."""
    prices = None
    while True:
        network, problem, relaxation, relaxed = _relaxed(network, prices)
        best = rounded(problem, relaxed, _EFFORT, starts)
        is_nearest = bool(best.excess.any())
        while (stricter := network.extended(network.all, best.plans)) is not network:
            prices = stricter.rulebook.prices_from(network.rulebook, relaxed.prices)
            network, problem, relaxed = stricter, stricter.within(stricter.caps), relaxed._replace(prices=prices)
            relaxation = Relaxation(problem)
            if is_nearest or (mended := repaired(problem, relaxed, _EFFORT, best.plans)).excess.any():
                break
            best = mended._replace(bound=best.bound)
        else:
            return _Solved(network, problem, relaxation, relaxed, best)


def optimise(scenario: Scenario, *, is_main: bool, tries_others: bool) -> Outcome:
    """Only the main programme is set beside the rules of thumb."""
    network, rules = Network(scenario), scenario.rules
    if rules.basis.works:
        return _as_listed(network)
    has_own_money = bool(rules.budget) and not rules.seeks_least_cost
    usual = {}
    if has_own_money and (is_main or len(network.all) <= _FEW):
        usual = _rules_of_thumb(network.within(network.caps))
    if network.rulebook.blocks:
        starts = [scenario.forecast.committed.plans, *(plans for name, plans in usual.items() if name != "nothing")]
        network, problem, relaxation, relaxed, best = _solved(network, starts)
        others = alternatives(network, problem, relaxation, relaxed, best, tries_others=tries_others)
    else:  # each project has its own best plan
        problem, best, others = network, _judged(network, network.best(network.caps)), _NO_ALTERNATIVES
    allowance = _allowance(problem, best)
    plans = _steadied(problem, best, allowance) if allowance else best.plans
    if is_main and not usual:
        usual = _rules_of_thumb(network, network.by_project(network.ledger.cash, network.all, plans).sum(axis=0))
    return Outcome(problem, network.allowed, best, plans, allowance, usual, others)
