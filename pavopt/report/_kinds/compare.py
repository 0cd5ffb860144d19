"""Alternatives side by side, as a client would read them. Its parts are in `_comparison`."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from pavopt.report._comparison import plots, words
from pavopt.report._comparison.stored import MOST_PLOTTED, Found, by_year, moving_inputs, plotted, users_cost
from pavopt.report._page import Page, Part, Tables
from pavopt.report._protocol import Kind, file_names
from pavopt.report._words import Section
from pavopt.solving import Result


def _warnings(found: Found) -> Section:
    return Section("Warnings", [warning for warning in found["warnings"] if warning not in found["caveats"]])


def sections(found: Found) -> list[Section]:
    head = [Section("", [found["title"]]), Section("", words.lead(found)), _warnings(found)]
    of_rivals = [words.rates(found), words.deciding(found)] if found["lead"] else []
    return [*head, words.costs(found), words.plans(found), words.reliability(found), *of_rivals]


def _spending(found: Found) -> Part:
    lines = ["At today's prices, and not discounted. A payment whose year is uncertain is shared out by its chances."]
    if any(one["cost"].get("salvage") for one in plotted(found)):
        lines.append("The last year has the credit for an overlay's remaining life.")
    if any(one["cost"]["risk"] for one in plotted(found)):
        lines.append("A warranty's expected claims count as the agency's, as it pays for them in the bid.")
    payers = [payer for payer in ("agency", "user") if any(by_year(found, one, payer).any() for one in plotted(found))]
    drawn = {f"compare-{payer}": partial(plots.spending, found, payer) for payer in payers}
    return Section("Spending by year", lines), drawn


def _parts(found: Found) -> Iterator[Part]:
    costs = words.costs(found)
    if not found["best"]:
        yield from ((section, {}) for section in (_warnings(found), costs, words.plans(found)))
        return
    if len(found["ranking"]) > MOST_PLOTTED:
        costs = costs._replace(lines=[f"The plots show {MOST_PLOTTED} of the {len(found['ranking'])} that are ranked."])
    yield costs, {"compare-costs": partial(plots.present_values, found)}
    yield words.plans(found), {}
    yield _warnings(found), {}
    yield _spending(found)
    if any(one["cost_curve"][0] < one["cost_curve"][-1] for one in plotted(found)):
        line = "Curves that overlap may still have a sure order, as a price that they share moves them together."
        yield Section("The spread of the present value", [line]), {"compare-curves": partial(plots.curves, found)}
    if found["lead"]:
        yield words.rates(found), {"compare-rates": partial(plots.by_rate, found)}
    has_time = all(len(one["reliability"]["years"]) > 1 for one in plotted(found))
    yield words.reliability(found), {"compare-reliability": partial(plots.reliability, found)} if has_time else {}
    if found["lead"]:
        yield words.deciding(found), {"compare-inputs": partial(plots.tornado, found)} if moving_inputs(found) else {}
    yield words.grounds(found), {}
    yield words.spending_table(found), {}


def _row(alternative: Found) -> dict[str, Any]:
    row = {key: alternative[key] for key in ("name", "status", "reason", "cheapest")}
    if cost := alternative["cost"]:
        row |= {"cost.total": cost["total"], "cost.agency": cost["total"] - users_cost(alternative)}
        row |= {f"cost.{part}": value for part, value in cost.items()}
        row |= {f"cost_spread.{level}": alternative["cost_spread"][level] for level in ("p10", "p50", "p90")}
        row |= {"annual_cost": alternative["annual_cost"], "carbon": alternative["carbon"]}
        row |= {f"check.{key}": alternative["check"][key] for key in ("minimum", "never_failed")}
        row |= Result.plan_columns(alternative)
    return row


def _tables(found: Found) -> Tables:
    spending = [
        {"name": one["name"], "year": year, "agency": agency, "user": user}
        for one in found["alternatives"]
        if one["cost"]
        for year, (agency, user) in enumerate(
            zip(by_year(found, one, "agency"), by_year(found, one, "user"), strict=True)
        )
    ]
    return {"alternatives": list(map(_row, found["alternatives"])), "compare-spending": spending}


def page(found: Found) -> Page:
    title = found["title"] or "Life-cycle cost comparison"
    footer = f"pavopt {found['version']}"
    return Page(title, words.lead(found), list(_parts(found)), _tables(found), not found["feasible"], footer)


_PLOTS = [f"compare-{name}" for name in ("costs", "agency", "user", "curves", "rates", "reliability", "inputs")]
KIND = Kind(sections, page=page, files=file_names(_PLOTS, ["alternatives", "compare-spending"]))
