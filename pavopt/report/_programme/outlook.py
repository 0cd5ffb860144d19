"""The page's parts on what the money buys: the scenarios, the condition by year, the targets and the backlog."""

from collections.abc import Iterator
from functools import partial

from pavopt._core.errors import year_name
from pavopt.report._page import Part
from pavopt.report._programme import plots
from pavopt.report._programme.stored import (
    Found,
    aim_span,
    cash,
    heading,
    is_rating,
    leading,
    money_step,
    name_of,
    planned_years,
    programmes,
    span,
    spelt,
    value_of,
)
from pavopt.report._words import Section, listed, money, number

_MOST_PLOTS = 4
_BANDS = ("good", "fair", "poor")


def _after(found: Found) -> str:
    if found["objective_years"] == found["programme_years"]:
        return ""
    last = year_name(planned_years(found)[-1]["year"])
    return f" The years after {last} count the life that is left, with no more works."


def what_bands_count(found: Found) -> str:
    typed = [name_of(name) for name, own in found["measures"].items() if own.get("is_typed")]
    ratings = [name for name in found["measures"] if is_rating(found, name)]
    fitted = "the errors that the whole network shares, as the fit measured them, and each section's own scatter"
    if len(typed) < len(ratings):
        exception = f" The curve of {listed(typed)} is typed, and has only the second." if typed else ""
        return f"Bands and chances count {fitted}.{exception}"
    law = "A typed curve" if typed else "This kind of law"
    return (
        f"{law} has no figure for the errors that the whole network shares, so bands and chances count only each "
        "section's own scatter, which mostly averages out. The real uncertainty is wider."
    )


def _shown(found: Found) -> list[str]:
    """The measures of a table's columns."""
    names = [*leading(found), *(name for name in found["measures"] if is_rating(found, name))]
    return [name for name in dict.fromkeys(names) if name not in _BANDS][:_MOST_PLOTS]


def _figures(found: Found, state: Found, *, bands: tuple[str, ...] = _BANDS) -> dict[str, str]:
    cells = {name_of(name): spelt(found, name, value_of(state, name)) for name in _shown(found)}
    cells |= {band.capitalize(): f"{state[band]:.1%}" for band in bands if state[band] is not None}
    return cells | ({} if state["backlog"] is None else {"Backlog": money(state["backlog"])})


def _as_table(rows: list[dict[str, str]]) -> list[list[str]]:
    header = list(dict.fromkeys(name for row in rows for name in row))
    return [header, *([row.get(name, "–") for name in header] for row in rows)]


def scenarios(found: Found) -> Section:
    every = programmes(found)
    if len(every) < 2:
        return Section("Scenarios")
    rows = [
        {"Scenario": "Today", "Cash in all": "", "A year": ""} | _figures(found, found["today"], bands=("good", "poor"))
    ]
    for name, own in every.items():
        years = planned_years(own)
        spent = sum(one["spent"] for one in years)
        label = name + ("" if own["feasible"] else " (breaks its rules)")
        label += "" if span(years) == span(planned_years(found)) else f" ({span(years)})"
        own_figures = _figures(found, years[-1], bands=("good", "poor"))
        rows.append({"Scenario": label, "Cash in all": money(spent), "A year": money(spent / len(years))} | own_figures)
    lines = [
        f"Each is a real programme, with a list of works. The figures are for the end of "
        f"{year_name(planned_years(found)[-1]['year'])}, and money is in each year's own prices."
    ]
    if any(own["goal"] != "budget" for own in every.values()):
        lines.append(
            "One that holds a target at the least cost spends nothing for the years after it, so its spending may be "
            "uneven, and its roads may decline sooner afterwards."
        )
    if found["funds"] and (pooled := [f"“{name}”" for name, own in every.items() if not own["funds"]]):
        lines.append(f"The funds, and what each may pay for, do not bind {listed(pooled)}.")
    if bunched := [f"“{name}”" for name, own in every.items() if own.get("is_bunched_at_the_end")]:
        lines.append(
            f"In {listed(bunched)}, much of the money waits for the last year. So the figures for that year are "
            "better than those of the years before it."
        )
    return Section("Scenarios", lines, _as_table(rows))


def curves(found: Found) -> Iterator[Part]:
    if (section := scenarios(found)).table:
        lines = [*section.lines, f"The shading is each forecast's 80% band. {what_bands_count(found)}"]
        drawn = enumerate(leading(found)[:_MOST_PLOTS], 1)
        yield (
            section._replace(lines=lines),
            {f"programme-scenarios-{i}": partial(plots.scenarios, found, x) for i, x in drawn},
        )


def by_year(found: Found) -> Section:
    rows = [{"Year": "Today", "Spent": "", "Budget": ""} | _figures(found, found["today"])]
    rows = rows if value_of(found["today"], found["measure"]) is not None else []
    for one in planned_years(found):
        rows.append(
            {"Year": str(one["year"]), "Spent": money(one["spent"]), "Budget": money(one["budget"])}
            | _figures(found, one)
        )
    rules = found["rules"]
    lines = [
        f"The condition is at each year's end, with each section weighted by {rules['weight'] or 'its quantity'}. "
        f"Money is in each year's own prices, with {number(100 * rules['inflation'])}% inflation."
        + (" What is not spent carries over." if rules["carry_over"] else "")
    ]
    return Section("Year by year", lines, _as_table(rows))


def years(found: Found) -> Part:
    has_bands = found["years"][0]["good"] is not None
    return by_year(found), {"programme-shares": partial(plots.shares, found)} if has_bands else {}


