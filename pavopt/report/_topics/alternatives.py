"""Plans beside the answer: a trade-off's front, and the best for each number of overlays."""

import textwrap
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, plural
from pavopt.report._axes import COLOURS, RED, labelled, legend, literal, needs, prepared, with_commas
from pavopt.report._page import Part, Tables
from pavopt.report._protocol import Topic
from pavopt.report._words import Section, currency_of, in_column, in_currency, money, plan_words
from pavopt.solving import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_SHOWN = 8


_NOT_OBJECTIVES = {
    "F",
    "count",
    "feasible",
    "design",
    "overlays",
    "maintenance",
    "strategy",
    "spending",
    "check",
    "beyond_budget",
}
_LABELS = {"cost": "Total cost", "agency": "Agency's cost", "user": "Users' cost", "carbon": "Carbon"}


def _further(plans: list[dict[str, Any]]) -> list[str]:
    """The objectives that these rows have, beside their cost and reliability."""
    return [name for name in plans[0] if name not in {*_NOT_OBJECTIVES, "cost", "reliability"}] if plans else []


def _label(name: str, measure: str, currency: str) -> str:
    if name == "reliability":
        return f"{measure.capitalize()} reliability (%)"
    if name in ("cost", "agency", "user"):
        return labelled(f"{_LABELS[name]}, present value", currency)
    return _LABELS.get(name) or (
        name.replace("_", " ").capitalize() if name.startswith("objective_") else f"Mean {name}"
    )


def _plans(title: str, first: str, plans: list[dict[str, Any]], labels: list[str], result: Result) -> Section:
    system, certain, further = result.units, result.reliability.get("certain"), _further(plans)
    rows = [
        [
            label,
            money(plan["cost"]),
            ("met" if plan["reliability"] else "not met") if certain else in_column(plan["reliability"]),
            *(money(plan[name]) for name in further),
            plan_words(plan, system),
        ]
        for label, plan in zip(labels, plans, strict=True)
    ]
    names = [_LABELS.get(name) or _label(name, "", "") for name in further]
    header = [first, in_currency("Cost", result), "Criteria" if certain else "Reliability", *names, "Plan"]
    return Section(title, table=[header, *rows])


def _by_count(result: Result) -> Section:
    labels = [f"{row['count']}{'' if row['feasible'] else ' (misses the goal)'}" for row in result.by_overlay_count]
    return _plans("By number of overlays", "Overlays", result.by_overlay_count, labels, result)


def _knee_of(result: Result) -> int:
    def distance(plan: dict[str, Any]) -> tuple[bool, float]:
        is_other = (plan["design"], plan["overlays"]) != (result.design, result.overlays)
        return is_other, abs(plan["cost"] - result.cost["total"])

    return min(range(len(result.front)), key=lambda i: distance(result.front[i]))


def _front(result: Result) -> Section:
    last, knee = len(result.front) - 1, _knee_of(result)
    shown = sorted({knee, *(round(i * last / _SHOWN) for i in range(_SHOWN + 1))})
    labels = [f"{i + 1}{' (knee)' * (i == knee)}" for i in shown]
    return _plans(
        f"The front: {len(shown)} of {last + 1} plans", "No.", [result.front[i] for i in shown], labels, result
    )


class _Front(NamedTuple):
    objectives: dict[str, Array]
    works: Array  # how many each plan has
    word: str  # for one of those
    knee: int
    measure: str
    currency: str

    def label(self, name: str) -> str:
        return literal(_label(name, self.measure, self.currency))

    def shown(self, name: str) -> Array:
        return self.objectives[name] * (100 if name == "reliability" else 1)


def _of_study(result: Result) -> _Front:
    plans, goal = needs(result.front, "front"), result.study["goal"]
    names = dict.fromkeys([*goal.get("objectives", ("cost", "reliability")), *_further(plans)])
    objectives = {name: np.array([plan[name] for plan in plans]) for name in names}
    works = np.array(
        [len(plan["strategy"].get("works", ()) if "strategy" in plan else plan["overlays"]) for plan in plans]
    )
    word = "overlay" if not result.strategy else "work" if "works" in result.strategy else ""
    return _Front(objectives, works, word, _knee_of(result), goal["measure"], currency_of(result))


