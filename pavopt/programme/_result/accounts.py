"""Where a programme's money comes from and where it goes: by fund, by group, under each limit, and to bundling."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pavopt._core.arrays import Array
from pavopt.condition.network import POOR
from pavopt.programme._result.figures import Programme
from pavopt.programme._scenario.optimising import Outcome
from pavopt.programme._scenario.rules.limits import is_counted

_BLANK = "(blank)"


def _by_year(programme: Programme, cash: Array) -> Array:
    """`cash` is by work."""
    return np.bincount(programme.works.year, cash, programme.scenario.rules.basis.years).astype(float)


def funds(outcome: Outcome, programme: Programme) -> Iterator[dict[str, Any]]:
    """`marginal` is what one more unit in each year would add to the objective, or take from the present value."""
    offers, worth = programme.scenario.forecast.reading.config.treatments, outcome.alternatives.of_funds
    for number, fund in enumerate(programme.scenario.rules.funds):
        yield {
            "name": fund.name,
            "where": fund.where,
            "treatments": fund.treatments and [offers[treatment].name for treatment in fund.treatments],
            "budget": fund.budget,
            "spent": _by_year(programme, programme.works.paid[:, number]),
            "marginal": None if worth is None else worth[number],
        }


def groups(programme: Programme) -> Iterator[dict[str, Any]]:
    """`today` and `end` are the group's own mean of the measure. Sections with a blank are a group too."""
    scenario, works = programme.scenario, programme.works
    forecast, last = scenario.forecast, scenario.rules.basis.years
    if not (header := forecast.reading.config.shown.group):
        return
    named = forecast.reading.groups_by(header, "programme.group")
    group = named.of[forecast.projects.position]

    def mean(values: Array, is_member: Array) -> float | None:
        weights = scenario.shares[is_member]
        return float(weights @ values[is_member] / weights.sum()) if weights.any() else None

    for number, name in [*enumerate(named.names), (-1, _BLANK)]:
        if not (is_member := group == number).any():
            continue
        spent = _by_year(programme, works.cash * is_member[works.section])
        measured = programme.by_measure[scenario.measure]
        poor = programme.by_measure.get(POOR)
        yield {
            "name": name,
            "cash": spent.sum(),
            "today": mean(measured[:, 0], is_member),
            "end": mean(measured[:, last], is_member),
            "poor_today": None if poor is None else mean(poor[:, 0], is_member),
            "poor_end": None if poor is None else mean(poor[:, last], is_member),
            "sections": is_member.sum(),
            "quantity": forecast.quantity[is_member].sum(),
            "spent": spent,
        }


def limits(programme: Programme) -> Iterator[dict[str, Any]]:
    """What each was, and what its works get."""
    scenario, works = programme.scenario, programme.works
    offers = scenario.forecast.reading.config.treatments
    for limit, parts in zip(scenario.rules.limits, scenario.limited, strict=True):
        names = limit.treatments and ", ".join(offers[number].name for number in limit.treatments)
        cash = works.cash * is_counted(limit, len(offers))[works.treatment]
        for number, group in enumerate(parts.names):
            spent = _by_year(programme, cash * (parts.of[works.section] == number))
            yield {"where": limit.where, "treatment": names, "group": group, limit.side: limit.cash, "spent": spent}


def _as_jobs(outcome: Outcome) -> dict[str, Any]:
    """A *job* is one treatment of one project in one year."""
    network, plans = outcome.network, outcome.best.plans
    scenario, menu = network.scenario, network.menu
    mobilisation = np.array([offer.mobilisation for offer in scenario.forecast.reading.config.treatments])
    jobs = np.bincount(plans, minlength=menu.size) @ menu.has_slot
    return {
        "feasible": not outcome.best.excess.any(),
        "objective": scenario.measure.sense * network.merit(network.all, plans).sum(),
        "present_value": network.by_project(network.ledger.present_value, network.all, plans).sum(),
        "jobs": jobs.sum(),
        "mobilisation": jobs @ np.outer(scenario.rules.inflated, mobilisation).ravel(),
    }


def bundling(outcome: Outcome, by_block: Outcome | None) -> dict[str, Any] | None:
    """The best programme in bundles, beside the best in which each block is a project and pays its own mobilisation."""
    return by_block and {"bundled": _as_jobs(outcome), "by_block": _as_jobs(by_block)}
