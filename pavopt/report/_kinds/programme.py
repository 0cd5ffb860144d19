"""A network's programme of works, as a council would read it."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from pavopt._core.errors import plural, year_name
from pavopt.report._page import Page, Part
from pavopt.report._topics import programme_plots as plots
from pavopt.report._words import Section, money, number, percent, priced

Found = dict[str, Any]
_PLOTS = ("spending", "soundness", "alternatives", "map")
FILES = [
    *(f"programme-{name}.{kind}" for name in _PLOTS for kind in ("svg", "png")),
    "works.csv",
    "sections.csv",
    "sections.geojson",
]
_SHOWN = 300  # rows of any one list, so that the page opens at once


def _cash(found: Found, value: float) -> str:
    return priced(value, plots.currency(found))


def _span(found: Found, years: int) -> str:
    first, last = found["years"][0]["year"], found["years"][years - 1]["year"]
    return year_name(first) if years == 1 else f"{year_name(first).replace('year', 'years')} to {last}"


def _after(found: Found) -> list[str]:
    if len(found["years"]) == found["rules"]["years"]:
        return []
    last = found["years"][found["rules"]["years"] - 1]["year"]
    return [f"The years after {year_name(last)} count the life that is left, with no more works."]


def _lead(found: Found) -> list[str]:
    years, works, check = found["rules"]["years"], found["works"], found["check"]
    spent, treated = sum(one["spent"] for one in found["years"]), len({(one["id"], one.get("piece")) for one in works})
    count = found["network"]["sections"]
    what = (
        f"{len(works):,} {plural('work', len(works))} on {treated:,} of {count:,} {plural('section', count)} in "
        f"{_span(found, years)}, for {_cash(found, spent)} in cash "
        f"(a present value of {money(found['present_value'])})."
    )
    if not found["feasible"]:
        verdict = (
            "The rules cannot all be met" if found["is_impossible"] else "No programme was found that meets every rule"
        )
        lines = [f"{verdict}. {found['broken'][0]['message']}", f"The nearest has {what}"]
    else:
        aim = "cost less" if found["goal"] == "reliability" else "do better"
        gap = f"by more than {100 * found['gap']:.2g}%" if found["gap"] > 1e-8 else "at all"
        lines = [f"Programme: {what}", f"By these forecasts, no programme within the rules can {aim} {gap}."]
    lines.insert(
        len(lines) - found["feasible"],
        f"On average over {_span(found, len(found['years']))}, {percent(found['objective'])} of the network is sound, "
        f"against {percent(found['baselines']['nothing'])} with no works. {' '.join(_after(found))}".strip(),
    )
    return [
        *lines,
        f"Check: a simulation on fresh samples gives {check['objective']:.2%} (95% interval {check['low']:.2%} to "
        f"{check['high']:.2%}). That interval is the simulation's own scatter. It does not count an error in the "
        "model, the ratings or the prices, which the whole network would share and which may be far larger.",
    ]


def _by_year(found: Found) -> Section:
    names, cash = [one["name"] for one in found["treatments"]], plots.spending(found)
    rows = [
        [
            str(one["year"]),
            *(money(cash[name][i]) for name in names),
            money(sum(cash[name][i] for name in names)),
            money(one["budget"]),
            percent(one["reliability"]),
        ]
        for i, one in enumerate(found["years"][: found["rules"]["years"]])
    ]
    rules = found["rules"]
    line = f"In each year's own money, with {number(100 * rules['inflation'])}% inflation."
    line += " What is not spent carries over." * rules["carry_over"]
    return Section("Spending by year", [line], [["Year", *names, "Total", "Budget", "Sound"], *rows])


def _beside_baselines(found: Found) -> Section:
    curves, last = plots.curves(found), found["rules"]["years"] - 1
    nothing = found["baselines"]["nothing"]
    gains = {name: sum(curve) / len(curve) - nothing for name, curve in curves.items()}
    ours = gains["this programme"]
    rows = [
        [
            name.capitalize(),
            percent(curve[last]),
            percent(gains[name] + nothing),
            f"{gains[name] / ours:.1%}" if ours > 1e-9 else "–",
        ]
        for name, curve in curves.items()
    ]
    weight = found["rules"]["weight"] or "its quantity"
    money_of = (
        "this programme's cash in each year, and do not aim at the target"
        if found["goal"] == "reliability"
        else "the same budgets"
    )
    lines = [
        f"A section counts by its chance of being sound, weighted by {weight}. {' '.join(_after(found))}".strip(),
        f"Worst first and best value first choose a year at a time, with {money_of}.",
    ]
    header = ["", f"Sound at the end of {found['years'][last]['year']}", "Mean", "Share of this programme's gain"]
    return Section("The share that is sound", lines, [header, *rows])


def sections(found: Found) -> list[Section]:
    return [
        Section("", [found["title"]]),
        Section("", _lead(found)),
        Section("Warnings", found["warnings"]),
        _by_year(found),
        _beside_baselines(found),
        Section("Left out", [f"Row {one['row']} ({one['id']}): {one['reason']}" for one in found["left_out"][:10]]),
        Section("Notes", found["notes"]),
    ]


def _excerpt(title: str, lines: Sequence[str], table: list[list[str]], file: str, *, folded: bool = False) -> Part:
    more = [f"These are the first {_SHOWN} of {len(table) - 1:,}; {file} has them all."] * (len(table) > _SHOWN + 1)
    return Section(title, [*lines, *more], table[: _SHOWN + 1] if len(table) > 1 else [], folded), {}


def _other_budgets(found: Found) -> Iterator[Part]:
    if len(found["alternatives"]) < 2:
        return
    years, basis = found["years"], "Each figure is that of a real programme."
    if found.get("alternatives_are_split", True):
        basis = "The other figures are a little hopeful, as they let a section's works be split."
    if found["goal"] == "reliability":
        title, line = "What other targets would cost", basis
        table = [["Mean target", "Present value"]]
        table += [[percent(one["reliability"]), money(one["present_value"])] for one in found["alternatives"]]
        header, unit = "Present value", "What one more point of reliability costs in each year"
        prices = [money(x / 100) for x in found["marginal"]]
    else:
        title = "What other budgets would buy"
        line = f"Every year's budget is scaled alike. {basis}"
        table = [["Budget", "In all", "Mean share sound"]]
        table += [
            [f"{one['factor']:.0%}", money(one["budget"]), percent(one["objective"])] for one in found["alternatives"]
        ]
        step = 10 ** (len(f"{max(one['budget'] or 0 for one in years):.0f}") - 2)
        header, unit = "Points of mean share sound", f"What {_cash(found, step)} more is worth in each year"
        prices = [number(100 * step * x, 3) for x in found["marginal"]]
    yield Section(title, [line], table), {"programme-alternatives": partial(plots.alternatives, found)}
    rows = [[str(one["year"]), price] for one, price in zip(years, prices, strict=False)]
    line = "These hold for small changes. A 0 means that the year's own figure holds nothing back."
    yield Section(unit, [line], [["Year", header], *rows]), {}


def _backlog(found: Found) -> Part:
    backlog, last = found["backlog"], found["years"][found["rules"]["years"] - 1]
    lines = [
        f"At the end of {last['year']}, {percent(1 - last['reliability'])} of the network is expected to have failed.",
        f"Sections that get no overlay, though they will more likely than not have failed by then: {len(backlog):,}. "
        f"Of those, failed already: {sum(one['failed_now'] for one in backlog):,}.",
    ]
    rows = [
        [one["id"], "already" if one["failed_now"] else str(one["year"]), number(one["quantity"])] for one in backlog
    ]
    return _excerpt("The backlog", lines, [["Section", "Failed by", "Quantity"], *rows], "sections.csv")


def _works(found: Found) -> Iterator[Part]:
    by_year = defaultdict(list)
    for one in found["works"]:
        by_year[one["year"]].append(one)
    for year, works in by_year.items():
        counts = ", ".join(f"{name}: {count:,}" for name, count in Counter(one["treatment"] for one in works).items())
        rows = [
            [
                one["id"],
                one["treatment"] + " (committed)" * one["committed"],
                number(one["quantity"]),
                money(one["cost"]),
            ]
            for one in works
        ]
        table = [["Section", "Treatment", "Quantity", "Cost"], *rows]
        yield _excerpt(f"Works in {year_name(year)}", [f"{counts}."], table, "works.csv")


def _rules(found: Found) -> Iterator[Part]:
    rules = found["rules"]
    lines = [
        f"Works on one section: at most {rules['most']}"
        + f", at least {rules['min_gap']} years apart" * (rules["most"] > 1)
        + "."
    ]
    if found["carbon"] or rules["carbon"] is not None:
        cap = "" if rules["carbon"] is None else f", for a cap of {number(rules['carbon'])}"
        lines.append(f"Carbon comes to {number(found['carbon'])}, in the treatments' own unit{cap}.")
    rows = [
        [one["name"], money(one["price"]), one["where"] or "any", number(one["min_age"])] for one in found["treatments"]
    ]
    header = ["Treatment", "Price today, a unit", "Sections", "Least age"]
    yield Section("Treatments and rules", lines, [header, *rows]), {}
    rows = []
    for one in found["limits"]:
        cash = one[side := "least" if "least" in one else "most"]
        spans = (
            zip(found["years"], cash, one["spent"], strict=False)
            if isinstance(cash, list)
            else [({"year": "all"}, cash, sum(one["spent"]))]
        )
        rows += [
            [one["where"], str(year["year"]), f"at {side}", money(limit), money(spent)] for year, limit, spent in spans
        ]
    yield Section("Floors and ceilings", table=rows and [["Sections", "Year", "Rule", "Cash", "Spent"], *rows]), {}


def _basis(found: Found) -> Iterator[str]:
    study = found["study"]
    if condition := study.get("condition"):
        limit = f", {number(condition['limit'])}" if "limit" in condition else ""
        yield (
            f"A surface is sound until its rating reaches the limit{limit}. Its life is forecast from its last rating "
            "or its age, and takes no account of its own traffic or structure. The treatments' lives are as given."
        )
    if "pavement" in study:
        yield f"A structure is sound until it fails in any mode of the {study['pavement']['model']} model."
    if study["is_asphalt"] and not condition:
        yield (
            "On real roads, structural laws foretell cracking poorly, and age does better. To count that, add "
            '[condition] with name = "ltpp-cracking".'
        )
    yield "Works are done at the start of their year, whatever the road's state is then. Plan again after each survey."
    yield "Road users' costs and salvage are not counted. These figures are the agency's own, and no official measure."


def page(found: Found) -> Page:
    left_out = [
        ["Row", "Section", "Reason"],
        *([str(one["row"]), one["id"], one["reason"]] for one in found["left_out"]),
    ]
    on_map = Section("Map", ["Each section, by the year of its first works."])
    parts: list[Part] = [
        (Section("Warnings", found["warnings"]), {}),
        (_by_year(found), {"programme-spending": partial(plots.spending_by_year, found)}),
        (_beside_baselines(found), {"programme-soundness": partial(plots.soundness, found)}),
        *([(on_map, {"programme-map": partial(plots.network_map, found)})] if found["map"] else []),
        *_other_budgets(found),
        *_rules(found),
        (Section("What the programme rests on", [*_basis(found), *found["notes"]]), {}),
        _excerpt("Rows that were left out", [], left_out, "sections.csv"),
        _backlog(found),
        *_works(found),
    ]
    works = found["works"] or [dict.fromkeys(("id", "year", "treatment", "cost"))]  # a header alone
    tables = {"works": [one | {"cost": one["cost"] and round(one["cost"], 2)} for one in works]}
    return Page(
        found["title"] or "Programme of works",
        _lead(found),
        parts,
        tables,
        not found["feasible"],
        f"pavopt {found['version']}",
    )
