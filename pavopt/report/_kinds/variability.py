"""The scatter of measurements."""

import re
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pavopt._core.errors import row_list
from pavopt.report._axes import BLUE, GREY, ORANGE, Draw, labelled, legend, prepared
from pavopt.report._protocol import Kind
from pavopt.report._words import Section, number
from pavopt.uncertainty import Distribution

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _group_name(group: dict[str, Any]) -> str:
    return ", ".join(f"{name} = {label or '(blank)'}" for name, label in group["group"].items())


def sections(found: dict[str, Any]) -> list[Section]:
    sections, keys = (
        [],
        ("count", "blanks", "mean", "std", "cv", "cv_without_outliers", "dagostino_pearson_p", "shapiro_francia_p"),
    )
    header = [
        "Column",
        "n",
        "Blank",
        "Mean",
        "Std",
        "CV",
        "CV, no outliers",
        "D'Agostino p",
        "Shapiro-Francia p",
        "Best fit",
    ]
    for group in found["groups"]:
        columns = group["columns"].items()
        rows = [
            [
                f"{name} {column['unit'] and '(' + column['unit'] + ')'}".strip(),
                *(number(column.get(key)) for key in keys),
                column.get("dist") or "–",
            ]
            for name, column in columns
        ]
        sections.append(Section(_group_name(group) or "Measurements", table=[header, *rows]))
        fate = "dropped" if found["outliers_dropped"] else "kept"
        lines = [
            f"# Outliers in {name}, {fate}: {row_list(rows)}"
            for name, column in columns
            if (rows := column.get("outlier_rows"))
        ]
        lines += [column["study"] for _, column in columns if "study" in column]
        for pair in group["correlations"]:
            a, b = pair["between"]
            lines += [
                "[[correlations]]",
                f'between = ["{a}", "{b}"]  # write their full paths',
                f"rho = {pair['rho']:.3f}  # from {pair['count']} rows",
            ]
        sections.append(Section("For a study", lines))
    return [Section("Warnings", found.get("warnings", ())), *sections, Section("Notes", found["notes"])]


def plot_probability(column: Mapping[str, Any], ax: "Axes | None" = None, *, name: str = "Measurement") -> "Axes":
    """A normal probability plot of one column from `pavopt.data.variability`, with its best-fitting distribution.

    Args:
        column: That column's entry, in one of the result's `groups`.
        ax: The Matplotlib axes to draw on. By default, new ones.
        name: The axis's label, with its unit.
    """
    ax, scores = (
        prepared(ax, "Normal score (standard deviations)", labelled(name, column.get("unit"))),
        column["normal_scores"],
    )
    ax.plot(scores, column["ordered"], "o", ms=3, color=BLUE, label="measured")
    z = np.linspace(scores[0], scores[-1], 100)
    for family, colour, dashes in ((column["dist"], ORANGE, "-"), ("normal", GREY, "--"))[
        : 1 if column["dist"] == "normal" else 2
    ]:
        if column["dist"]:
            ax.plot(
                z,
                Distribution.of_family(family, column["mean"], column["std"]).from_normal(z),
                color=colour,
                ls=dashes,
                label=family,
            )
    legend(ax)
    return ax


def plots(found: dict[str, Any]) -> dict[str, Draw]:
    drawn: dict[str, Draw] = {}
    for place, group in enumerate(found["groups"], 1):
        for name, one in group["columns"].items():
            if "mean" in one:
                stem = f"{place}-" * bool(group["group"]) + re.sub(r"\W", "_", name)[:60]
                drawn[stem] = partial(
                    plot_probability, one, name=", ".join(filter(None, [name, *group["group"].values()]))
                )
    return drawn


KIND = Kind(sections, plots=plots)
