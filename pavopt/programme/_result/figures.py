"""One scenario's programme in figures. The dataclasses' fields are keys of programme.json."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt.condition.network import GOOD, POOR, SOUND, Measure
from pavopt.programme._result.chances import outcomes
from pavopt.programme._result.works import Changes, Works, changes_of, reasons_of, works_of
from pavopt.programme._scenario.optimising import Outcome
from pavopt.programme._scenario.scenario import Aim, Scenario


@dataclass(frozen=True)
class State:
    """The network today, or at a year's end. What its laws do not give is None."""

    reliability: float | None
    ratings: dict[str, float]
    good: float | None
    fair: float | None
    poor: float | None
    backlog: float | None
    bands: dict[str, list[float]]  # by measure: the ends of its 80% band


@dataclass(frozen=True)
class Year(State):
    year: int
    budget: float | None
    spent: float
    target: float | None  # of `programme.reliability`


@dataclass(frozen=True)
class TargetMet:
    measure: str
    where: str | None
    side: str
    years: list[int]
    levels: list[float]
    values: list[float]  # as forecast
    chance: list[float]
    group: str | None


@dataclass(frozen=True)
class Broken:
    rule: str
    year: int | None
    short: float
    message: str


@dataclass(frozen=True)
class Steadiness:
    """In the objective's unit, or for the least cost in present value."""

    steady: float
    allowance: float
    given_up: float


@dataclass(frozen=True)
class Figures:
    feasible: bool
    goal: str  # "budget", "reliability" or "targets"
    is_own_list: bool
    measure: str
    objective: float
    objective_years: int  # that it is the mean over
    bound: float | None
    gap: float | None
    present_value: float
    carbon: float
    programme_years: int
    today: State
    years: list[Year]
    targets: list[TargetMet]
    broken: list[Broken]
    is_impossible: bool
    is_bunched_at_the_end: bool
    changes: dict[str, float] | None
    steadiness: Steadiness | None


class Programme(NamedTuple):
    """A scenario's result. Arrays are by section."""

    scenario: Scenario
    plans: Array
    figures: Figures
    works: Works
    changes: Changes | None
    reasons: Array
    by_measure: dict[Measure, Array]  # (sections, 1 + horizon)


def backlog_treatment(scenario: Scenario) -> int | None:
    """As named, or else the dearest overlay."""
    forecast = scenario.forecast
    if SOUND not in forecast.measures:
        return None
    if scenario.rules.backlog is not None or not any(forecast.menu.is_overlay):
        return scenario.rules.backlog
    return int(np.where(forecast.menu.is_overlay, forecast.prices.sum(axis=0), -1).argmax())


def _states(scenario: Scenario, plans: Array, by_measure: dict[Measure, Array]) -> list[dict[str, Any]]:
    """The fields of `State`, today and at each year's end."""
    forecast, count = scenario.forecast, scenario.forecast.prospects.horizon + 1
    means = {measure: scenario.shares @ values for measure, values in by_measure.items()}
    sound, good, poor = (means[one].clip(0, 1) if one in means else [None] * count for one in (SOUND, GOOD, POOR))
    fair = (1 - means[GOOD] - means[POOR]).clip(0, 1) if GOOD in means else good
    backlog: Any = [None] * count
    if (treatment := backlog_treatment(scenario)) is not None:
        inflated = (1 + scenario.rules.inflation) ** np.maximum(np.arange(count) - 1, 0)
        backlog = forecast.prices[:, treatment] @ (1 - by_measure[SOUND]).clip(0, 1) * inflated
    bands = {
        measure.name: np.quantile(outcomes(forecast, measure, plans, scenario.shares, values), [0.1, 0.9], axis=1).T
        for measure, values in by_measure.items()
    }
    return [
        {
            "reliability": sound[i],
            "ratings": {measure.rating: values[i] for measure, values in means.items() if measure.rating},
            "good": good[i],
            "fair": fair[i],
            "poor": poor[i],
            "backlog": backlog[i],
            "bands": {name: ends[i] for name, ends in bands.items()},
        }
        for i in range(count)
    ]


