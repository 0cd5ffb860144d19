"""How the search went."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pavopt.report._axes import BLUE, needs, prepared, with_commas
from pavopt.report._page import Part
from pavopt.report._protocol import Topic
from pavopt.report._words import Section, in_currency
from pavopt.solving import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _convergence(result: Result) -> tuple[str, Any, Any] | None:
    history = (result.search or {}).get("history")
    if not history:
        return None
    best = np.array(history["best"], dtype=float)
    if "hypervolume" in history and max(history["hypervolume"]):
        return (
            "Hypervolume (% of the last)",
            history["evaluations"],
            100 * np.array(history["hypervolume"]) / history["hypervolume"][-1],
        )
    if np.isnan(best).all():
        return (
            "Least constraint violation (no unit)",
            history["evaluations"],
            np.array(history["violation"], dtype=float),
        )
    if result.study["goal"]["kind"] == "max-reliability":
        return "Best reliability (%)", history["evaluations"], -100 * best
    return in_currency("Best total cost", result), history["evaluations"], best


def plot_convergence(result: Result, ax: "Axes | None" = None) -> "Axes":
    """The search's progress, on its own smaller sample.

    Args:
        result: From `Study.run` or `pavopt.solve`, with a search.
        ax: The Matplotlib axes to draw on. By default, new ones.
    """
    label, evaluations, values = needs(_convergence(result), "search")
    ax = prepared(ax, "Plans evaluated", label)
    ax.step(evaluations, values, where="post", color=BLUE)
    with_commas(ax.yaxis)
    return ax


def summary(result: Result) -> list[Section]:
    tried = (result.search or {}).get("enumerated") or {}
    words = {
        "plans": "plans that the steps allow were tried",
        "schedules": "choices of years were tried, each with its own best sizes",
    }
    return [Section("Search", [f"All {count:,} {words[kind]}." for kind, count in tried.items()])]


def parts(result: Result) -> Iterator[Part]:
    if result.search and _convergence(result):
        line = (
            f"{result.search['algorithm']} and its final refinement evaluated {result.search['evaluations']:,} plans. "
            "The plot ends before that refinement."
        )
        yield Section("Search", [*summary(result)[0].lines, line]), {"convergence": partial(plot_convergence, result)}
    else:
        yield summary(result)[0], {}


TOPIC = Topic(parts, summary, plot_names=["convergence"])