def targets(found: Found) -> Section:
    rows = []
    for name, own in programmes(found).items():
        for one in own["targets"]:
            i, measure = one["chance"].index(min(one["chance"])), one["measure"]
            level, value = (spelt(found, measure, one[key][i]) for key in ("levels", "values"))
            words = f"{name_of(measure)} at {one['side']} {level}" + (f", where {one['where']}" if one["where"] else "")
            words += f", in {one['group']}" if one.get("group") else ""
            chance = (
                "over 99%"
                if one["chance"][i] > 0.99
                else "under 1%"
                if one["chance"][i] < 0.01
                else f"{one['chance'][i]:.0%}"
            )
            rows.append([name, words, str(one["years"][i]), value, chance])
    if not rows:
        return Section("Targets")
    lines = [
        "Targets are held by the forecast. Where one is only just held, the survey is about as likely to miss it as "
        f"to meet it: for a better chance, aim beyond it. {what_bands_count(found)}"
    ]
    return Section(
        "Targets", lines, [["Scenario", "Target", "Tightest year", "Forecast", "Chance of meeting it"], *rows]
    )


def backlog(found: Found) -> Part:
    failing, last = found["backlog"], year_name(planned_years(found)[-1]["year"])
    if "sound" not in found["measures"]:
        return Section("The backlog", ["No rating has a limit, so no section counts as failed, and there is none."]), {}
    lines = [
        f"Sections that get no overlay, though they will more likely than not have failed by the end of {last}: "
        f"{len(failing):,}. Of those, failed already: {sum(one['failed_now'] for one in failing):,}."
    ]
    if found["today"]["backlog"] is None:
        return Section("The backlog", lines), {}
    treatment = found["rules"]["backlog"]
    meaning = f"The backlog is what it would cost to give every failed section “{treatment}”, in each year's prices."
    return Section("The backlog", [meaning, *lines]), {"programme-backlog": partial(plots.backlog, found)}


def beside_baselines(found: Found) -> Section:
    measure, last, nothing = found["measure"], found["programme_years"] - 1, found["baselines"]["nothing"]
    by_rule = plots.curves(found)
    count = found["objective_years"]
    means = {name: sum(curve[:count]) / count for name, curve in by_rule.items()}
    ours = means["this programme"] - nothing
    rows = [
        [
            name.capitalize(),
            spelt(found, measure, curve[last]),
            spelt(found, measure, means[name]),
            f"{round((means[name] - nothing) / ours, 3) + 0:.1%}" if abs(ours) > 1e-9 else "–",
        ]
        for name, curve in by_rule.items()
    ]
    aim = (
        f"The aim is the best mean over {aim_span(found)}."
        if found["goal"] == "budget" and not found["is_own_list"]
        else ""
    )
    has_budget = found["goal"] == "budget" and found["years"][0]["budget"] is not None
    money_of = "the same budgets" if has_budget else "this programme's cash in each year"
    lines = [
        f"{heading(found, measure)}. {aim}{_after(found)}".replace("  ", " ").strip(),
    ]
    if not found["is_own_list"]:
        lines.append(
            f"Worst first and best value first choose a year at a time, with {money_of}. They do not aim at any target."
        )
    header = [
        "",
        f"End of {found['years'][last]['year']}",
        f"Mean, {aim_span(found)}",
        "Share of this programme's gain",
    ]
    return Section("Beside the rules of thumb", lines, [header, *rows])


def baselines(found: Found) -> Part:
    section, has_band = beside_baselines(found), bool(found["years"][0]["bands"])
    band = [f"The shading is this programme's 80% band. {what_bands_count(found)}"] if has_band else []
    return section._replace(lines=[*section.lines, *band]), {"programme-soundness": partial(plots.baselines, found)}


def other_budgets(found: Found) -> Iterator[Part]:
    measure, basis = found["measure"], "Each figure is that of a real programme."
    if found.get("alternatives_are_split", True):
        basis = "The other figures are estimates, which let a section's works be split. For a real one, add a scenario."
    if found["goal"] == "reliability":
        title, line = "What other targets would cost", basis
        table = [["Mean target", "Present value"]]
        table += [[f"{one['reliability']:.1%}", money(one["present_value"])] for one in found["alternatives"]]
        header, question = "Present value", "What one more point of reliability costs in each year"
        prices = [money(x / 100) for x in found["marginal"] or ()]
    else:
        title = "What other budgets would buy"
        line = f"Every year's budget is scaled alike, and the mean is over {aim_span(found)}. {basis}"
        table = [["Budget", "In all", heading(found, measure)]]
        table += [
            [f"{x['factor']:.0%}", money(x["budget"]), spelt(found, measure, x["objective"])]
            for x in found["alternatives"]
        ]
        step, in_points = money_step(found), 1 if is_rating(found, measure) else 100
        header = f"Gain in the mean{'' if is_rating(found, measure) else ', in points'}"
        question = f"What {cash(found, step)} more is worth in each year"
        prices = [number(in_points * step * x, 3) for x in found["marginal"] or ()]
    if len(found["alternatives"]) > 1:
        yield Section(title, [line], table), {"programme-alternatives": partial(plots.alternatives, found)}
    rows = [[str(one["year"]), price] for one, price in zip(found["years"], prices, strict=False)]
    if rows and (found["goal"] == "reliability" or not found["funds"]):  # each fund has its own
        line = "These hold for small changes. A 0 means that the year's own figure holds nothing back."
        yield Section(question, [line], [["Year", header], *rows], folded=True), {}
