"""What the plan costs."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from pavopt.report._axes import BLUE, prepared, with_commas
from pavopt.report._page import Part, Tables
from pavopt.report._protocol import Topic
from pavopt.report._words import Section, in_currency, money, number
from pavopt.solving import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


COST_PARTS = {
    "construction": "Construction",
    "overlay": "Overlays",
    "maintenance": "Maintenance",
    "inspection": "Inspections",
    "user": "Road users",
    "risk": "Warranty claims",
    "salvage": "Credit for remaining life",
}


def _parts(result: Result) -> dict[str, float]:
    level = result.study["goal"].get("percentile")
    labels = COST_PARTS | ({"risk": f"Warranty claims, at {number(100 * level)}%"} if level else {})
    return {label: result.cost[key] for key, label in labels.items() if result.cost.get(key)}


def _table(result: Result) -> Section:
    rows = [[label, money(value)] for label, value in (_parts(result) | {"Total": result.cost["total"]}).items()]
    return Section(
        "Cost",
        [] if result.carbon is None else [f"The plan's carbon is {money(result.carbon)}, in the unit that was given."],
        table=[
            ["", in_currency("Present value", result)],
            *rows,
            *[["Equivalent annual cost", money(result.annual_cost)]] * bool(result.annual_cost),
        ],
    )


def plot_costs(result: Result, ax: "Axes | None" = None) -> "Axes":
    """The parts of the total cost."""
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


def tables(result: Result) -> Tables:
    figures = {f"cost.{name}": value for name, value in result.cost.items()}
    figures |= {} if result.carbon is None else {"carbon": result.carbon}
    return {"plan": [Result.plan_columns(vars(result)) | figures]}


TOPIC = Topic(parts, summary, tables, plot_names=["costs"], table_names=["plan"])
