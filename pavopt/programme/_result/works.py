"""The list of works with their reasons, why each other section has none, and what became of the adopted list."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt.condition.network import SOUND, Measure
from pavopt.programme._scenario.allowed import NO_EFFECT
from pavopt.programme._scenario.optimising import Outcome
from pavopt.programme._scenario.previous import Previous
from pavopt.programme._scenario.purses import Purses
from pavopt.programme._scenario.scenario import Scenario

CHANGES = ("kept", "moved", "dropped", "added")
REASONS = (
    "",
    "not eligible",
    "no benefit",
    "too large for any year",
    "outbid",
    "not needed for the targets",
    "no fund may pay",
    "not on the list",
)


class Works(NamedTuple):
    """Each array has a value for each work: by year and treatment, and then in the inventory's order."""

    section: Array
    year: Array  # of the programme
    treatment: Array
    cash: Array
    is_committed: Array
    moment: Array  # just before it
    before: dict[str, Array]  # each rating's median then, and R
    gain: Array  # in its section's own mean of the measure; positive where that gets better
    benefit: Array  # what the objective would lose without it
    paid: Array  # (works, funds)


class Changes(NamedTuple):
    cash: dict[str, float]  # by kind of change
    of_works: Array  # "kept", "moved" or "added"
    adopted_year: Array  # by work, of the programme; −1 for one that is added
    dropped: Array  # their places in the previous list


def works_of(outcome: Outcome) -> Works:
    network, plans = outcome.network, outcome.of_sections
    forecast, measure, menu = network.scenario.forecast, network.scenario.measure, network.menu
    section, place = np.nonzero(menu.slots[plans] >= 0)
    order = np.lexsort([forecast.projects.position[section], menu.slots[plans[section], place]])
    section, place, plan = section[order], place[order], plans[section[order]]
    year, treatment = np.divmod(menu.slots[plan, place], len(menu.is_overlay))
    moment = forecast.prospects.moments[plan, year]
    asked = {one.rating: Measure("median", one.rating) for one in forecast.measures if one.rating}
    asked |= {"reliability": SOUND} if SOUND in forecast.measures else {}
    before = {name: forecast.prospects.at(one, moment, section) for name, one in asked.items()}
    gain = measure.sense * (
        network.mean[plan, section].astype(float) - network.mean[menu.without[plan, place], section]
    )
    cash, is_let = network.ledger.cash_of(section, year, treatment), forecast.committed.is_let[section, year]
    benefit = network.scenario.shares[section] * gain
    paid = np.empty((len(cash), 0))
    if purses := network.scenario.purses:
        by_project = np.lexsort([section, year])  # so that a project's works mostly have one payer
        paid = np.empty((len(cash), len(purses.names)))
        paid[by_project] = purses.who_pays(*(column[by_project] for column in (section, year, treatment, cash)))
    return Works(section, year, treatment, cash, is_let, moment, before, gain, benefit, paid)


def _is_unfunded(scenario: Scenario) -> Array:
    """(treatments, projects): whether it has a section on which no fund may pay for that."""
    forecast = scenario.forecast
    if (purses := scenario.purses) is None:
        return np.zeros((len(forecast.menu.is_overlay), forecast.projects.count), bool)
    return forecast.projects.any(purses.payers[purses.part].T == 0)


def reasons_of(outcome: Outcome) -> Array:
    """By section: its place among `REASONS`."""
    network = outcome.network
    scenario, idle = network.scenario, np.flatnonzero(outcome.plans == 0)
    reasons = np.zeros(len(outcome.plans), int)
    if scenario.rules.basis.works:
        reasons[idle] = REASONS.index("not on the list")
        return network.projects.spread(reasons)

    least = network.merit(idle, np.zeros_like(idle))
    least += NO_EFFECT * np.maximum(abs(least), network.projects.total(scenario.shares)[idle])
    has_weight = network.projects.total(scenario.shares)[idle] > 0
    helps, is_funded, is_affordable = np.zeros((3, len(idle)), bool)
    is_unfunded = _is_unfunded(scenario)[:, idle]
    for plan, works in enumerate(network.menu.plans[1:], 1):
        is_better = outcome.useful[plan, idle] & ((network.merit(idle, np.array(plan)) > least) | ~has_weight)
        helps |= is_better
        is_funded |= is_better & ~is_unfunded[[treatment for _, treatment in works]].any(axis=0)
        is_affordable |= is_better & network.allowed[plan, idle]
    tests = {
        "not eligible": ~scenario.forecast.eligible[1:, idle].any(axis=0),
        "no benefit": ~(helps & has_weight),
        "no fund may pay": ~is_funded,
        "too large for any year": ~is_affordable,
    }
    otherwise = "not needed for the targets" if scenario.rules.seeks_least_cost else "outbid"
    reasons[idle] = np.select(list(tests.values()), list(map(REASONS.index, tests)), REASONS.index(otherwise))
    return network.projects.spread(reasons)


