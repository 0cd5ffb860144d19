"""A warranty's claims."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pavopt.report._axes import BLUE, COLOURS, GREY, ORANGE, legend, needs, prepared, with_commas
from pavopt.report._page import Part, Tables
from pavopt.report._words import Section, amount, by_row, in_currency, listed, money, number, percent
from pavopt.solving import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _bond(result: Result, spread: dict[str, Any] | None) -> str:
    """Each amount once, at the highest level that it covers."""
    if spread is None:
        return "A bond is cash, and this result was stored without it: run its study again."
    levels = {amount(result, spread[f"p{level}"]): level for level in (90, 95, 99) if spread[f"p{level}"]}
    if not levels:
        return "There are no claims with a probability of 99% or more."
    (first, level), *others = levels.items()
    more = (f"{total} with {higher}%" for total, higher in others)
    return listed([f"A bond of {first} covers the claims with probability {level}%", *more]) + "."


def _claims(result: Result, found: dict[str, Any]) -> Section:
    spread, failures = found["distribution"], found["expected_failures"][-1]
    cash = found.get("cash")
    in_cash = f", and {amount(result, cash['mean'])} in cash" if cash else ""
    lines = [
        f"A section fails within the warranty with probability {percent(failures)}."
        if found["kind"] == "short-term"
        else f"A section is expected to fail {number(failures, 3)} times.",
        f"Claims average {amount(result, spread['mean'])} as a present value{in_cash}.",
        _bond(result, cash),
        "The whole quantity is taken to fail together."
        if spread["sections"] == 1
        else f"The {spread['sections']:,} sections are taken to fail independently.",
    ]
    header = ["Action", "Year", in_currency("Cost", result), in_currency("Claims avoided", result)]
    rows = [
        [one["action"], number(one["year"], 3), money(one["cost"]), money(one["value"])] for one in found["actions"]
    ]
    if any(one.get("capped") for one in found["actions"]):
        lines.append("Where the road would be sure to fail without an action, its value counts one claim a year.")
    return Section(f"Warranty, {found['kind']}", lines, rows and [header, *rows])


def plot_warranty_failures(result: Result, ax: "Axes | None" = None) -> "Axes":
    """Expected failures so far, and the failure rate."""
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
    """The distribution of the warranty's claims in cash, with the percentiles that size a bond."""
    found = needs(result.warranty, "warranty")
    spread, label = (found["cash"], "cash") if "cash" in found else (found["distribution"], "present value")
    ax = prepared(ax, in_currency(f"Claims, {label}", result), "Chance of no more than this (%)")
    ax.step(spread["cost"], 100 * np.array(spread["probability"]), where="pre", color=BLUE)
    ax.axvline(spread["mean"], color=GREY, ls="--", lw=1, label=f"mean: {money(spread['mean'])}")
    for level, marker, colour in zip((90, 95, 99), "osD", COLOURS[1:], strict=False):
        ax.plot(spread[f"p{level}"], level, marker, color=colour, label=f"{level}%: {money(spread[f'p{level}'])}")
    ax.locator_params(axis="x", nbins=5)
    with_commas(ax.xaxis)
    legend(ax)
    return ax


def parts(result: Result) -> Iterator[Part]:
    if result.warranty:
        plots = {
            "warranty-failures": partial(plot_warranty_failures, result),
            "warranty-cost": partial(plot_warranty_cost, result),
        }
        yield _claims(result, result.warranty), plots


def summary(result: Result) -> list[Section]:
    return [section for section, _ in parts(result)]


def tables(result: Result) -> Tables:
    if not (found := result.warranty):
        return {}
    return {
        "warranty": by_row({key: found[key] for key in ("years", "expected_failures", "failure_rate")}),
        "actions": found["actions"],
    }
