"""The ESALs that the traffic comes to, and which axles do the damage."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pavopt._core.document import leaves
from pavopt._core.units import SYSTEMS
from pavopt.report._axes import COLOURS, MARKERS, legend, needs, prepared, with_commas
from pavopt.report._page import Part, Tables
from pavopt.report._protocol import Topic
from pavopt.report._words import Section, number
from pavopt.solving import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _lines(result: Result) -> list[str]:
    found = result.traffic or {}
    total = found["total_esal"]
    msa = f" ({number(total / 1e6, 3)} msa)" * (result.units == "si")
    lines = [
        f"{number(found['first_year_esal'])} ESALs in the first year, and {number(total)}{msa} in "
        f"{result.study['years']} years."
    ]
    return lines + [f"A truck counts as {number(found['truck_factor'], 3)} ESALs."] * bool(found["truck_factor"])


def _by_kind(axles: list[dict[str, Any]], unit: str) -> list[list[str]]:
    names, rows = list(axles[0]["shares"]), []
    for kind in dict.fromkeys(row["axle"] for row in axles):
        own = [row for row in axles if row["axle"] == kind]
        worst = max(own, key=lambda row: sum(row["shares"].values()))
        shares = (f"{sum(row['shares'][name] for row in own):.1%}" for name in names)
        rows.append([kind, number(sum(row["per_truck"] for row in own), 3), number(worst["load"]), *shares])
    return [
        [
            "Axle",
            "Per truck",
            f"Most damaging load, {unit}",
            *(f"Share of {name.replace('esals', 'ESALs')}" for name in names),
        ],
        *rows,
    ]


def plot_axles(result: Result, ax: "Axes | None" = None) -> "Axes":
    """Each axle load's share of the damage in the mode with the largest sum, or else of the ESALs.

    Args:
        result: From `Study.run` or `pavopt.solve`, with an axle table.
        ax: The Matplotlib axes to draw on. By default, new ones.
    """
    axles, damage = needs((result.traffic or {}).get("axles"), "axle table"), result.damage or {}
    name = max(damage.keys() & axles[0]["shares"].keys(), key=lambda mode: max(damage[mode]), default="esals")
    ax = prepared(
        ax,
        f"Load on the group ({SYSTEMS[result.units]['force']})",
        f"Share of {name.replace('esals', 'the ESALs')} (%)",
    )
    for i, kind in enumerate(dict.fromkeys(row["axle"] for row in axles)):
        load, share = np.array(
            sorted((row["load"], 100 * row["shares"][name]) for row in axles if row["axle"] == kind)
        ).T
        ax.vlines(load, 0, share, color=COLOURS[i], lw=1)
        ax.plot(load, share, MARKERS[i], ms=3.5, color=COLOURS[i], label=kind)
    ax.set_ylim(bottom=0)
    with_commas(ax.xaxis)
    legend(ax)
    return ax


def summary(result: Result) -> list[Section]:
    if not result.traffic:
        return []
    axles = result.traffic.get("axles")
    return [
        Section(
            "Traffic at the means", _lines(result), _by_kind(axles, SYSTEMS[result.units]["force"]) if axles else []
        )
    ]


def parts(result: Result) -> Iterator[Part]:
    return ((section, {"axles": partial(plot_axles, result)} if section.table else {}) for section in summary(result))


def tables(result: Result) -> Tables:
    axles = (result.traffic or {}).get("axles", [])
    return {"axle_damage": [dict(leaves(row)) for row in axles]}


TOPIC = Topic(parts, summary, tables, plot_names=["axles"], table_names=["axle_damage"])
