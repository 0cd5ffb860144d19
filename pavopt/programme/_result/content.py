"""The whole third step: programme.json's content, and the files that cannot be drawn from it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.csv_files import csv_file
from pavopt._core.errors import brief, row_list
from pavopt._core.files import plain
from pavopt._core.version import VERSION
from pavopt.condition.network import SOUND, Measure
from pavopt.programme._forecast.forecast import Forecast
from pavopt.programme._forecast.runner import Runner
from pavopt.programme._result import accounts, advice, layers, sheets, streets
from pavopt.programme._result.check import Check, check
from pavopt.programme._result.figures import Programme, backlog_treatment, programme_of
from pavopt.programme._result.works import REASONS, as_rows
from pavopt.programme._scenario.optimising import Outcome
from pavopt.tables.shapes import wkt_column

_MOST_NAMED = 12  # of the rules that an own list breaks; its `broken` has them all


class Written(NamedTuple):
    """One scenario as programme.json holds it, and its warnings."""

    content: dict[str, Any]
    warnings: list[str]


def _dropped(programme: Programme) -> list[dict[str, Any]]:
    previous, first_year = programme.scenario.previous, programme.scenario.rules.basis.first_year
    if not (previous and programme.changes):
        return []
    own = programme.changes.dropped
    rows = zip(
        *(x[own].tolist() for x in (previous.id, first_year + previous.year, previous.name, previous.cash)), strict=True
    )
    return [dict(zip(("id", "year", "treatment", "cost"), row, strict=True)) for row in rows]


def _written(outcome: Outcome, programme: Programme) -> Written:
    counts = np.bincount(programme.reasons, minlength=len(REASONS)).tolist()
    content = plain(programme.figures) | {
        "reasons": dict(zip(REASONS[1:], counts[1:], strict=True)),
        "works": as_rows(outcome, programme.works, programme.changes),
        "dropped": _dropped(programme),
        "streets": streets.forecasts_for_the_page(programme),
        "funds": plain(list(accounts.funds(outcome, programme))),
        "groups": plain(list(accounts.groups(programme))),
    }
    broken = [one.message for one in programme.figures.broken]
    return Written(content, [*broken, *advice.of_gap(programme.figures), *advice.of_funds(programme.scenario)])


def scenario_written(name: str, outcome: Outcome) -> Written:
    content, warnings = _written(outcome, programme_of(outcome))
    broken = content["broken"]
    if len(broken) > 1:  # one for each year would bury the rest
        by_rule = {one["message"].partition(": ")[0]: one["message"] for one in reversed(broken)}
        *named, last = list(reversed(by_rule.values()))[:_MOST_NAMED] if content["is_own_list"] else warnings[:1]
        warnings = [*named, f"{last} It breaks {len(broken):,} rules in all.", *warnings[len(broken) :]]
    return Written(content, [f"In the scenario {brief(name)}: {warning}" for warning in warnings])


def _measure(forecast: Forecast, measure: Measure) -> dict[str, Any]:
    """For the report: how to speak of it."""
    scales = (scale for family in forecast.prospects.families for scale in family.law.scales())
    terms = next((scale.terms for scale in scales if scale.name == measure.rating), {})
    return {"is_rating": bool(measure.rating), "sense": measure.sense, **terms}


def _terms(outcome: Outcome, programme: Programme) -> dict[str, Any]:
    """What was asked, for the report to repeat."""
    scenario = programme.scenario
    forecast, rules, basis = scenario.forecast, scenario.rules, scenario.rules.basis
    config, quantity = forecast.reading.config, forecast.quantity.sum()
    treatments = config.treatments
    bundle = basis.bundle and basis.bundle._replace(street=forecast.reading.table.heading(basis.bundle.street).text)
    backlog = backlog_treatment(scenario)
    return {
        "rules": {key: getattr(basis, key) for key in ("years", "most", "min_gap", "project", "when")}
        | {"label": config.shown.label, "group": config.shown.group, "bundle": bundle and bundle._asdict()}
        | {key: getattr(rules, key) for key in ("inflation", "carry_over", "weight", "carbon")}
        | {"backlog": None if backlog is None else treatments[backlog].name},
        "limits": list(accounts.limits(programme)),
        "treatments": [
            {key: getattr(one, key) for key in ("name", "where", "when", "min_age", "mobilisation")} | {"price": price}
            for one, price in zip(treatments, forecast.prices.sum(axis=0) / quantity, strict=True)
        ],
        "network": {
            "sections": len(forecast.cost),
            "projects": len(outcome.plans),
            "quantity": quantity,
            "plans": forecast.menu.size,
        },
        "measures": {measure.name: _measure(forecast, measure) for measure in forecast.measures},
        "assumptions": list(dict.fromkeys(family.law.advice.assumption() for family in forecast.prospects.families)),
        "study": forecast.studies[0].settings | {"is_asphalt": forecast.worked[0].is_asphalt},
    }


def _comparisons(outcome: Outcome) -> dict[str, Any]:
    """With the rules of thumb, and with other budgets or reliabilities."""
    scenario, (values, are_split, marginal, _) = outcome.network.scenario, outcome.alternatives
    forecast, rules, curves = scenario.forecast, scenario.rules, {}
    for name, plans in outcome.baselines.items():
        own = forecast.prospects.along(scenario.measure, forecast.sections, forecast.projects.spread(plans))
        curves[name] = scenario.shares @ own[:, 1:]
    if rules.reliability:
        unsound = 1 - np.mean(rules.reliability)
        others = [{"reliability": 1 - factor * unsound, "present_value": -value} for factor, value in values.items()]
    else:
        total, sense = sum(rules.budget or ()), scenario.measure.sense
        others = [{"factor": x, "budget": x * total, "objective": sense * value} for x, value in values.items()]
    return {
        "baselines": {name: curve[: scenario.aim_years].mean() for name, curve in curves.items()},
        "baseline_years": curves,
        "alternatives": others,
        "alternatives_are_split": are_split,
        "marginal": marginal,
    }


def _checked(programme: Programme, checked: Check) -> dict[str, Any]:
    ((objective, low, high), *years), measure = checked.figures.tolist(), programme.scenario.measure
    keys = "reliability" if measure == SOUND else "value", "low", "high"
    by_year = [dict(zip(keys, one, strict=True)) for one in years]
    return {"objective": objective, "low": low, "high": high, "samples": checked.samples, "years": by_year}


def _failing(programme: Programme) -> list[dict[str, Any]]:
    """The sections that fail and get no overlay: the soonest first, and then the weightiest."""
    forecast, years = programme.scenario.forecast, sheets.failing_years(programme)
    has_failed = programme.by_measure[SOUND][:, 0] == 0 if SOUND in programme.by_measure else np.zeros(len(years), bool)
    order = np.lexsort([-programme.scenario.shares, ~has_failed, years])
    columns = forecast.ids, forecast.reading.basis.first_year + years, has_failed, forecast.quantity
    rows = zip(*(column[order[years[order] >= 0]].tolist() for column in columns), strict=True)
    return [dict(zip(("id", "year", "failed_now", "quantity"), row, strict=True)) for row in rows]


def _inventory(forecast: Forecast, lines: streets.Lines | None) -> dict[str, Any]:
    """Its cells as they were written, from which works.csv takes its own."""
    table, shapes = forecast.reading.table, wkt_column(forecast.reading.table)
    columns = dict[str, list[str]]()
    for number, (heading, cells) in enumerate(zip(table.headings, table.cells, strict=True), 1):
        if heading.text != shapes:
            columns[f"{heading.text} ({number})" if heading.text in columns else heading.text] = cells.text()
    ids, rows = forecast.reading.ids.tolist(), table.rows.tolist()
    return {"rows": rows, "ids": ids, "columns": columns, "lines": lines and lines.for_the_page()}


def _warnings(programme: Programme, checked: Check) -> list[str]:
    forecast = programme.scenario.forecast
    return [
        *forecast.reading.config.doubts,
        *advice.of_check(programme, checked),
        *advice.of_model(forecast),
        *advice.of_laws(programme),
        *advice.of_projects(programme),
        *advice.of_works(programme),
    ]


def _row_warnings(forecast: Forecast, notes: Sequence[Sequence[str]]) -> list[str]:
    """Those about rows and cells, which are for whoever keeps the inventory. `notes` are by section."""
    reading = forecast.reading
    invalid = [reading.ids[position] or f"row {reading.table.rows[position]}" for position in sorted(reading.faults)]
    left_out = f"{row_list(invalid, 10, 'invalid row')} left out of every total. sections.csv gives each reason."
    warnings = [*[left_out] * bool(invalid), *reading.config.notes, *advice.of_readings(forecast)]
    return list(dict.fromkeys([*warnings, *advice.by_message(forecast.ids, notes)]))


def main_written(
    outcome: Outcome, by_block: Outcome | None, runner: Runner
) -> tuple[Written, Written, dict[str, str | bytes]]:
    """The main programme as any scenario has it; what only it has; and the files that the page cannot draw."""
    programme = programme_of(outcome)
    forecast, written = programme.scenario.forecast, _written(outcome, programme)
    reading, checked = forecast.reading, check(programme.scenario, programme.plans, runner)
    of_studies = (forecast.worked[study].warnings for study in forecast.prospects.study.tolist())
    notes = [one + other for one, other in zip(of_studies, checked.notes, strict=True)]
    columns: dict[str, Array] = sheets.section_columns(programme, notes)
    lines, faults = streets.Lines.of(reading.shapes), sorted(reading.faults.items())

    content = plain({"check": _checked(programme, checked), **_comparisons(outcome), **_terms(outcome, programme)})
    content |= {
        "bundling": plain(accounts.bundling(outcome, by_block)),
        "left_out": [{"row": int(reading.table.rows[i]), "id": reading.ids[i], "reason": why} for i, why in faults],
        "row_warnings": _row_warnings(forecast, notes),
        "backlog": _failing(programme),
        "map": lines and lines.by_label(streets.first_works(columns)),
        "inventory": _inventory(forecast, lines),
        "version": VERSION,
    }
    files = {"sections.csv": csv_file(columns), **layers.map_files(columns, written.content["works"], reading)}
    return written, Written(content, [*_warnings(programme, checked), *content["row_warnings"]]), files