def changes_of(previous: Previous, works: Works) -> Changes:
    """A work is moved if its section has the same treatment in another year. Another treatment is a new work."""
    waiting = defaultdict[tuple[int, int], list[int]](list)
    for place, key in enumerate(zip(previous.section.tolist(), previous.treatment.tolist(), strict=True)):
        waiting[key].append(place)
    years, adopted = previous.year.tolist(), np.full(len(works.year), -1)
    listed = list(enumerate(zip(works.section.tolist(), works.treatment.tolist(), works.year.tolist(), strict=True)))
    for is_exact in (True, False):
        for i, (section, treatment, year) in listed:
            if adopted[i] < 0 and (places := waiting.get((section, treatment))):
                nearest = min(places, key=lambda place: abs(years[place] - year))
                if years[nearest] == year or not is_exact:
                    adopted[i] = years[nearest]
                    places.remove(nearest)
    of_works = np.select([adopted == works.year, adopted >= 0], ["kept", "moved"], "added")
    dropped = np.sort([place for places in waiting.values() for place in places]).astype(int)
    cash = {kind: float(works.cash[of_works == kind].sum()) for kind in CHANGES}
    return Changes(cash | {"dropped": float(previous.cash[dropped].sum())}, of_works, adopted, dropped)


def significant(values: Array, digits: int = 5) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        scale = 10.0 ** np.nan_to_num(digits - 1 - np.floor(np.log10(abs(values))), posinf=0).clip(0, 22)
    return np.asarray(np.round(values * scale) / scale)


def _payers(works: Works, purses: Purses | None) -> Array:
    """For each work: the cash from each fund that pays any."""
    payers = np.empty(len(works.cash), dtype=object)
    if purses is None:
        payers[:] = [{} for _ in payers]
    else:
        names = purses.names
        payers[:] = [{name: x for name, x in zip(names, row, strict=True) if x} for row in works.paid.tolist()]
    return payers


def as_rows(outcome: Outcome, works: Works, changes: Changes | None) -> list[dict[str, Any]]:
    """As programme.json holds them."""
    forecast = outcome.network.scenario.forecast
    reading, position = forecast.reading, forecast.projects.position[works.section]
    first_year, pieces = reading.basis.first_year, reading.pieces[position]
    columns = {
        "id": reading.ids[position],
        "year": first_year + works.year,
        "treatment": np.array([one.name for one in reading.config.treatments], dtype=object)[works.treatment],
        "cost": works.cash,
        "quantity": forecast.quantity[works.section],
        "committed": works.is_committed,
    }
    if reading.pieces.any():
        columns["piece"] = np.where(pieces > 0, pieces, None)  # type: ignore[call-overload]
    per_cost = significant(works.benefit / np.where(works.cash > 0, works.cash, 1))
    reasons = {"benefit": significant(works.benefit), "benefit_per_cost": np.where(works.cash > 0, per_cost, None)}  # type: ignore[call-overload]
    if changes:
        adopted = np.where(changes.adopted_year >= 0, first_year + changes.adopted_year, None)  # type: ignore[call-overload]
        reasons |= {"change": changes.of_works, "adopted_year": adopted}
    reasons["row"] = reading.table.rows[position]
    reasons["project"] = forecast.projects.spread(forecast.projects.names)[works.section]
    reasons["funds"] = _payers(works, outcome.network.scenario.purses)
    for name, values in works.before.items():
        columns[f"{name} before" if name in columns or name in reasons else name] = significant(values.round(6))
    columns |= reasons
    return [dict(zip(columns, row, strict=True)) for row in zip(*(x.tolist() for x in columns.values()), strict=True)]
