"""A warranty's claims."""

import itertools
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pavopt.report._axes import BLUE, COLOURS, GREY, ORANGE, RED, Draw, legend, literal, needs, prepared, with_commas
from pavopt.report._page import Part, Tables
from pavopt.report._protocol import Topic
from pavopt.report._words import Section, amount, by_row, in_currency, listed, money, number, percent
from pavopt.solving import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEVELS = (90, 95, 99)


def _bond(result: Result, spread: dict[str, Any] | None) -> str:
    """Each amount once, at the highest level that it covers."""
    if spread is None:
        return "A bond is cash, and this result was stored without it: run its study again."
    levels = {amount(result, spread[f"p{level}"]): level for level in _LEVELS if spread[f"p{level}"]}
    if not levels:
        return "There are no claims with a probability of 99% or more."
    (first, level), *others = levels.items()
    more = (f"{total} with {higher}%" for total, higher in others)
    return listed([f"A bond of {first} covers the claims with probability {level}%", *more]) + "."


def bid(result: Result) -> list[str]:
    """For the opening: what to ask for the job, and what bond covers it."""
    if not (result.warranty and (cash := result.warranty.get("cash")) and cash["mean"]):
        return []
    works = sum(result.cost.get(key, 0) for key in ("construction", "overlay", "maintenance", "activities"))
    level, claims = result.study["goal"].get("percentile"), result.cost["risk"]
    basis = f"at their {number(100 * level)}% figure" if level else "on average"
    parts = f"{amount(result, works)} for the works, and {amount(result, claims)} for" if works else "all of it for"
    words = f"Bid: {amount(result, works + claims)} as a present value, before profit: {parts} claims {basis}."
    if covered := next((level for level in (95, 99) if cash[f"p{level}"]), None):
        words += f" Bond: {amount(result, cash[f'p{covered}'])} in cash covers the claims of {covered}% of jobs."
    else:
        words += " Bond: 99% of jobs have no claim."
    return [words]


def _chance(cash: dict[str, Any], key: str) -> str:
    """With its 95% interval from the sampling. Where no drawn job got there, only a bound is known."""
    if cash["jobs"] and not cash[key]:
        return f"under {number(300 / cash['jobs'], 1)}%"
    points = 100 * cash.get("chance_errors", {}).get(key, 0.0)  # older results have none
    return percent(cash[key]) + (f" (±{points:.1f} points)" if points >= 0.05 else "")


def _surety(result: Result, found: dict[str, Any]) -> Iterator[str]:
    cash = found.get("cash")
    yield _bond(result, cash)
    if found.get("bond") is not None and cash:
        chance = _chance(cash, "exceeds_bond")
        if found["cap"] is not None and found["cap"] <= found["bond"]:
            chance = "0, as the cap is within it"
        yield f"The claims exceed the bond of {amount(result, found['bond'])} with probability {chance}."
    if found.get("cap") is not None and cash:
        yield f"They reach the cap of {amount(result, found['cap'])} with probability {_chance(cash, 'reaches_cap')}."


def _sections(found: dict[str, Any]) -> str:
    count, assumption = found["distribution"]["sections"], found["distribution"]["assumption"]
    if assumption == "correlated":
        return (
            f"The {count:,} sections share their traffic, and all else with a correlation of {found['correlation']:g}."
        )
    if assumption == "independent":
        return f"The {count:,} sections are taken to fail independently."
    return "The whole quantity is taken to fail together."


def _claims(result: Result, found: dict[str, Any]) -> Section:
    spread, failures = found["distribution"], found["expected_failures"][-1]
    in_cash = f", and {amount(result, cash['mean'])} in cash" if (cash := found.get("cash")) else ""
    lines = [
        f"A section fails within the warranty with probability {percent(failures)}."
        if found["kind"] == "short-term" and found.get("tiers", 1) == 1
        else f"A section is expected to fail {number(failures, 3)} times.",
        f"Claims average {amount(result, spread['mean'])} as a present value{in_cash}.",
    ]
    if level := result.study["goal"].get("percentile"):
        lines.append(
            f"The cost counts their {number(100 * level)}% figure instead: {amount(result, result.cost['risk'])}."
        )
    if found.get("rejected"):
        lines.append(f"As laid, {percent(found['rejected'])} of the sections are past a limit. That is no claim.")
    lines += [*_surety(result, found), _sections(found)]
    header = ["Action", "Year", in_currency("Cost", result), in_currency("Claims avoided", result)]
    valued = [one for one in found["actions"] if one["value"] is not None]
    rows = [[one["action"], number(one["year"], 3), money(one["cost"]), money(one["value"])] for one in valued]
    if any(one.get("capped") for one in found["actions"]):
        lines.append("Where the road would be sure to fail without an action, its value counts one claim a year.")
    return Section(f"Warranty, {found['kind']}", lines, rows and [header, *rows])


def _percentiles(result: Result, found: dict[str, Any]) -> Section:
    def cell(spread: dict[str, Any], name: str) -> str:
        return f"{money(spread[name])} ({' to '.join(map(money, spread['intervals'][name]))})"

    header = ["Not exceeded in", in_currency("Cash", result), in_currency("Present value", result)]
    rows = [[f"{x}% of jobs", *(cell(found[key], f"p{x}") for key in ("cash", "distribution"))] for x in _LEVELS]
    note = f"From {found['cash']['jobs']:,} simulated jobs. The 95% intervals are for that sampling alone."
    return Section("Claims in a bad outcome", [note], [header, *rows])


