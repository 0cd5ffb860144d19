"""What the plan costs."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from pavopt.report._axes import BLUE, MONEY, prepared, with_commas
from pavopt.report._page import Part, Tables
from pavopt.report._words import Section, money
from pavopt.solving import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


COST_PARTS = {
    "construction": "Construction",
    "overlay": "Overlays",
    "maintenance": "Maintenance",
    "risk": "Warranty claims",
}


def _table(result: Result) -> Section:
    rows = [[label, money(result.cost[key])] for key, label in COST_PARTS.items() if result.cost[key]]
    return Section("Cost", table=[["", "Present value"], *rows, ["Total", money(result.cost["total"])]])


def plot_costs(result: Result, ax: "Axes | None" = None) -> "Axes":
    """The parts of the total cost."""
    ax, values = prepared(ax, MONEY, grid="x"), [result.cost[key] for key in COST_PARTS]
    ax.bar_label(ax.barh(list(COST_PARTS.values()), values, 0.6, color=BLUE), list(map(money, values)), padding=4)
    ax.invert_yaxis()
    ax.margins(x=0.15)
    ax.locator_params(axis="x", nbins=6)
    with_commas(ax.xaxis)
    return ax


def summary(result: Result) -> list[Section]:
    return [_table(result)] if sum(bool(result.cost[key]) for key in COST_PARTS) > 1 else []


def parts(result: Result) -> Iterator[Part]:
    if result.cost["total"]:
        yield _table(result), {"costs": partial(plot_costs, result)}


def tables(result: Result) -> Tables:
    return {
        "plan": [Result.plan_columns(vars(result)) | {f"cost.{name}": value for name, value in result.cost.items()}]
    }
