"""What the plan costs."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pavopt._core.arrays import Array
from pavopt.report._axes import BLUE, COLOURS, GREY, RED, SKY, legend, prepared, with_commas
from pavopt.report._page import Part, Tables
from pavopt.report._protocol import Topic
from pavopt.report._words import Section, amount, in_currency, money, number
from pavopt.solving import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


COST_PARTS = {
    "construction": "Construction",
    "overlay": "Overlays",
    "maintenance": "Maintenance",
    "activities": "Other activities",
    "inspection": "Inspections",
    "user": "Road users",
    "risk": "Warranty claims",
    "salvage": "Credit for remaining life",
}

_MOST_ROWS = 15  # of spending on the page; spending.csv has every year


def _parts(result: Result) -> dict[str, float]:
    level = result.study["goal"].get("percentile")
    labels = COST_PARTS | ({"risk": f"Warranty claims, at {number(100 * level)}%"} if level else {})
    return {label: result.cost[key] for key, label in labels.items() if result.cost.get(key)}


def _remarks(result: Result) -> Iterator[str]:
    if spread := result.cost_spread:
        yield (
            f"These are expected values. With its uncertain prices, rates or years, the total lies between "
            f"{amount(result, spread['p10'])} and {amount(result, spread['p90'])} in eight draws of ten."
        )
        if result.cash_flows and result.cash_flows["luck"]:
            yield "Claims, and works that inspections order, count there at their averages."
    if result.carbon is not None:
        yield f"The plan's carbon is {money(result.carbon)}, in the unit that was given."


def _by_year(result: Result) -> dict[str, Array]:
    """By part: what is paid in each year. A result from before there were `cash_flows` has only the planned works."""
    if result.cash_flows:
        from pavopt.lifecycle.cash_flows import CashFlows

        parts = CashFlows.from_dict(result.cash_flows).by_year()
    else:
        parts = {}
        for row in result.spending or ():
            parts.setdefault(row["action"], np.zeros(result.study["years"] + 1))[int(row["year"])] += row["cost"]
    return {part: parts[part] for part in COST_PARTS if part in parts and parts[part].any()}


def _plot_spending(result: Result, ax: "Axes") -> None:
    prepared(ax, "Year", in_currency("Spending", result))
    colours = dict(zip(COST_PARTS, ("#3d3d3d", *COLOURS[:4], RED, SKY, "#aaaaaa"), strict=True))
    paid = np.zeros(result.study["years"] + 1)
    for part, costs in _by_year(result).items():
        years = np.flatnonzero(costs)
        below = 0 if part == "salvage" else paid[years]
        ax.bar(years, costs[years], 0.8, below, color=colours[part], label=COST_PARTS[part])
        paid += np.maximum(costs, 0)
    ax.axhline(0, color=GREY, lw=0.6)
    ax.set_xlim(-1, len(paid))
    ax.use_sticky_edges = False
    ax.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
    with_commas(ax.yaxis)
    legend(ax)


def _spending(result: Result) -> Part:
    parts = _by_year(result)
    years = np.flatnonzero(np.any(list(parts.values()), axis=0)) if parts else np.empty(0, int)
    if not years.any():  # all is paid at once
        return Section("Spending by year"), {}
    rows = [[str(year), *(money(costs[year]) if costs[year] else "" for costs in parts.values())] for year in years]
    table = [["Year", *(COST_PARTS[part] for part in parts)], *rows] if len(rows) <= _MOST_ROWS else []
    line = "At today's prices, and not discounted. What is uncertain counts by its chance."
    return Section("Spending by year", [line], table), {"spending": partial(_plot_spending, result)}


def _table(result: Result) -> Section:
    rows = [[label, money(value)] for label, value in (_parts(result) | {"Total": result.cost["total"]}).items()]
    return Section(
        "Cost",
        list(_remarks(result)),
        table=[
            ["", in_currency("Present value", result)],
            *rows,
            *[["Equivalent annual cost", money(result.annual_cost)]] * bool(result.annual_cost),
        ],
    )


def plot_costs(result: Result, ax: "Axes | None" = None) -> "Axes":
    """The parts of the total cost.

    Args:
        result: From `Study.run` or `pavopt.solve`.
        ax: The Matplotlib axes to draw on. By default, new ones.
    """
    ax, found = prepared(ax, in_currency("Present value", result), grid="x"), _parts(result)
    ax.bar_label(
        ax.barh(list(found), list(found.values()), 0.6, color=BLUE), list(map(money, found.values())), padding=4
    )
    ax.invert_yaxis()
    ax.margins(x=0.15)
    ax.locator_params(axis="x", nbins=6)
    with_commas(ax.xaxis)
    return ax


def summary(result: Result) -> list[Section]:
    return [_table(result)] if result.cost["total"] else []


def parts(result: Result) -> Iterator[Part]:
    if result.cost["total"]:
        yield _table(result), {"costs": partial(plot_costs, result)} if len(_parts(result)) > 1 else {}
        yield _spending(result)


def tables(result: Result) -> Tables:
    figures = {f"cost.{name}": value for name, value in result.cost.items()}
    figures |= {} if result.carbon is None else {"carbon": result.carbon}
    figures |= {f"cost_spread.{name}": value for name, value in (result.cost_spread or {}).items()}
    parts = _by_year(result)
    spending = {"year": np.arange(result.study["years"] + 1), **parts} if parts else {}
    return {"plan": [Result.plan_columns(vars(result)) | figures], "spending": spending}


TOPIC = Topic(parts, summary, tables, plot_names=["costs", "spending"], table_names=["plan", "spending"])
