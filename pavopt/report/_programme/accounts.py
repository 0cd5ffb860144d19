"""The page's parts on who pays, who gets it, what is let first, and what bundling costs."""

from collections.abc import Iterator
from functools import partial

from pavopt._core.errors import plural
from pavopt.report._page import Part
from pavopt.report._programme import plots, projects
from pavopt.report._programme.stored import (
    Found,
    aim_span,
    cash,
    heading,
    is_rating,
    money_step,
    name_of,
    planned_years,
    programmes,
    span,
    spelt,
)
from pavopt.report._words import Section, listed, money, number

WORKS = "The works"
_FIRST_YEARS = 2  # whose projects the page has in full
_ACROSS = 2  # funds that a table has room for


def _terms(fund: Found) -> str:
    what = listed(fund["treatments"]) if fund["treatments"] else "any treatment"
    where = f", where {fund['where']}" if fund["where"] else ""
    return f"{fund['name']} may pay for {what}{where}."


def _fund_table(found: Found, funds: list[Found]) -> list[list[str]]:
    is_best = found["goal"] == "budget"
    scale = money_step(found) * (100 if is_best and not is_rating(found, found["measure"]) else 1)
    columns = {"Year": [str(year["year"]) for year in planned_years(found)]}
    for fund in funds:
        columns[f"{fund['name']}: budget"] = list(map(money, fund["budget"]))
        columns[f"{fund['name']}: spent"] = list(map(money, fund["spent"]))
        if fund["marginal"]:
            columns[f"{fund['name']}: {'gain' if is_best else 'saving'}"] = [
                number(scale * worth, 2) for worth in fund["marginal"]
            ]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def funds(found: Found) -> Iterator[Part]:
    lines = list(map(_terms, found["funds"]))
    if any(fund["marginal"] for fund in found["funds"]):
        measure, step = found["measure"], cash(found, money_step(found))
        what = f"{heading(found, measure).replace('Mean', 'mean').replace('Share', 'share')} over {aim_span(found)}"
        effect = f"The gain is how much {step} more in that fund and year would better the {what}"
        effect += "" if is_rating(found, measure) else ", in points"
        if found["goal"] != "budget":
            effect = f"The saving is what {step} more in that fund and year would take from the present value"
        lines.append(f"{effect}. It holds for small changes, and 0 means that the fund has more than it can use well.")
    for first in range(0, len(found["funds"]), _ACROSS):
        table = _fund_table(found, found["funds"][first : first + _ACROSS])
        if first:
            yield Section("Funds, continued", table=table), {}
        else:
            yield Section("Funds", lines, table), {"programme-funds": partial(plots.funds, found)}


def groups(found: Found) -> Section:
    if not (every := found["groups"]):
        return Section("Groups")
    measure, last = found["measure"], planned_years(found)[-1]["year"]
    quantity, total = (sum(group[key] for group in every) or 1 for key in ("quantity", "cash"))
    has_poor = every[0]["poor_end"] is not None and measure != "poor"
    header = [found["rules"]["group"], "Share of the roads", "Share of the cash", "Cash"]
    header += [f"{name_of(measure)} today", f"End of {last}", *["Poor today", f"End of {last}"] * has_poor]
    rows = [
        [
            group["name"],
            f"{group['quantity'] / quantity:.1%}",
            f"{group['cash'] / total:.1%}",
            money(group["cash"]),
            *(spelt(found, measure, group[key]) for key in ("today", "end")),
            *(spelt(found, "poor", group[key]) for key in ("poor_today", "poor_end") if has_poor),
        ]
        for group in every
    ]
    return Section(f"By {found['rules']['group']}", table=[header, *rows])


def _beside_blocks(found: Found, bundled: Found, apart: Found) -> str:
    if not (bundled["feasible"] and apart["feasible"]):
        return f"Block by block, {'the rules can be met' if apart['feasible'] else 'no programme met the rules'}."
    if found["goal"] == "budget":
        measure = found["measure"]
        ours, theirs = (spelt(found, measure, one["objective"]) for one in (bundled, apart))
        figures = f"{name_of(measure)} would average {theirs} over {aim_span(found)}, against {ours}"
    else:
        ours, theirs = (cash(found, one["present_value"]) for one in (bundled, apart))
        figures = f"the present value would be {theirs}, against {ours}"
    return f"Planned block by block, {figures}. That takes {apart['jobs']:,} jobs, against {bundled['jobs']:,}."


def bundling(found: Found) -> Section:
    if not found["bundling"]:
        return Section("What bundling costs")
    bundled, apart, network = found["bundling"]["bundled"], found["bundling"]["by_block"], found["network"]
    lines = [
        f"The {network['sections']:,} blocks are bundled into {network['projects']:,} projects. A job is one treatment "
        "of one project.",
        _beside_blocks(found, bundled, apart),
    ]
    if apart["mobilisation"]:
        lines.append(
            f"Those figures count the mobilisation of every job: {cash(found, apart['mobilisation'])} block by block, "
            f"and {cash(found, bundled['mobilisation'])} in bundles."
        )
    return Section("What bundling costs", lines)


def own_lists(found: Found) -> Iterator[Section]:
    """Each beside the main programme, with every rule that it breaks."""
    main_name, *_ = every = programmes(found)
    measure = found["measure"]

    def figures(scenario: Found) -> str:
        spent = sum(year["spent"] for year in planned_years(scenario))
        mean = spelt(found, scenario["measure"], scenario["objective"])
        return (
            f"spends {cash(found, spent)}, and {name_of(scenario['measure'])} averages {mean} over {aim_span(scenario)}"
        )

    for name, own in every.items():
        if not own["is_own_list"]:
            continue
        lines = [f"This list is scored as it stands. It {figures(own)}."]
        if own is not found and own["measure"] == measure:
            lines.append(f"“{main_name}” {figures(found)}.")
        count = len(own["broken"])
        lines.append(f"The list breaks {count:,} {plural('rule', count)}:" if count else "The list keeps every rule.")
        yield Section(f"The agency's own list: {name}", [*lines, *(one["message"] for one in own["broken"])])


def _payers(job: projects.Job) -> str:
    if len(job.funds) < 2:
        return next(iter(job.funds), "no fund")
    return "; ".join(f"{name} {money(paid)}" for name, paid in job.funds.items())


def first_projects(found: Found) -> Section:
    """In full, for print."""
    years = planned_years(found)[:_FIRST_YEARS]
    jobs, ids, labels = projects.jobs(found, years[-1]["year"]), found["inventory"]["ids"], projects.labels(found)
    has_projects, has_funds = any(job.project != ids[job.places[0]] for job in jobs), bool(found["funds"])
    header = [
        "Year",
        *["Project"] * has_projects,
        "Sections",
        "Treatment",
        "Quantity",
        "Cost",
        *["Paid by"] * has_funds,
    ]
    rows = [
        [
            str(job.year),
            *[job.project] * has_projects,
            projects.sections_of(job, ids, labels),
            job.treatment + " (committed)" * job.is_committed,
            f"{job.quantity:,.2f}",
            money(job.cost),
            *[_payers(job)] * has_funds,
        ]
        for job in jobs
    ]
    total = cash(found, sum(job.cost for job in jobs))
    line = f"All the {plural('project', len(jobs))} of {span(years)}: {len(jobs):,}, for {total}."
    later = len(found["works"]) - sum(len(job.places) for job in jobs)
    rest = f" programme.xlsx and works.csv also have the {later:,} later {plural('work', later)}." if later else ""
    return Section(
        WORKS, [(line if jobs else f"There are no works in {span(years)}.") + rest], rows and [header, *rows]
    )
