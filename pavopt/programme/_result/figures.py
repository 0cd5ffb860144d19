"""One scenario's programme in figures. The dataclasses' fields are keys of programme.json."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import year_name
from pavopt.condition.network import GOOD, POOR, SOUND, Measure
from pavopt.programme._result.chances import outcomes
from pavopt.programme._result.works import Changes, Works, changes_of, reasons_of, works_of
from pavopt.programme._scenario.optimising import Outcome
from pavopt.programme._scenario.rules import Rule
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
    measure: str
    objective: float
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
    return int(np.where(forecast.menu.is_overlay, forecast.cost.sum(axis=0), -1).argmax())


def _states(scenario: Scenario, plans: Array, by_measure: dict[Measure, Array]) -> list[dict[str, Any]]:
    """The fields of `State`, today and at each year's end."""
    forecast, count = scenario.forecast, scenario.forecast.prospects.horizon + 1
    means = {measure: scenario.shares @ values for measure, values in by_measure.items()}
    sound, good, poor = (means[one].clip(0, 1) if one in means else [None] * count for one in (SOUND, GOOD, POOR))
    fair = (1 - means[GOOD] - means[POOR]).clip(0, 1) if GOOD in means else good
    backlog: Any = [None] * count
    if (treatment := backlog_treatment(scenario)) is not None:
        inflated = (1 + scenario.rules.inflation) ** np.maximum(np.arange(count) - 1, 0)
        backlog = forecast.cost[:, treatment] @ (1 - by_measure[SOUND]).clip(0, 1) * inflated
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


def _target(scenario: Scenario, aim: Aim, plans: Array, values: Array) -> TargetMet:
    ends, levels = np.array(list(aim.levels)) + 1, np.array(list(aim.levels.values()))
    drawn = outcomes(scenario.forecast, aim.measure, plans, aim.shares, values)[ends]
    chance = (aim.sign * (drawn - levels[:, None]) <= 1e-6 * np.maximum(abs(levels[:, None]), 1)).mean(axis=1)
    years, reached = scenario.rules.basis.first_year + ends - 1, (aim.shares @ values)[ends]
    return TargetMet(aim.measure.name, aim.where, aim.side, *(x.tolist() for x in (years, levels, reached, chance)))


def _broken(scenario: Scenario, rule: Rule, excess: float) -> Broken:
    year = None if rule.year is None else scenario.rules.basis.first_year + rule.year
    when = "in all" if year is None else f"in {year_name(year)}"
    reached, side = rule.amount + rule.sign * excess, "over" if rule.sign > 0 else "short of"
    if rule.kind not in ("reliability", "target"):
        when = when.replace("in", "by the end of", 1) if rule.kind == "budget" and scenario.rules.carry_over else when
        words = f"the works come to {reached:,.0f} {when}, {excess:,.0f} {side} {rule.amount:,.0f}"
    elif (measure := scenario.aims[rule.part].measure).rating:
        words = f"{measure.name} is {reached:.4g} {when}, {excess:.3g} {side} {rule.amount:.4g}"
    else:
        name = "R" if rule.kind == "reliability" else f"the share that is {measure.name}"
        words = f"{name} is {reached:.2%} {when}, {100 * excess:.3g} points {side} {rule.amount:.2%}"
    return Broken(rule.kind, year, excess, f"{rule.name}: {words}.")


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

    objective = float((scenario.shares @ by_measure[scenario.measure][:, 1:]).mean())
    cash = ledger.cash(sections, plans).sum(axis=0)
    present_value = float(ledger.present_value(sections, plans).sum())
    is_feasible, given_up = not best.excess.any(), best.value - float(network.value(network.all, outcome.plans).sum())
    slack = (
        best.bound - best.value + given_up
    )  # the bound goes from the figure, so rounding cannot put it the wrong side
    bound = present_value - slack if rules.seeks_least_cost else objective + scenario.measure.sense * slack
    excesses = zip(network.rules, best.excess.tolist(), strict=True)
    figures = Figures(
        feasible=is_feasible,
        goal="reliability" if rules.reliability else "targets" if rules.seeks_least_cost else "budget",
        measure=scenario.measure.name,
        objective=objective,
        bound=bound if is_feasible else None,
        gap=(best.bound - best.value) / (abs(best.value) or 1) if is_feasible else None,
        present_value=present_value,
        carbon=float(ledger.carbon_of(sections, plans).sum()),
        programme_years=rules.basis.years,
        today=State(**today),
        years=_years(scenario, states, cash),
        targets=[_target(scenario, aim, plans, by_measure[aim.measure]) for aim in scenario.aims],
        broken=[_broken(scenario, rule, excess) for rule, excess in excesses if excess],
        is_impossible=best.bound == -np.inf,
        is_bunched_at_the_end=bool(not rules.budget and len(cash) > 3 and cash[-1] > 2.5 * cash.mean()),
        changes=changes and changes.cash,
        steadiness=changes and Steadiness(rules.steady, outcome.allowance, given_up),
    )
    return Programme(scenario, plans, figures, works, changes, reasons_of(outcome), by_measure)
