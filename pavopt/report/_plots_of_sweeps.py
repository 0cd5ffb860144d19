"""Plots of a sweep's table."""

from collections import defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np

from pavopt._errors import one_of
from pavopt.report._axes import BLUE, COLOURS, DASHES, MARKERS, legend, literal, prepared, with_commas
from pavopt.report._words import number, unit_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and value == value


def _label(column: str, units: str) -> str:
    unit = unit_of(column, units)
    return f"{column} ({unit})" if unit and unit != column else column


def _levels(rows: list[dict[str, Any]], column: str) -> list[Any]:
    levels = list(dict.fromkeys(row[column] for row in rows))
    return sorted(levels) if all(map(_is_number, levels)) else levels


def _ticks(axis: Any, levels: list[Any]) -> None:
    every = -(-len(levels) // 10)
    axis.set_ticks(range(0, len(levels), every), [literal(number(level), 16) for level in levels[::every]])


def plot_sweep(
    cases: Any, x: str, y: str, ax: "Axes | None" = None, *, by: str | None = None, units: str = ""
) -> "Axes":
    """Column `y` against `x`: a line for each value of `by`, or a heat map if there are many.

    `cases` is the table that `pavopt.sweep.sweep` returns. Cases that missed their goal are left out,
    and those that share a point are averaged.
    """
    rows = cases if isinstance(cases, list) else cases.to_dict("records")
    for column in filter(None, (x, y, by)):
        one_of("column", column, rows[0])
    xs, series, cells = _levels(rows, x), _levels(rows, by) if by else [None], defaultdict(list)
    for row in rows:
        if row["status"] == "ok" and _is_number(row[y]):
            cells[row[by] if by else None, row[x]].append(row[y])
    table = np.array([[np.mean(cells.get((level, at), np.nan)) for at in xs] for level in series])
    if by and len(series) > len(COLOURS):
        ax = prepared(ax, _label(x, units), _label(by, units), grid=None)
        image = ax.imshow(table, origin="lower", aspect="auto", cmap="cividis")
        with_commas(ax.figure.colorbar(image, ax=ax, label=literal(_label(y, units))).ax.yaxis)
        _ticks(ax.xaxis, xs)
        _ticks(ax.yaxis, series)
        return ax
    ax, numeric = prepared(ax, _label(x, units), _label(y, units)), all(map(_is_number, xs))
    for i, (level, values) in enumerate(zip(series, table, strict=True)):
        style = {
            "color": COLOURS[i],
            "ls": DASHES[i % len(DASHES)] if numeric else "",
            "marker": MARKERS[i],
            "ms": 4 if len(xs) < 40 else 2,
        }
        ax.plot(xs if numeric else range(len(xs)), values, label=literal(number(level), 24), **style)  # type: ignore[arg-type]
    if numeric:
        ax.locator_params(axis="x", nbins=7)
        with_commas(ax.xaxis)
    else:
        _ticks(ax.xaxis, xs)
    with_commas(ax.yaxis)
    if by:
        legend(ax, title=literal(".".join(by.split(".")[-2:]), 28))
    return ax


def plot_sections(rows: list[dict[str, Any]], ax: "Axes") -> None:
    """Each section's cost against its reliability."""
    prepared(ax, "Cost: present value (the study's currency)", "Reliability (%)", grid="both")
    ax.plot([row["cost"] for row in rows], [100 * row["reliability"] for row in rows], "o", ms=4, alpha=0.8, color=BLUE)
    ax.locator_params(axis="x", nbins=6)
    with_commas(ax.xaxis)
