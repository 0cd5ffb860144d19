"""A comparison's plots. An alternative has the same colour in each."""

import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from pavopt.report._axes import BLUE, COLOURS, DASHES, GREY, ORANGE, labelled, legend, literal, prepared, with_commas
from pavopt.report._comparison.stored import Found, by_year, currency, input_name, moving_inputs, plotted, users_cost
from pavopt.report._words import money

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _styled(found: Found) -> Iterator[tuple[Found, dict[str, Any]]]:
    for number, one in enumerate(plotted(found)):
        yield one, {"color": COLOURS[number], "ls": DASHES[number % len(DASHES)], "label": literal(one["name"], 28)}


def _money_along(ax: "Axes") -> None:
    ax.locator_params(axis="x", nbins=5)
    with_commas(ax.xaxis)


def present_values(found: Found, ax: "Axes") -> None:
    prepared(ax, labelled("Expected present value", currency(found)), grid="x")
    shown = plotted(found)
    places = np.arange(len(shown))
    users = np.array([users_cost(one) for one in shown])
    totals = np.array([one["cost"]["total"] for one in shown])
    low, high = (np.array([one["cost_spread"][level] for one in shown]) for level in ("p10", "p90"))
    ax.barh(places, totals - users, 0.55, color=BLUE, label="agency")
    if users.any():
        ax.barh(places, users, 0.55, totals - users, color=ORANGE, label="road users")
    if (high > low).any():
        ax.errorbar(
            (low + high) / 2, places, xerr=(high - low) / 2, fmt="none", color="k", capsize=4, label="p10 to p90"
        )
    for place, total, end in zip(places, totals, np.maximum(high, totals), strict=True):
        ax.annotate(money(total), (end, place), (6, 0), textcoords="offset points", va="center")
    ax.set_yticks(places, [literal(one["name"], 28) for one in shown])
    ax.invert_yaxis()
    ax.margins(x=0.2)
    _money_along(ax)
    legend(ax)


def spending(found: Found, payer: str, ax: "Axes") -> None:
    whose = "Road users' costs" if payer == "user" else "Agency's spending"
    prepared(ax, "Year", labelled(whose, currency(found)))
    styles = list(_styled(found))
    width = 0.9 / len(styles)
    for number, (one, style) in enumerate(styles):
        costs = by_year(found, one, payer)
        years = np.flatnonzero(costs)
        if len(years):
            ax.bar(
                years - 0.45 + width * (number + 0.5), costs[years], width, color=style["color"], label=style["label"]
            )
    ax.axhline(0, color=GREY, lw=0.6)
    ax.set_xlim(-1, found["years"] + 1)
    ax.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
    with_commas(ax.yaxis)
    legend(ax)


def curves(found: Found, ax: "Axes") -> None:
    prepared(ax, labelled("Present value", currency(found)), "Chance of costing no more (%)", grid="both")
    for one, style in _styled(found):
        ax.plot(one["cost_curve"], 100 * np.array(found["levels"]), **style)
    ax.set_ylim(0, 100)
    _money_along(ax)
    legend(ax)


def by_rate(found: Found, ax: "Axes") -> None:
    prepared(ax, "Discount rate (% a year)", labelled("Present value", currency(found)), grid="both")
    for one, style in _styled(found):
        ax.plot(100 * np.array(found["rates"]), one["cost_by_rate"], **style)
    for number, turn in enumerate(found["break_even"]):
        ax.axvline(100 * turn["rate"], color=GREY, lw=0.8, label=None if number else "break-even")
    ax.margins(x=0)
    with_commas(ax.yaxis)
    legend(ax)


def reliability(found: Found, ax: "Axes") -> None:
    prepared(ax, "Time (years)", "Reliability (%)")
    for one, style in _styled(found):
        curve = one["reliability"]
        points = list(zip(curve["years"], curve["system"], strict=True))
        for works in curve["before_overlays"]:
            after = works.get("after", {"system": 1.0})  # with no memory, an overlay starts afresh
            points = [point for point in points if point[0] != works["year"]]
            points += [(works["year"], works["system"]), (works["year"], after["system"])]
        years, chances = np.array(sorted(points, key=lambda point: point[0])).T
        ax.plot(years, 100 * chances, **style)
    ax.margins(x=0)
    ax.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
    legend(ax)


def tornado(found: Found, ax: "Axes") -> None:
    prepared(ax, labelled(f"Lead of {found['best'][:40]}", currency(found)), grid="x")
    rows, usual = moving_inputs(found), found["lead"]["mean"]
    places = np.arange(len(rows))
    for end, (label, colour) in enumerate((("input at its p10", BLUE), ("input at its p90", ORANGE))):
        moves = np.array([row["leads"][end] for row in rows]) - usual
        ax.barh(places + 0.34 * (end - 0.5), moves, 0.34, usual, color=colour, label=label)
    ax.axvline(0, color="k", lw=1, label="no lead")
    ax.axvline(usual, color=GREY, lw=0.8, ls="--", label="expected")
    lines = 2 if len(rows) < 9 else 1
    labels = [textwrap.wrap(input_name(found, row), 36, max_lines=lines, placeholder="…") for row in rows]
    ax.set_yticks(places, ["\n".join(map(literal, label)) for label in labels], fontsize=8)
    ax.invert_yaxis()
    ax.use_sticky_edges = False
    ax.locator_params(axis="x", nbins=4)
    with_commas(ax.xaxis)
    legend(ax)
