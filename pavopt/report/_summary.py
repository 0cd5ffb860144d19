"""What a result says, in sections that the terminal and the page share."""

from collections.abc import Iterator
from typing import Any

from pavopt.report._words import (
    Section,
    as_text,
    in_column,
    money,
    number,
    percent,
    plan_words,
    short_name,
    unit_of,
    with_unit,
)
from pavopt.study import Result
from pavopt.study._document import leaves

COST_PARTS = {
    "construction": "Construction",
    "overlay": "Overlays",
    "maintenance": "Maintenance",
    "risk": "Warranty claims",
}
_SHOWN = 8


def _lead(result: Result) -> str:
    kind = result.study["goal"]["kind"]
    if kind == "evaluate":
        return "Plan" if result.feasible else "This plan does not meet the goal"
    if not result.feasible:
        return "No plan found meets the goal. The nearest"
    return "Recommended, at the knee of the trade-off" if kind == "tradeoff" else "Recommended"


def recommendation(result: Result) -> str:
    goal, found, years = result.study["goal"], result.reliability, result.study["years"]
    target = f" (target {percent(goal['reliability'])})" if "reliability" in goal else ""
    if len(found["years"]) == 1:
        reached = f"at {years} years is {percent(found['minimum'])}{target}"
    elif goal["measure"] == "mean":
        reached = (
            f"over {years} years averages {percent(found['mean'])}{target} and is at least {percent(found['minimum'])}"
        )
    else:
        reached = f"over {years} years is at least {percent(found['minimum'])}{target}"
    cost = f"It costs {money(result.cost['total'])}, and its" if result.cost["total"] else "Its"
    return f"{_lead(result)}: {plan_words(vars(result), result.units)}. {cost} reliability {reached}."


def check_words(result: Result) -> str:
    check = result.check
    text = f"Check: an independent simulation of {check['samples']:,} samples gives a least reliability of "
    text += f"{percent(check['minimum'])} (95% interval {percent(check['low'])} to {percent(check['high'])})"
    if "mean" in check:
        text += f", a mean of {percent(check['mean'])} ({percent(check['mean_low'])} to {percent(check['mean_high'])})"
    if check.get("risk"):
        text += f", and claims of {money(check['risk'])} ({money(check['risk_low'])} to {money(check['risk_high'])})"
    return text + "."


def costs(result: Result) -> Section:
    rows = [[label, money(result.cost[key])] for key, label in COST_PARTS.items() if result.cost[key]]
    return Section("Cost", table=[["", "Present value"], *rows, ["Total", money(result.cost["total"])]])


