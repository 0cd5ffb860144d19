"""programme.xlsx: the works by year, the projects, the funds, the groups and the scenarios."""

from collections.abc import Sequence
from typing import Any

from pavopt._core.workbooks import Column, Sheet, workbook
from pavopt.report._programme import projects
from pavopt.report._programme.stored import (
    Found,
    heading,
    is_rating,
    money_step,
    name_of,
    places,
    planned_years,
    programmes,
    value_of,
)

_MONEY, _WHOLE, _FIGURE, _SHARE, _SMALL = "#,##0", "0", "#,##0.00", "0.0%", "0.00E+00"


def _of(rows: Sequence[Found], key: str, number_format: str | None = None) -> Column:
    return Column([row.get(key) for row in rows], number_format)


def _payments(found: Found, paid: Sequence[dict[str, float]]) -> Sheet:
    return {f"Paid by {fund['name']}": _of(paid, fund["name"], _MONEY) for fund in found["funds"]}


def _format_of(found: Found, measure: str) -> str:
    return _FIGURE if is_rating(found, measure) else _SHARE


def _works(found: Found) -> Sheet:
    works, own_places = found["works"], places(found, found)
    sheet = {"Year": _of(works, "year", _WHOLE), "Project": _of(works, "project"), "Section": _of(works, "id")}
    if any(work.get("piece") for work in works):
        sheet["Piece"] = _of(works, "piece", _WHOLE)
    figures = {
        "Treatment": _of(works, "treatment"),
        "Quantity": _of(works, "quantity", _FIGURE),
        "Cost": _of(works, "cost", _MONEY),
        **_payments(found, [work["funds"] for work in works]),
        "Committed": Column(["yes" if work["committed"] else None for work in works]),
    }
    for name in (name for name in found["measures"] if is_rating(found, name)):
        key = f"{name} before" if works and f"{name} before" in works[0] else name
        figures[f"{name_of(name)} before"] = _of(works, key, _FIGURE)
    figures["Benefit"] = _of(works, "benefit", _SMALL)
    if found["changes"]:
        figures["Change"] = _of(works, "change")

    taken = {header.casefold() for header in (*sheet, *figures)}
    for header in dict.fromkeys([*projects.label_headers(found), *filter(None, [found["rules"]["group"]])]):
        cells = found["inventory"]["columns"][header]
        sheet[f"Inventory {header}" if header.casefold() in taken else header] = Column([cells[i] for i in own_places])
    return sheet | figures


def _projects(found: Found) -> Sheet:
    jobs, ids, labels = projects.jobs(found), found["inventory"]["ids"], projects.labels(found)
    return {
        "Year": Column([job.year for job in jobs], _WHOLE),
        "Project": Column([job.project for job in jobs]),
        "Treatment": Column([job.treatment for job in jobs]),
        "Sections": Column([len(job.places) for job in jobs], _WHOLE),
        "Quantity": Column([job.quantity for job in jobs], _FIGURE),
        "Cost": Column([job.cost for job in jobs], _MONEY),
        **_payments(found, [job.funds for job in jobs]),
        "Where": Column([projects.sections_of(job, ids, labels) for job in jobs]),
    }


def _funds(found: Found) -> Sheet:
    """With no funds, the one budget stands for one."""
    years, step = planned_years(found), money_step(found)
    only: Found = {"name": "All", "budget": [one["budget"] for one in years], "spent": [one["spent"] for one in years]}
    only["marginal"] = found["marginal"] if found["goal"] == "budget" else None
    rows: list[dict[str, Any]] = [
        {"name": fund["name"], "year": year["year"], "budget": fund["budget"][i], "spent": fund["spent"][i]}
        | {"worth": step * fund["marginal"][i] if fund["marginal"] else None}
        for fund in found["funds"] or [only]
        for i, year in enumerate(years)
    ]
    worth = f"What {step:,} more would {'add to the mean' if found['goal'] == 'budget' else 'save'}"
    return {
        "Fund": _of(rows, "name"),
        "Year": _of(rows, "year", _WHOLE),
        "Budget": _of(rows, "budget", _MONEY),
        "Spent": _of(rows, "spent", _MONEY),
        worth: _of(rows, "worth", _SMALL),
    }


def _groups(found: Found) -> Sheet:
    groups, measure = found["groups"], found["measure"]
    sheet = {
        "Group": _of(groups, "name"),
        "Sections": _of(groups, "sections", _WHOLE),
        "Quantity": _of(groups, "quantity", _FIGURE),
        f"{heading(found, measure)} today": _of(groups, "today", _format_of(found, measure)),
        f"{heading(found, measure)} at the end": _of(groups, "end", _format_of(found, measure)),
        "Cash": _of(groups, "cash", _MONEY),
    }
    for i, year in enumerate(planned_years(found)):
        sheet[f"Cash in {year['year']}"] = Column([group["spent"][i] for group in groups], _MONEY)
    return sheet


def _scenarios(found: Found) -> Sheet:
    named = [(name, own, year) for name, own in programmes(found).items() for year in planned_years(own)]
    years = [year for _, _, year in named]
    sheet = {
        "Scenario": Column([name for name, _, _ in named]),
        "Year": _of(years, "year", _WHOLE),
        "Budget": _of(years, "budget", _MONEY),
        "Spent": _of(years, "spent", _MONEY),
    }
    for measure in found["measures"]:
        values = [value_of(year, measure) for year in years]
        sheet[heading(found, measure)] = Column(values, _format_of(found, measure))
    sheet["Backlog"] = _of(years, "backlog", _MONEY)
    return sheet | {"Keeps its rules": Column(["yes" if own["feasible"] else "no" for _, own, _ in named])}


def workbook_of(found: Found) -> bytes:
    """It may travel without the page, so it has the warnings too."""
    sheets = {"Works": _works(found), "Projects": _projects(found), "Funds": _funds(found)}
    if found["groups"]:
        sheets["Groups"] = _groups(found)
    sheets["Scenarios"] = _scenarios(found)
    if found["warnings"]:
        sheets["Warnings"] = {"Warning": Column(found["warnings"])}
    return workbook(sheets)