def _of_pymoo(result: Any) -> _Front:
    from pavopt.problems import CostReliabilityTradeoff, knee

    problem = getattr(result, "problem", None)
    if not isinstance(problem, CostReliabilityTradeoff):
        raise InputError("plot_front takes a study's result, or pymoo's for a CostReliabilityTradeoff.")
    needs(result.opt is not None, "feasible plan")
    F, life = result.opt.get("F"), problem.life
    plans = list(map(problem.named, F))
    objectives = {name: np.array([plan[name] for plan in plans]) for name in plans[0]}
    word = "" if life.strategy else "overlay"
    return _Front(objectives, np.full(len(F), len(life.overlays)), word, knee(F), problem.measure, life.costs.currency)


def _plot_points(front: _Front, ax: "Axes | None") -> "Axes":
    """A third objective is the colour."""
    names = sorted(front.objectives, key=lambda name: (name not in ("cost", "agency"), name != "reliability"))
    x, y = map(front.shown, names[:2])
    ax = prepared(ax, front.label(names[0]), front.label(names[1]), grid="both")
    if len(names) == 3:
        points = ax.scatter(x, y, 16, front.shown(names[2]))
        with_commas(ax.figure.colorbar(points, ax=ax, label=front.label(names[2]), location="top", aspect=50).ax.xaxis)
    for i, count in enumerate(np.unique(front.works) if len(names) == 2 else ()):
        label = f"{count:.0f} {plural(front.word, count)}" if front.word else "plans"
        is_own = front.works == count
        ax.plot(x[is_own], y[is_own], "osD^v"[i % 5], ms=3.5, color=COLOURS[i % len(COLOURS)], label=label)
    ax.plot(x[front.knee], y[front.knee], "o", ms=12, mfc="none", mec=RED, mew=1.8, label="knee")
    ax.locator_params(axis="x", nbins=6)
    with_commas(ax.xaxis)
    return ax


def _plot_lines(front: _Front, ax: "Axes | None") -> "Axes":
    """A line for each plan, across an axis for each objective."""
    ax, values = prepared(ax, grid="x"), np.array(list(map(front.shown, front.objectives)))
    least, most = values.min(axis=1, keepdims=True), values.max(axis=1, keepdims=True)
    heights = (values - least) / np.where(most > least, most - least, 1)
    ax.plot(heights, color=COLOURS[0], lw=0.7, alpha=0.35)
    ax.plot(heights[:, front.knee], color=RED, lw=2.2, label="knee")
    for place, (low, high) in enumerate(zip(least[:, 0], most[:, 0], strict=True)):
        ax.text(place, -0.02, money(low), ha="center", va="top")
        ax.text(place, 1.02, money(high), ha="center", va="bottom")
    labels = [textwrap.fill(front.label(name), 14) for name in front.objectives]
    ax.set(xticks=range(len(labels)), xticklabels=labels, yticks=[], ylim=(-0.1, 1.1), xlim=(-0.3, len(labels) - 0.7))
    return ax


def plot_front(result: Any, ax: "Axes | None" = None) -> "Axes":
    """The objectives against one another, with the knee, from a study's result or what pymoo's `minimize` returns.

    Args:
        result: Of a trade-off.
        ax: The Matplotlib axes to draw on. By default, new ones.
    """
    front = _of_study(result) if isinstance(result, Result) else _of_pymoo(result)
    ax = (_plot_points if len(front.objectives) <= 3 else _plot_lines)(front, ax)
    legend(ax)
    return ax


def parts(result: Result) -> Iterator[Part]:
    if result.by_overlay_count:
        yield _by_count(result), {}
    if result.front:
        is_a_single_point = result.reliability.get("certain") and not _further(result.front)
        yield _front(result), {} if is_a_single_point else {"front": partial(plot_front, result)}


def summary(result: Result) -> list[Section]:
    return [section for section, _ in parts(result)]


def tables(result: Result) -> Tables:
    return {
        name: [
            {key: row[key] for key in ("feasible", "cost", "reliability", *_further([row])) if key in row}
            | Result.plan_columns(row)
            for row in result[name]
        ]
        for name in ("front", "by_overlay_count")
    }


TOPIC = Topic(parts, summary, tables, plot_names=["front"], table_names=["front", "by_overlay_count"])
