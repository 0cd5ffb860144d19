"""The cross-section."""

import itertools
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pavopt.report._axes import BLUE, GREY, literal, needs, prepared
from pavopt.report._page import Part
from pavopt.report._protocol import Topic
from pavopt.report._words import Section, number, unit_of, with_unit
from pavopt.solving import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


Stratum = tuple[str, float | None, str]  # a label, a thickness, and "overlay", "bound" or "unbound"


def _milled(courses: list[Stratum], depth: float) -> Iterator[Stratum]:
    for label, thickness, kind in courses:
        if kind == "unbound" or not (thickness and depth > 0):
            yield label, thickness, kind
            continue
        if thickness > depth:
            yield f"{label}, after milling", thickness - depth, kind
        depth -= thickness


def _mean(result: Result, path: str, value: Any) -> float | None:
    if not isinstance(value, dict):
        return value
    if "low" in value:
        return float(np.mean([value[key] for key in ("low", "mode", "high") if key in value]))
    return result.design.get(path, result.design.get(f"{path}.mean", value.get("mean")))


def _strata(result: Result) -> list[Stratum]:
    """From the top down, after the last overlay."""
    pavement, system = result.study.get("pavement", {}), result.units
    found: list[Stratum] = []
    layers = pavement.get("layers", [])
    for layer in layers[:: -1 if layers and "thickness" not in layers[0] else 1]:
        thickness, modulus = (
            _mean(result, f"pavement.layers.{layer['name']}.{key}", layer.get(key)) for key in ("thickness", "modulus")
        )
        label = (
            f"{literal(layer['name'], 30)}, {with_unit('modulus', modulus, system)}"
            if modulus
            else literal(layer["name"], 30)
        )
        if thickness != 0:
            found.append((label, thickness, "bound" if layer.get("asphalt", not found) else "unbound"))
    if "slab_thickness" in pavement:
        found.append(("concrete slab", _mean(result, "pavement.slab_thickness", pavement["slab_thickness"]), "unbound"))
    for overlay in (one for one in result.overlays if "thickness" in one and pavement):
        label = f"overlay in year {number(overlay['year'], 3)}"
        found = [(label, overlay["thickness"], "overlay"), *_milled(found, overlay.get("mill", 0))]
    return found + [("subgrade", None, "unbound")] * bool(found and found[-1][1] is not None)


def plot_cross_section(result: Result, ax: "Axes | None" = None) -> "Axes":
    """The layers and overlays, to scale, at their means."""
    courses = needs(_strata(result), "layers")
    ax = prepared(ax, y=f"Depth ({unit_of('thickness', result.units)})", grid=None)
    total = sum(thickness or 0 for _, thickness, _ in courses) or 1
    top = -sum(thickness for _, thickness, kind in courses if kind == "overlay")
    soils, label_at = itertools.cycle(["#d9d2c0", "#bfae8e", "#e8dfc8"]), -np.inf
    for label, thickness, kind in courses:
        height = total / 4 if thickness is None else thickness
        colour = {"overlay": BLUE, "bound": GREY}.get(kind) or next(soils)
        ax.barh(top, 1, height, align="edge", color=colour, edgecolor="white")
        label_at = max(top + height / 2, label_at + total * min(0.09, 1 / len(courses)))
        text = label if thickness is None else f"{with_unit('thickness', thickness, result.units)}  {label}"
        ax.annotate(
            text,
            (1, top + height / 2),
            (1.12, label_at),
            va="center",
            arrowprops={"arrowstyle": "-", "color": GREY, "lw": 0.6, "relpos": (0, 0.5)},
        )
        top += height
    ax.set(xlim=(0, 2.3), xticks=[])
    ax.margins(y=0)
    ax.invert_yaxis()
    ax.spines["bottom"].set_visible(False)
    return ax


def parts(result: Result) -> Iterator[Part]:
    if _strata(result):
        yield Section("Cross-section"), {"cross-section": partial(plot_cross_section, result)}


TOPIC = Topic(parts, plot_names=["cross-section"])
