"""Reliability over time."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pavopt.report._axes import COLOURS, DASHES, GREY, RED, legend, literal, needs, prepared
from pavopt.report._page import Part, Tables
from pavopt.report._protocol import Topic
from pavopt.report._words import Section, by_row, in_column, number
from pavopt.solving import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _by_year(result: Result, most: int = 26) -> Section:
    found = result.reliability
    modes = found["modes"] if len(found["modes"]) > 1 else {}
    every = -(-len(found["years"]) // most)
    rows = {
        year: [number(year), in_column(found["system"][i]), *(in_column(values[i]) for values in modes.values())]
        for i, year in enumerate(found["years"])
        if (year and year % every == 0) or year == found["years"][-1]
    }
    for before in found["before_overlays"]:
        if before.get("no_old_road"):
            continue
        label = f"{number(before['year'], 3)}, before the overlay"
        rows[before["year"]] = [
            label,
            in_column(before["system"]),
            *(in_column(before["modes"][mode]) for mode in modes),
        ]
    method = f"method: {found['method']}{', on a fit to the solver' * found.get('fitted', False)}"
    if "pavement" not in result.study:
        method = "on drawn roads" if found["method"] == "drawn" else "in closed form"
    return Section(
        f"Reliability ({method})",
        table=[["Year", "System", *modes], *(rows[year] for year in sorted(rows))],
    )


def plot_reliability(result: Result, ax: "Axes | None" = None) -> "Axes":
    """Reliability over time, for the system and each mode, with the target and the actions.

    Args:
        result: From `Study.run` or `pavopt.solve`.
        ax: The Matplotlib axes to draw on. By default, new ones.
    """
    found, goal = result.reliability, result.study["goal"]
    needs(len(found["years"]) > 1, "time axis")
    ax = prepared(ax, "Time (years)", "Reliability (%)")

    def sawtooth(values: list[float], mode: str | None) -> Any:
        points = dict(zip(((year, 0) for year in found["years"]), values, strict=True))
        for before in found["before_overlays"]:
            points |= {
                (before["year"], 0): before["modes"][mode] if mode else before["system"],
                (before["year"], 1): 1.0
                if "after" not in before
                else before["after"]["modes"][mode]
                if mode
                else before["after"]["system"],
            }
        return np.array([(year, 100 * points[year, side]) for year, side in sorted(points)]).T

    ax.plot(*sawtooth(found["system"], None), color="black", lw=2.2, label="system")
    for i, (mode, values) in enumerate(found["modes"].items() if len(found["modes"]) > 1 else ()):
        ax.plot(*sawtooth(values, mode), color=COLOURS[i % len(COLOURS)], ls=DASHES[1 + i % 3], label=literal(mode))
    if "reliability" in goal:
        ax.axhline(100 * goal["reliability"], color=RED, lw=1, label="target" + " mean" * (goal["measure"] == "mean"))
    for name, years, marker in (
        ("overlay", [one["year"] for one in result.overlays], "v"),
        ("maintenance", result.maintenance, "|"),
    ):
        if years:
            ax.plot(
                years,
                np.full(len(years), 1.03),
                marker,
                color=GREY,
                transform=ax.get_xaxis_transform(),
                clip_on=False,
                label=name,
            )
    ax.set_xlim(0, found["years"][-1])
    ax.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
    ax.ticklabel_format(axis="y", useOffset=False)
    legend(ax)
    return ax


def summary(result: Result) -> list[Section]:
    return (
        [_by_year(result, most=12)]
        if len(result.reliability["years"]) > 1 and not result.reliability.get("certain")
        else []
    )


def parts(result: Result) -> Iterator[Part]:
    has_time = len(result.reliability["years"]) > 1
    if not result.reliability.get("certain"):
        yield _by_year(result), {"reliability": partial(plot_reliability, result)} if has_time else {}


def tables(result: Result) -> Tables:
    found = result.reliability
    modes = {f"{mode} mode" if mode in ("year", "system") else mode: values for mode, values in found["modes"].items()}
    return {"reliability": by_row({"year": found["years"], "system": found["system"]} | modes)}


TOPIC = Topic(parts, summary, tables, plot_names=["reliability"], table_names=["reliability"])
