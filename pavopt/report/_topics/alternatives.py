"""Plans beside the answer: a trade-off's front, and the best for each number of overlays."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, plural
from pavopt.report._axes import COLOURS, RED, labelled, legend, needs, prepared, with_commas
from pavopt.report._page import Part, Tables
from pavopt.report._words import Section, currency_of, in_column, in_currency, money, plan_words
from pavopt.solving import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_SHOWN = 8


def _plans(title: str, first: str, plans: list[dict[str, Any]], labels: list[str], result: Result) -> Section:
    system, certain = result.units, result.reliability.get("certain")
    rows = [
        [
            label,
            money(plan["cost"]),
            ("met" if plan["reliability"] else "not met") if certain else in_column(plan["reliability"]),
            plan_words(plan, system),
        ]
        for label, plan in zip(labels, plans, strict=True)
    ]
    return Section(
        title, table=[[first, in_currency("Cost", result), "Criteria" if certain else "Reliability", "Plan"], *rows]
    )


def _by_count(result: Result) -> Section:
    labels = [f"{row['count']}{'' if row['feasible'] else ' (misses the goal)'}" for row in result.by_overlay_count]
    return _plans("By number of overlays", "Overlays", result.by_overlay_count, labels, result)


def _knee_of(result: Result) -> int:
    return min(range(len(result.front)), key=lambda i: abs(result.front[i]["cost"] - result.cost["total"]))


def _front(result: Result) -> Section:
    last, knee = len(result.front) - 1, _knee_of(result)
    shown = sorted({knee, *(round(i * last / _SHOWN) for i in range(_SHOWN + 1))})
    labels = [f"{i + 1}{' (knee)' * (i == knee)}" for i in shown]
    return _plans(
        f"The front: {len(shown)} of {last + 1} plans", "No.", [result.front[i] for i in shown], labels, result
    )


class _Front(NamedTuple):
    cost: Array
    reliability: Array
    overlays: Array
    knee: int
    measure: str
    currency: str


def _of_study(result: Result) -> _Front:
    rows = [(plan["cost"], plan["reliability"], len(plan["overlays"])) for plan in needs(result.front, "front")]
    cost, reliability, overlays = np.array(rows).T
    return _Front(cost, reliability, overlays, _knee_of(result), result.study["goal"]["measure"], currency_of(result))


def _of_pymoo(result: Any) -> _Front:
    from pavopt.problems import CostReliabilityTradeoff, knee

    problem = getattr(result, "problem", None)
    if not isinstance(problem, CostReliabilityTradeoff):
        raise InputError("plot_front takes a study's result, or pymoo's for a CostReliabilityTradeoff.")
    needs(result.opt is not None, "feasible plan")
    cost, reliability = result.opt.get("cost", "reliability")
    overlays, bend = np.full(len(cost), len(problem.life.overlays)), knee(np.column_stack([cost, -reliability]))
    return _Front(cost, reliability, overlays, bend, problem.measure, problem.life.costs.currency)


def plot_front(result: Any, ax: "Axes | None" = None) -> "Axes":
    """Cost against reliability, with the knee, from a study's result or from what pymoo's `minimize` returns."""
    cost, reliability, counts, knee, measure, currency = (_of_study if isinstance(result, Result) else _of_pymoo)(
        result
    )
    reliability = 100 * reliability
    x, y = labelled("Total cost, present value", currency), f"{measure.capitalize()} reliability (%)"
    ax = prepared(ax, x, y, grid="both")
    for i, count in enumerate(np.unique(counts)):
        own = counts == count
        ax.plot(
            cost[own],
            reliability[own],
            "osD^v"[i % 5],
            ms=3.5,
            color=COLOURS[i % len(COLOURS)],
            label=f"{count:.0f} {plural('overlay', count)}",
        )
    ax.plot(cost[knee], reliability[knee], "o", ms=12, mfc="none", mec=RED, mew=1.8, label="knee")
    ax.locator_params(axis="x", nbins=6)
    with_commas(ax.xaxis)
    legend(ax)
    return ax


def parts(result: Result) -> Iterator[Part]:
    if result.by_overlay_count:
        yield _by_count(result), {}
    if result.front:
        yield _front(result), {} if result.reliability.get("certain") else {"front": partial(plot_front, result)}


def summary(result: Result) -> list[Section]:
    return [section for section, _ in parts(result)]


def tables(result: Result) -> Tables:
    return {
        name: [
            {key: row[key] for key in ("feasible", "cost", "reliability") if key in row} | Result.plan_columns(row)
            for row in result[name]
        ]
        for name in ("front", "by_overlay_count")
    }
