"""The whole second step: the best programme within a scenario's rules, and the steadiest that is nearly as good."""

from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt.choice.relaxation import Relaxation
from pavopt.choice.rounding import Chosen, Effort, rounded
from pavopt.programme._scenario.alternatives import Alternatives, alternatives
from pavopt.programme._scenario.baselines import baselines
from pavopt.programme._scenario.network import Network
from pavopt.programme._scenario.scenario import Scenario
from pavopt.programme._scenario.steadiness import Steady

# A forecast errs by far more than this gap, so a closer search would buy nothing.
_EFFORT = Effort(gap=1e-4, core=240, nodes=100, whole=500, rescue=4800, chains=6000, attempts=7)
_TOLERANCE = 5e-6  # of the relaxation
_FEW = 2000  # projects; on more, no rule of thumb is a useful start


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


def _unruled(problem: Network) -> Chosen:
    """With no rule at all, each project has its own best plan."""
    plans = problem.best(problem.caps)
    value = float(problem.value(problem.all, plans).sum())
    return Chosen(plans, value, value, np.zeros(0))


def _allowance(problem: Network, best: Chosen) -> float:
    if problem.scenario.previous is None or best.excess.any():
        return 0.0
    nothing = problem.value(problem.all, np.zeros_like(problem.all)).sum()
    return float(problem.scenario.rules.steady * abs(best.value - nothing))


def _steadied(problem: Network, best: Chosen, allowance: float) -> Array:
    steady = Steady(problem, best.value, allowance)
    chosen = rounded(steady, Relaxation(steady).solve(steady.caps, 10 * _TOLERANCE), _EFFORT, [best.plans])
    return best.plans if chosen.excess.any() else chosen.plans


def optimise(scenario: Scenario, *, is_main: bool, tries_others: bool) -> Outcome:
    """Only the main programme is set beside the rules of thumb."""
    network, rules = Network(scenario), scenario.rules
    problem = network.within(network.caps)
    has_own_money = bool(rules.budget) and not rules.seeks_least_cost
    usual = baselines(problem) if has_own_money and (is_main or len(problem.all) <= _FEW) else {}
    others = Alternatives({}, False, None)
    if problem.rules:
        relaxed = (relaxation := Relaxation(problem)).solve(problem.caps, _TOLERANCE)
        starts = [scenario.forecast.committed.plans, *(plans for name, plans in usual.items() if name != "nothing")]
        best = rounded(problem, relaxed, _EFFORT, starts)
        others = alternatives(network, problem, relaxation, relaxed, best, tries_others=tries_others)
    else:
        best = _unruled(problem)
    allowance = _allowance(problem, best)
    plans = _steadied(problem, best, allowance) if allowance else best.plans
    if is_main and not usual:
        usual = baselines(network, network.by_project(network.ledger.cash, network.all, plans).sum(axis=0))
    return Outcome(problem, network.allowed, best, plans, allowance, usual, others)