def _targets(scenario: Scenario, aim: Aim, plans: Array, values: Array) -> Iterator[TargetMet]:
    """One for each group."""
    ends = np.array(aim.years) + 1
    years = scenario.rules.basis.first_year + ends - 1
    for group, (name, levels) in enumerate(zip(aim.parts.names, aim.levels, strict=True)):
        shares = aim.shares * (aim.parts.of == group)
        drawn = outcomes(scenario.forecast, aim.measure, plans, shares, values)[ends]
        chance = (aim.sign * (drawn - levels[:, None]) <= 1e-6 * np.maximum(abs(levels[:, None]), 1)).mean(axis=1)
        reached = (shares @ values)[ends]
        by_year = years.tolist(), levels.tolist(), reached.tolist(), chance.tolist()
        yield TargetMet(aim.measure.name, aim.where, aim.side, *by_year, name)


def _broken(outcome: Outcome) -> Iterator[Broken]:
    scenario = outcome.network.scenario
    for block, excesses in outcome.network.rulebook.each(outcome.best.excess):
        for row, excess in zip(block.rows, excesses.tolist(), strict=True):
            if excess:
                year = None if row.year is None else scenario.rules.basis.first_year + row.year
                yield Broken(block.kind, year, excess, block.breach(row, excess))
    for rule, sections, message in scenario.forecast.breaches:
        yield Broken(rule, None, sections, message)


def _years(scenario: Scenario, states: list[dict[str, Any]], cash: Array) -> list[Year]:
    rules = scenario.rules

    def in_year(values: Any, i: int, otherwise: float | None = None) -> Any:
        return values[i] if values is not None and i < rules.basis.years else otherwise

    return [
        Year(
            **state,
            year=rules.basis.first_year + i,
            budget=in_year(rules.budget, i),
            spent=in_year(cash, i, 0.0),
            target=in_year(rules.reliability, i),
        )
        for i, state in enumerate(states)
    ]


def programme_of(outcome: Outcome) -> Programme:
    network, best, plans = outcome.network, outcome.best, outcome.of_sections
    scenario, ledger = network.scenario, network.ledger
    forecast, rules, sections = scenario.forecast, scenario.rules, scenario.forecast.sections
    by_measure = {measure: forecast.prospects.along(measure, sections, plans) for measure in forecast.measures}
    today, *states = _states(scenario, plans, by_measure)
    works = works_of(outcome)
    changes = changes_of(scenario.previous, works) if scenario.previous else None

    objective = float((scenario.shares @ by_measure[scenario.measure][:, 1 : scenario.aim_years + 1]).mean())
    cash = ledger.cash(sections, plans).sum(axis=0)
    present_value = float(ledger.present_value(sections, plans).sum())
    broken = list(_broken(outcome))
    has_bound = not (broken or rules.basis.works)
    given_up = best.value - float(network.value(network.all, outcome.plans).sum())
    slack = best.bound - best.value + given_up  # the bound goes from the figure, so rounding keeps it on its side
    bound = present_value - slack if rules.seeks_least_cost else objective + scenario.measure.sense * slack
    figures = Figures(
        feasible=not broken,
        is_own_list=bool(rules.basis.works),
        goal="reliability" if rules.reliability else "targets" if rules.seeks_least_cost else "budget",
        measure=scenario.measure.name,
        objective=objective,
        objective_years=scenario.aim_years,
        bound=bound if has_bound else None,
        gap=(best.bound - best.value) / (abs(best.value) or 1) if has_bound else None,
        present_value=present_value,
        carbon=float(ledger.carbon_of(sections, plans).sum()),
        programme_years=rules.basis.years,
        today=State(**today),
        years=_years(scenario, states, cash),
        targets=[met for aim in scenario.aims for met in _targets(scenario, aim, plans, by_measure[aim.measure])],
        broken=broken,
        is_impossible=best.bound == -np.inf,
        is_bunched_at_the_end=bool(
            not (rules.budget or rules.basis.works) and len(cash) > 3 and cash[-1] > 2.5 * cash.mean()
        ),
        changes=changes and changes.cash,
        steadiness=changes and Steadiness(rules.steady, outcome.allowance, given_up),
    )
    return Programme(scenario, plans, figures, works, changes, reasons_of(outcome), by_measure)
