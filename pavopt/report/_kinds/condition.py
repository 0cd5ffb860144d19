"""The condition model's laws, as fitted to surveys."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pavopt.report._axes import COLOURS, GREY, Draw, legend, literal, needs, prepared
from pavopt.report._page import Page
from pavopt.report._protocol import Kind
from pavopt.report._topics.coverage import coverage_table
from pavopt.report._words import Section, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TITLES = {"life": "A new surface's life", "overlay": "An overlay's life", "remaining": "Life left after an inspection"}
_LABELS = {"median": "median, years"}


def _lead(found: Mapping[str, Any]) -> list[str]:
    return [
        f"{found['surveys']:,} surveys of {found['sections']:,} sections. The rating {found['direction']} with age, "
        f"and a surface has failed at {number(found['limit'])}."
    ]


def _rows(values: Mapping[str, Any], intervals: Mapping[str, Any]) -> Iterator[list[str]]:
    for key, ends in intervals.items():
        figures = [(_LABELS.get(key, key), values[key], ends)]
        if isinstance(values[key], list):
            labels = (f"median at {number(rating)}, years" for rating in values["condition"])
            figures = list(zip(labels, values[key], ends, strict=True))
        for label, value, (low, high) in figures:
            yield [label, number(value, 3), f"{number(low, 3)} to {number(high, 3)}" if low < high else "held"]


def _law(found: Mapping[str, Any], name: str) -> Section:
    facts, kind = found["statistics"][name], name.removeprefix("kinds.")
    values = found[name] if name in _TITLES else found["kinds"][kind]
    line = f"{facts['surfaces']:,} surfaces, of which {facts['failures']:,} reached the limit."
    if ends := values.get("thickness_range_mm"):
        line += f" The median is for 50 mm, and nine in ten were from {ends[0]:g} to {ends[1]:g} mm."
    title = f"{_TITLES.get(name) or f'The life of {kind}'} (condition.{name})"
    return Section(title, [line], [["", "Fitted", "95% interval"], *_rows(values, facts["intervals"])])


def sections(found: dict[str, Any]) -> list[Section]:
    return [
        Section("", _lead(found)),
        *(_law(found, name) for name in found["statistics"]),
        coverage_table(found["coverage"]),
        Section("Warnings", found["warnings"]),
        Section("Notes", found["notes"]),
    ]


def plot_survival(found: Mapping[str, Any], law: str = "life", ax: "Axes | None" = None) -> "Axes":
    """A law's curves over Turnbull's estimates, which assume no shape, from `pavopt.data.condition`.

    Args:
        found: What that returns, or its file's content.
        law: "life", "overlay" or "remaining".
        ax: The Matplotlib axes to draw on. By default, new ones.
    """
    curves = needs(found["statistics"].get(law), f"law `{law}`")["curves"]
    ax = prepared(ax, "Years since the inspection" if law == "remaining" else "Age (years)", "Still sound (%)")
    for curve, colour in zip(curves, COLOURS, strict=False):
        for key, style in (("observed", {"lw": 1, "alpha": 0.8}), ("fitted", {"ls": "--", "lw": 1.8})):
            label = literal(curve["label"]) if key == "fitted" and len(curves) > 1 else None
            ax.plot(*(np.array(curve[key]) * [1, 100]).T, color=colour, label=label, **style)
    ax.plot([], "--", color=GREY, lw=1.8, label="fitted")
    ax.plot([], color=GREY, lw=1, label="observed (Turnbull)")
    ax.set(xlim=(0, None), ylim=(0, 102))
    legend(ax)
    return ax


def plots(found: dict[str, Any]) -> dict[str, Draw]:
    """A kind's name may not suit a file, so those are numbered."""
    laws = enumerate(found["statistics"], 1)
    return {law if law in _TITLES else f"kind-{i}": partial(plot_survival, found, law) for i, law in laws}


def page(found: dict[str, Any]) -> Page:
    _, *laws, held, warnings, notes = sections(found)
    drawn = [(law, {name: draw}) for law, (name, draw) in zip(laws, plots(found).items(), strict=True)]
    return Page("Surface lives, fitted to surveys", _lead(found), [(warnings, {}), (held, {}), *drawn, (notes, {})])


KIND = Kind(sections, page=page)