def _clauses(result: Result, found: dict[str, Any]) -> Section:
    total, years = found["cash"]["mean"], found["years"][1:]
    rows = [
        [mode, money(sum(cash)), percent(sum(cash) / total), str(years[np.argmax(cash)]) if any(cash) else "–"]
        for mode, cash in found["by_mode_and_year"].items()
    ]
    header = ["Clause", in_currency("Expected cash", result), "Share", "Dearest year"]
    return Section("Claims by clause", table=[header, *rows])


def plot_warranty_failures(result: Result, ax: "Axes | None" = None) -> "Axes":
    """Expected failures so far, and the failure rate.

    Args:
        result: From `Study.run` or `pavopt.solve`, with a warranty.
        ax: The Matplotlib axes to draw on. By default, new ones.
    """
    found = needs(result.warranty, "warranty")
    ax = prepared(ax, "Time (years)", "Failures per section")
    ax.plot(found["years"], found["expected_failures"], color=BLUE, label="expected so far")
    ax.plot(
        found["years"], np.array(found["failure_rate"], dtype=float), "o--", ms=3, color=ORANGE, label="rate, per year"
    )
    ax.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
    legend(ax)
    return ax


def plot_warranty_cost(result: Result, ax: "Axes | None" = None) -> "Axes":
    """The chance that the claims' cash exceeds each sum, with the percentiles that size a bond.

    Args:
        result: From `Study.run` or `pavopt.solve`, with a warranty.
        ax: The Matplotlib axes to draw on. By default, new ones.
    """
    found = needs(result.warranty, "warranty")
    spread, label = (found["cash"], "cash") if "cash" in found else (found["distribution"], "present value")
    ax = prepared(ax, in_currency(f"Claims, {label}", result), "Chance of exceeding this (%)")
    over = 100 * (1 - np.array(spread["probability"]))
    ax.plot(spread["cost"], over, color=BLUE, drawstyle="default" if spread["sections"] > 1 else "steps-pre")
    ax.axvline(spread["mean"], color=GREY, ls="--", lw=1, label=f"mean: {money(spread['mean'])}")
    for level, marker, colour in zip(_LEVELS, "osD", COLOURS[1:], strict=False):
        total = spread[f"p{level}"]
        ax.plot(total, 100 - level, marker, color=colour, label=f"{level}%: {money(total)}")
        ax.plot(spread.get("intervals", {}).get(f"p{level}", [total] * 2), [100 - level] * 2, color=colour)
    for key, colour, dashes in (("bond", RED, "-"), ("cap", "black", ":")):
        if found.get(key) is not None:
            ax.axvline(found[key], color=colour, ls=dashes, lw=1, label=f"{key}: {money(found[key])}")
    ax.set(yscale="log", ylim=(0.09, 110))
    ax.locator_params(axis="x", nbins=5)
    for axis in (ax.xaxis, ax.yaxis):
        with_commas(axis)
    legend(ax)
    return ax


def _plot_clauses(result: Result, found: dict[str, Any], ax: "Axes") -> None:
    ax, below = prepared(ax, "Year", in_currency("Expected claims, cash", result)), 0.0
    hatches = itertools.cycle(["", "//", "..", "xx"])
    for (mode, cash), colour in zip(found["by_mode_and_year"].items(), itertools.cycle(COLOURS)):
        style: dict[str, Any] = {"color": colour, "hatch": next(hatches), "edgecolor": "white", "lw": 0}
        ax.bar(found["years"][1:], cash, bottom=below, label=literal(mode), **style)
        below = below + np.array(cash)
    ax.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
    with_commas(ax.yaxis)
    legend(ax, reverse=True)


def parts(result: Result) -> Iterator[Part]:
    if not (found := result.warranty):
        return
    plots: dict[str, Draw] = {
        "warranty-failures": partial(plot_warranty_failures, result),
        "warranty-cost": partial(plot_warranty_cost, result),
    }
    yield _claims(result, found), plots
    if found.get("cash", {}).get("jobs"):
        yield _percentiles(result, found), {}
    if len(found.get("by_mode", ())) > 1 and found["cash"]["mean"]:
        yield _clauses(result, found), {"warranty-clauses": partial(_plot_clauses, result, found)}


def summary(result: Result) -> list[Section]:
    return [section for section, _ in parts(result)]


def tables(result: Result) -> Tables:
    if not (found := result.warranty):
        return {}
    columns = {key: found[key] for key in ("years", "expected_failures", "failure_rate")}
    columns |= {f"cash.{mode}": [0.0, *cash] for mode, cash in found.get("by_mode_and_year", {}).items()}
    return {"warranty": by_row(columns), "actions": found["actions"]}


TOPIC = Topic(
    parts,
    summary,
    tables,
    plot_names=["warranty-failures", "warranty-cost", "warranty-clauses"],
    table_names=["warranty", "actions"],
)
