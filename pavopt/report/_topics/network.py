"""A network's allocation: what a budget buys, when it is spent, and the work on each section."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

from pavopt.report._axes import BLUE, GREY, RED, legend, prepared, with_commas
from pavopt.report._page import Part, Tables
from pavopt.report._words import (
    Section,
    in_column,
    money,
    number,
    overlay_words,
    percent,
    priced,
    row_plan_words,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Record = dict[str, Any]  # a sweep's
_SHOWN = 100


def _money(heading: str, record: Record) -> str:
    return f"{heading} ({record['currency']})" if record.get("currency") else heading


def section_name(record: Record, section: int) -> str:
    """By the table's first label, such as an ID."""
    first, value = next(iter(record["network"]["plans"][section].items()))
    return str(section + 1 if first == "cost" else value)


def lines(record: Record) -> Iterator[str]:
    network, currency = record["network"], record.get("currency", "")
    goal = network["goal"]
    aim = (
        f"a budget of {priced(goal['budget'], currency)}"
        if "budget" in goal
        else f"a network reliability of {percent(goal['reliability'])}"
    )
    if network["plans"]:
        figures = (
            f"costs {priced(network['cost'], currency)} for a weighted reliability of "
            f"{percent(network['reliability'])} over {network['sections']:,} sections"
        )
        yield (
            f"For {aim}, the best allocation {figures} (optimality gap {round(100 * network['gap'], 4):g}%)."
            if network["feasible"]
            else f"No allocation meets {aim}. The nearest {figures}."
        )
        yield (
            "Budget and costs are present values of the agency's own spending over the whole period, not cash in "
            "any one year. Users' costs and the credit for remaining life are not in them."
        )
    if network["left_out"]:
        yield f"{network['left_out']:,} of the sections have no plan, and are not in the allocation or its cost."


def _plot_curve(record: Record, ax: "Axes") -> None:
    network = record["network"]
    prepared(ax, _money("Budget, present value", record), "Weighted reliability (%)", grid="both")
    costs, reached = zip(*((one["cost"], 100 * one["reliability"]) for one in network["curve"]), strict=True)
    ax.plot(costs, reached, ".-", ms=4, color=BLUE, label="the best allocations")
    if "budget" in network["goal"] and network["goal"]["budget"] < 2 * costs[-1]:
        ax.axvline(network["goal"]["budget"], color=GREY, ls="--", lw=1, label="the budget")
    ax.plot(network["cost"], 100 * network["reliability"], "o", ms=11, mfc="none", mec=RED, mew=1.8, label="this one")
    ax.locator_params(axis="x", nbins=5)
    with_commas(ax.xaxis)
    legend(ax)


def _plot_spending(record: Record, ax: "Axes") -> None:
    by_year: Counter[int] = Counter()
    for one in record["network"]["work"]:
        by_year[int(one["year"])] += one["cost"]
    prepared(ax, "Year", _money("Spending", record))
    ax.bar(list(by_year), list(by_year.values()), 0.7, color=BLUE)
    ax.set_xlim(-0.6, max(by_year) + 1.6)
    ax.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
    with_commas(ax.yaxis)


def _work(record: Record) -> list[dict[str, Any]]:
    return [
        {
            "Year": one["year"],
            "Section": section_name(record, one["section"]),
            "Work": f"Overlay with {overlay_words(one, record['units'])}"
            if one["action"] == "overlay"
            else one.get("name") or one["action"].capitalize(),
            _money("Cost", record): one["cost"],
        }
        for one in record["network"].get("work", ())
    ]


def _excerpt(title: str, note: str, file: str, table: list[list[str]]) -> Section:
    more = f" These are the first {_SHOWN} of {len(table) - 1:,}; {file} has them all." * (len(table) > _SHOWN + 1)
    return Section(title, [note + more], table[: _SHOWN + 1])


def parts(record: Record) -> Iterator[Part]:
    network, today = record["network"], "At today's prices, not discounted."
    if network.get("curve"):
        note = "Each point is the best use of that budget. Where the curve flattens, more money buys little."
        yield Section("What a budget buys", [note]), {"sweep-network": partial(_plot_curve, record)}
    if work := _work(record):
        yield Section("Spending by year", [today]), {"sweep-spending": partial(_plot_spending, record)}
        rows = [[number(year, 3), name, task, money(cost)] for year, name, task, cost in map(dict.values, work)]
        yield _excerpt("Work programme", today, "programme.csv", [list(work[0]), *rows]), {}
    rows = [
        [
            section_name(record, i),
            row_plan_words(one, "reliability", record["units"]),
            money(one["cost"]),
            in_column(one["reliability"]),
        ]
        for i, one in enumerate(network["plans"])
    ]
    note = (
        "Each section's share of the allocation. cases.csv has the plan that it would get alone, with no "
        "regard to the budget."
    )
    header = ["Section", "Plan", _money("Present value", record), "Reliability"]
    yield _excerpt("Sections", note, "network.csv", [header, *rows]), {}


def tables(record: Record) -> Tables:
    return {"programme": _work(record)}
