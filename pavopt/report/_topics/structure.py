"""The cross-section."""

import itertools
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pavopt._core.arrays import slices
from pavopt.report._axes import BLUE, GREEN, PINK, SKY, legend, literal, needs, prepared
from pavopt.report._page import Part
from pavopt.report._protocol import Topic
from pavopt.report._words import Section, number, unit_of, with_unit
from pavopt.solving import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Course(NamedTuple):
    label: str
    thickness: float | None  # the lowest has none
    kind: str  # "overlay", "asphalt", "concrete" or "unbound"


_COLOURS = {
    "overlay": (BLUE, SKY, GREEN, PINK),
    "asphalt": ("#3d3d3d", "#707070", "#8f8f8f"),
    "concrete": ("#b9c0c7",),
    "unbound": ("#d9d2c0", "#bfae8e", "#ece5d2", "#a8946c"),
}
_MOST_STAGES = 6


def _milled(courses: list[Course], depth: float) -> Iterator[Course]:
    for course in courses:
        if course.kind not in ("overlay", "asphalt") or not (course.thickness and depth > 0):
            yield course
            continue
        if course.thickness > depth + 1e-9:
            yield course._replace(thickness=course.thickness - depth)
        depth -= course.thickness


def _mean(result: Result, path: str, value: Any) -> float | None:
    if not isinstance(value, dict):
        return value
    if "low" in value:
        return float(np.mean([value[key] for key in ("low", "mode", "high") if key in value]))
    return result.design.get(path, result.design.get(f"{path}.mean", value.get("mean")))


def _as_built(result: Result) -> list[Course]:
    """From the top down."""
    pavement = result.study.get("pavement", {})
    layers = pavement.get("layers", [])
    courses: list[Course] = []
    for layer in layers[:: -1 if layers and "thickness" not in layers[0] else 1]:
        path = f"pavement.layers.{layer['name']}"
        thickness = _mean(result, f"{path}.thickness", layer.get("thickness"))
        label = literal(layer["name"], 24)
        if modulus := _mean(result, f"{path}.modulus", layer.get("modulus")):
            label += f", {with_unit('modulus', modulus, result.units)}"
        if thickness != 0:
            courses.append(Course(label, thickness, "asphalt" if layer.get("asphalt", not courses) else "unbound"))
    if "slab_thickness" in pavement:
        thickness = _mean(result, "pavement.slab_thickness", pavement["slab_thickness"])
        courses.append(Course("concrete slab", thickness, "concrete"))
    if courses and courses[-1].thickness is not None:
        courses.append(Course("subgrade", None, "unbound"))
    return courses


def _stages(result: Result) -> list[tuple[str, list[Course]]]:
    """The road as built, and after each overlay that has a thickness."""
    if not (courses := _as_built(result)):
        return []
    stages = [("As built", courses)]
    for place, overlay in enumerate(result.overlays, 1):
        if "thickness" not in overlay:
            continue
        label = f"overlay {place}" if len(result.overlays) > 1 else "overlay"
        courses = [Course(label, overlay["thickness"], "overlay"), *_milled(courses, overlay.get("mill", 0))]
        milling = f"\nmill {with_unit('mill', overlay['mill'], result.units)}" if overlay.get("mill") else ""
        stages.append((f"Year {number(overlay['year'], 3)}{milling}", courses))
    return stages


def _depth(courses: list[Course]) -> float:
    return sum(course.thickness or 0 for course in courses)


def _draw_stages(result: Result, shown: slice, ax: "Axes | None") -> "Axes":
    every_stage = needs(_stages(result), "layers")
    stages = every_stage[shown]
    ax = prepared(ax, y=f"Depth below the first surface ({unit_of('thickness', result.units)})", grid=None)
    deepest = max(_depth(courses) for _, courses in stages) or 1
    palettes = {kind: itertools.cycle(colours) for kind, colours in _COLOURS.items()}
    distinct = {course.label: course.kind for _, courses in every_stage for course in courses}
    colours = {label: next(palettes[kind]) for label, kind in distinct.items()}

    bars = {}
    for place, (_, courses) in enumerate(stages):
        top = _depth(every_stage[0][1]) - _depth(courses)
        label_at = -np.inf
        for course in courses:
            height = deepest / 5 if course.thickness is None else course.thickness
            colour = colours[course.label]
            bars[course.label] = ax.bar(place, height, 0.44, top, color=colour, edgecolor="white", lw=0.5)
            if course.thickness is not None:
                label_at = max(top + height / 2, label_at + deepest * min(0.07, 1 / len(courses)))
                words = with_unit("thickness", course.thickness, result.units)
                ax.text(place + 0.25, label_at, words, va="center", fontsize=9 if len(stages) < 5 else 7)
            top += height

    ax.set_xticks(range(len(stages)), [title for title, _ in stages])
    ax.set_xlim(-0.35, len(stages) - 0.3)
    ax.tick_params(axis="x", length=0)
    ax.use_sticky_edges = False
    ax.margins(y=0.02)
    ax.invert_yaxis()
    ax.spines["bottom"].set_visible(False)
    overlays = [label for label in bars if distinct[label] == "overlay"]
    from_the_top = [*sorted(overlays, key=list(distinct).index, reverse=True), *(x for x in bars if x not in overlays)]
    legend(ax, handles=[bars[label] for label in from_the_top], labels=from_the_top)
    return ax


def plot_cross_section(result: Result, ax: "Axes | None" = None) -> "Axes":
    """The road as built and after each overlay, to scale, at its mean thicknesses.

    Args:
        result: From `Study.run` or `pavopt.solve`, with layers or a slab.
        ax: The Matplotlib axes to draw on. By default, new ones.
    """
    return _draw_stages(result, slice(None), ax)


def parts(result: Result) -> Iterator[Part]:
    if not (count := len(_stages(result))):
        return
    plots = {
        f"cross-section-{number}" if number > 1 else "cross-section": partial(_draw_stages, result, shown)
        for number, shown in enumerate(slices(count, _MOST_STAGES), 1)
    }
    line = "The road as built, and just after each overlay, at its mean thicknesses."
    yield Section("Cross-section", [line] if count > 1 else []), plots


TOPIC = Topic(parts, plot_names=["cross-section", "cross-section-[0-9]"])