def reliability(result: Result, most: int = 26) -> Section:
    found = result.reliability
    modes = found["modes"] if len(found["modes"]) > 1 else {}
    every = -(-len(found["years"]) // most)
    rows = {
        year: [number(year), in_column(found["system"][i]), *(in_column(values[i]) for values in modes.values())]
        for i, year in enumerate(found["years"])
        if (year and year % every == 0) or year == found["years"][-1]
    }
    for before in found["before_overlays"]:
        label = f"{number(before['year'], 3)}, before the overlay"
        rows[before["year"]] = [
            label,
            in_column(before["system"]),
            *(in_column(before["modes"][mode]) for mode in modes),
        ]
    return Section(
        f"Reliability (method: {found['method']})",
        table=[["Year", "System", *modes], *(rows[year] for year in sorted(rows))],
    )


def _plans(title: str, first: str, plans: list[dict[str, Any]], labels: list[str], system: str) -> Section:
    rows = [
        [label, money(plan["cost"]), in_column(plan["reliability"]), plan_words(plan, system)]
        for label, plan in zip(labels, plans, strict=True)
    ]
    return Section(title, table=[[first, "Cost", "Reliability", "Plan"], *rows])


def by_count(result: Result) -> Section:
    labels = [f"{row['count']}{'' if row['feasible'] else ' (misses the goal)'}" for row in result.by_overlay_count]
    return _plans("By number of overlays", "Overlays", result.by_overlay_count, labels, result.units)


def knee_of(result: Result) -> int:
    return min(range(len(result.front)), key=lambda i: abs(result.front[i]["cost"] - result.cost["total"]))


def front(result: Result) -> Section:
    last, knee = len(result.front) - 1, knee_of(result)
    shown = sorted({knee, *(round(i * last / _SHOWN) for i in range(_SHOWN + 1))})
    labels = [f"{i + 1}{' (knee)' * (i == knee)}" for i in shown]
    return _plans(
        f"The front: {len(shown)} of {last + 1} plans", "No.", [result.front[i] for i in shown], labels, result.units
    )


def warranty(found: dict[str, Any]) -> Section:
    spread, short = found["distribution"], found["kind"] == "short-term"
    failures = found["expected_failures"][-1]
    together = "The whole quantity is taken to fail together."
    lines = [
        f"A section fails within the warranty with probability {percent(failures)}."
        if short
        else f"A section is expected to fail {number(failures, 3)} times.",
        f"Claims average {money(spread['mean'])}. With probability 90%, 95% and 99% they stay within "
        f"{money(spread['p90'])}, {money(spread['p95'])} and {money(spread['p99'])}.",
        together
        if spread["sections"] == 1
        else f"The {spread['sections']:,} sections are taken to fail independently.",
    ]
    rows = [
        [one["action"], number(one["year"], 3), money(one["cost"]), money(one["value"])] for one in found["actions"]
    ]
    return Section(f"Warranty, {found['kind']}", lines, rows and [["Action", "Year", "Cost", "Claims avoided"], *rows])


def guide(found: dict[str, Any], system: str) -> Section:
    if "distress" in found:
        text = (
            f"The MEPDG's rule gives {found['distress']} a reliability of {percent(found['reliability'])}, "
            "from a mean of "
        )
        return Section(
            "The design guide",
            [f"{text}{number(found['mean'])} and a standard error of {number(found['standard_error'], 3)}."],
        )
    key = "structural_number" if "structural_number" in found else "slab_thickness"
    size = (
        f"a {short_name(key)} of {with_unit(key, round(found[key], 2), system)}"
        if found[key]
        else "more than its equation covers"
    )
    text = (
        f"For {number(found['esals'])} ESALs with no overlay, "
        f"at {percent(found['reliability'])} and S0 = {found['overall_std']:g}"
    )
    return Section("The design guide", [f"{text}, the AASHTO Guide's own rule asks for {size}."])


def critical_years(table: dict[str, Any], result: Result) -> list[int]:
    """For each period, the place in `table` of the year when a mode is weakest."""
    places: dict[int, int] = {}
    for i, (year, beta) in enumerate(zip(table["years"], table["beta"], strict=True)):
        period = sum(overlay["year"] < year for overlay in result.overlays)
        if beta is not None and (period not in places or beta < table["beta"][places[period]]):
            places[period] = i
    return list(places.values())


def sensitivities(result: Result) -> Iterator[Section]:
    found, names = result.sensitivity or {}, ("alpha_squared", "gamma", "to_mean", "to_std", "elasticity")
    for mode, table in (found.get("modes") or {}).items():
        for i in critical_years(table, result):
            ranked = sorted(
                (path for path, values in table["gamma"].items() if abs(values[i]) > 5e-3),
                key=lambda path: -abs(table["gamma"][path][i]),
            )
            rows = [
                [short_name(path), *(number(table[name][path][i] and round(table[name][path][i], 3)) for name in names)]
                for path in ranked[:_SHOWN]
            ]
            title = f"Sensitivity of {mode} in year {table['years'][i]} (FORM, β = {table['beta'][i]:.2f})"
            yield Section(title, table=[["Input", "α²", "γ", "σ·∂β/∂μ", "σ·∂β/∂σ", "Elasticity"], *rows])
    by_cost = found.get("cost") or []
    yield _cost_changes("Sensitivity of the total cost", "Cost of 1% more", by_cost, 0.01)
    scatter = [row for row in by_cost if row["path"].endswith((".cv", ".std"))]
    yield _cost_changes("What tighter quality control is worth", "Saved by 10% less scatter", scatter, 0.1)


def _cost_changes(title: str, heading: str, slopes: list[dict[str, Any]], share: float) -> Section:
    rows = [
        [row["path"], number(row["value"]), money(row["derivative"] and row["derivative"] * row["value"] * share)]
        for row in slopes[:_SHOWN]
    ]
    return Section(title, table=[["Input", "Value", heading], *rows] if rows else [])


def inputs(result: Result) -> Section:
    size = unit_of("thickness", result.units) if result.study["pavement"]["model"] != "aashto-flexible" else "SN"
    rows = [
        [path, number(value, 7), unit_of(path, result.units).replace("unit of size", size)]
        for path, value in leaves(result.study)
        if ".covariance." not in path and path != "title" and not path.endswith(".name")
    ]
    return Section(
        "Inputs",
        ["Costs are for one unit of costs.quantity; a budget is for the whole."],
        [["Key", "Value", "Unit"], *rows],
    )


def summary(result: Result) -> str:
    """The plan, its cost, its reliability and the check, as `pavopt run` prints them."""
    sections = [Section("", [result.title]), Section("", [recommendation(result), check_words(result)])]
    if sum(bool(result.cost[key]) for key in COST_PARTS) > 1:
        sections.append(costs(result))
    if len(result.reliability["years"]) > 1:
        sections.append(reliability(result, most=12))
    if result.by_overlay_count:
        sections.append(by_count(result))
    if result.front:
        sections.append(front(result))
    if result.warranty:
        sections.append(warranty(result.warranty))
    if result.guide:
        sections.append(guide(result.guide, result.units))
    return as_text([*sections, *sensitivities(result), Section("Warnings", result.warnings)])
