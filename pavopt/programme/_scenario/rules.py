"""Each kind of rule, as linear rows. A row counts some works' cash, or all the carbon, or one measure in one year."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief
from pavopt.programme._config import Rules
from pavopt.programme._scenario.scenario import Scenario

MOST_RULES = 300


class Rule(NamedTuple):
    kind: str  # "budget", "least", "most", "carbon", "reliability" or "target"
    name: str  # for messages
    year: int | None  # of the programme, from 0; None for all of them together
    amount: float
    sign: int  # −1 for a floor
    firmness: float  # where the rules cannot all hold, those with the least of this give way
    works: Array | None = None  # (years, treatments): those whose cash it counts
    part: int = -1  # its place among the limits, or among the aims


def _works(scenario: Scenario, years: slice | int, treatment: int | None = None) -> Array:
    is_counted = np.zeros((scenario.rules.basis.years, scenario.forecast.cost.shape[1]), bool)
    is_counted[years, slice(None) if treatment is None else treatment] = True
    return is_counted


def budget_rules(scenario: Scenario) -> Iterator[Rule]:
    """With carry_over, each year's is on the running total."""
    budget = scenario.rules.budget or []
    for year in range(len(budget)):
        years = slice(0 if scenario.rules.carry_over else year, year + 1)
        yield Rule("budget", "programme.budget", year, sum(budget[years]), 1, 30, _works(scenario, years))


def limit_rules(scenario: Scenario) -> Iterator[Rule]:
    treatments = scenario.forecast.reading.config.treatments
    for number, (where, treatment, side, cash) in enumerate(scenario.rules.limits):
        about = [brief(text) for text in (None if treatment is None else treatments[treatment].name, where) if text]
        name = f"programme.limits ({', '.join(about) or 'all works'})"
        sign, firmness = (-1, 1) if side == "least" else (1, 10)
        for year, amount in enumerate(cash) if isinstance(cash, list) else [(None, cash)]:
            works = _works(scenario, slice(None) if year is None else year, treatment)
            yield Rule(side, name, year, amount, sign, firmness, works, number)


def carbon_rules(scenario: Scenario) -> Iterator[Rule]:
    if scenario.rules.carbon is not None:
        yield Rule("carbon", "programme.carbon", None, scenario.rules.carbon, 1, 10)


def target_rules(scenario: Scenario) -> Iterator[Rule]:
    for number, aim in enumerate(scenario.aims):
        for year, level in aim.levels.items():
            yield Rule(aim.kind, aim.key, year, level, aim.sign, 1, part=number)


def check_count(rules: Rules) -> None:
    count = len(rules.budget or ()) + len(rules.reliability or ()) + (rules.carbon is not None)
    count += sum(np.size(limit.cash) for limit in rules.limits) + sum(len(target.levels) for target in rules.targets)
    if count > MOST_RULES:
        raise InputError(
            f"There are {count:,} rules, counting one for each year of a list, and the limit is {MOST_RULES}."
        )
