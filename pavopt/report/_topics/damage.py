"""Miner's sums over time."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pavopt._core.arrays import Array
from pavopt.report._axes import COLOURS, DASHES, RED, legend, literal, needs, prepared
from pavopt.report._page import Part, Tables
from pavopt.report._protocol import Topic
from pavopt.report._words import Section, by_row, number
from pavopt.solving import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _courses(result: Result) -> Iterator[tuple[str, Array]]:
    for course in (result.course_damage or {}).get("courses", ()):
        if not np.isnan(sums := np.array(course["sums"], dtype=float)).all():
            yield f"{course['name']}, {course['mode']}", sums


def plot_damage(result: Result, ax: "Axes | None" = None) -> "Axes":
    """Each course's Miner's sum over time, with every input at its mean.

    Args:
        result: From `Study.run` or `pavopt.solve`, on a model that keeps damage.
        ax: The Matplotlib axes to draw on. By default, new ones.
    """
    years = needs(result.course_damage, "damage")["years"]
    ax = prepared(ax, "Time (years)", "Damage at the means (1 is failure)")
    for i, (label, sums) in enumerate(_courses(result)):
        ax.plot(years, sums, color=COLOURS[i % 5], ls=DASHES[i % len(DASHES)], label=literal(label, 32))
    ax.axhline(1, color=RED, lw=1, label="failure")
    ax.set(xlim=(0, years[-1]), ylim=(0, None))
    ax.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
    legend(ax)
    return ax


def summary(result: Result) -> list[Section]:
    if not result.course_damage:
        return []
    years = result.course_damage["years"]
    rows = [
        [label, f"{np.nanmax(sums):.3f}", number(round(years[np.nanargmax(sums)], 2), 3)]
        for label, sums in _courses(result)
    ]
    return [Section("Damage at the means (1 is failure)", table=[["Course", "Largest sum", "In year"], *rows])]


def parts(result: Result) -> Iterator[Part]:
    return ((section, {"damage": partial(plot_damage, result)}) for section in summary(result))


def tables(result: Result) -> Tables:
    return {"damage": by_row({"year": result.reliability["years"]} | result.damage) if result.damage else []}


TOPIC = Topic(parts, summary, tables, plot_names=["damage"], table_names=["damage"])
