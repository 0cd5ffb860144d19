"""A deflection survey's moduli and sections."""

import json
from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pavopt._core.document import leaves
from pavopt._core.errors import plural
from pavopt._core.stored import FIT_WARNINGS
from pavopt._core.units import SYSTEMS, factor
from pavopt.report._axes import COLOURS, GREY, MARKERS, legend, literal, prepared, with_commas
from pavopt.report._page import Page, Part
from pavopt.report._protocol import Kind
from pavopt.report._words import Section, listed, number, unit_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_FILES = [
    "sections.csv",
    "drops.csv",
    *(f"{name}.{suffix}" for name in ("deflections", "moduli", "basins") for suffix in ("svg", "png")),
]
_SHOWN = 20  # sections
_MOST_DOTS = 1500


def _along(found: Mapping[str, Any]) -> str:
    return "m" if found["units"] == "si" else "ft"


def _has_lanes(found: Mapping[str, Any]) -> bool:
    return len({one.get("lane") for one in found["sections"]}) > 1


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_toml(item)}' for key, item in value.items())} }}"
    return f"[{', '.join(map(_toml, value))}]" if isinstance(value, list) else json.dumps(value, ensure_ascii=False)


def _lines_to_paste(settings: Mapping[str, Any]) -> list[str]:
    grouped: dict[str, Any] = defaultdict(dict)
    for path, value in settings.items():
        if path.endswith((".mean", ".cv")):
            grouped[path.rpartition(".")[0]][path.rpartition(".")[2]] = value
        elif path != "correlations":
            grouped[path] = value
    lines = []
    for path, value in grouped.items():
        table, _, key = path.rpartition(".")
        alone = value["mean"] if isinstance(value, dict) and "cv" not in value else value
        lines.append(f"{key} = {_toml(alone)}  # in {table.removeprefix('pavement.layers.')}")
    return lines + [
        line
        for one in settings.get("correlations", ())
        for line in ("[[correlations]]", f"between = {_toml(one['between'])}", f"rho = {one['rho']}")
    ]


def _opening(found: Mapping[str, Any]) -> list[str]:
    rms, count, unit = [drop["rms"] for drop in found["drops"]], len(found["sections"]), SYSTEMS[found["units"]]
    factors = listed([f"{value:g} for {name}" for name, value in found["factors"].items()])
    return [
        f"{len(rms):,} {plural('drop', len(rms))} in {count:,} {plural('section', count)}. The median fit is "
        f"{np.median(rms):.1f}% RMS; up to 2% is good.",
        f"The sections' moduli have the asphalt at {number(found['reference_temperature'])} "
        f"{unit['temperature']}, and the estimates' own error taken out of "
        + (
            f"their scatter. They are the field's times {factors}."
            if factors
            else "their scatter. They are the field's, with no factor for the laboratory."
        ),
    ]


def _table(found: Mapping[str, Any]) -> Section:
    stress, names = SYSTEMS[found["units"]]["stress"], list(found["sections"][0]["moduli"])
    by_guide = "pavement.effective_structural_number" in found["sections"][0]["settings"]
    header = [
        "Section",
        *["Lane"] * _has_lanes(found),
        f"From, {_along(found)}",
        "To",
        "Drops",
        *(heading for name in names for heading in (f"{name}, {stress}", "CV")),
    ]
    rows = [
        [
            str(place),
            *[one.get("lane")] * _has_lanes(found),
            number(one["start"]),
            number(one["end"]),
            number(one["drops"]),
        ]
        + [cell for layer in one["moduli"].values() for cell in (number(layer["mean"], 3), f"{layer['cv']:.2f}")]
        + [number(one["aashto"]["subgrade_modulus"]["mean"], 3), f"{one['aashto']['effective_structural_number']:.2f}"]
        * by_guide
        for place, one in enumerate(found["sections"][: 5 * _SHOWN], 1)
    ]
    more = [f"The first {len(rows)}; sections.csv has them all."] * (len(rows) < len(found["sections"]))
    return Section("Sections", more, [header + [f"Design M_R, {stress}", "Effective SN"] * by_guide, *rows])


def sections(found: Mapping[str, Any]) -> list[Section]:
    pasted = [
        Section(f"For a study: section {place}", _lines_to_paste(one["settings"]))
        for place, one in enumerate(found["sections"][:_SHOWN], 1)
    ]
    return [Section("", _opening(found)), Section("Warnings", found["warnings"]), _table(found), *pasted]


def _along_the_road(
    found: Mapping[str, Any], ax: "Axes | None", y: str
) -> tuple["Axes", list[dict[str, Any]], list[float]]:
    """The axes with the sections marked, the drops to draw, and their places."""
    places = list(range(0, len(found["drops"]), -(-len(found["drops"]) // _MOST_DOTS)))
    drops, known = [found["drops"][i] for i in places], found["sections"][0]["start"] is not None
    ax = prepared(ax, f"Station ({_along(found)})" if known else "Drop, in the file's order", y)
    marked = known and len(found["sections"]) <= 5 * _SHOWN and not _has_lanes(found)
    for place, one in enumerate(found["sections"] if marked else (), 1):
        if place > 1:
            ax.axvline(one["start"], color=GREY, lw=0.8, ls="--")
        if len(found["sections"]) <= _SHOWN:
            ax.text(
                (one["start"] + one["end"]) / 2,
                1.01,
                str(place),
                transform=ax.get_xaxis_transform(),
                ha="center",
                color=GREY,
            )
    ax.locator_params(axis="x", nbins=7)
    with_commas(ax.xaxis)
    return ax, drops, [drop["station"] for drop in drops] if known else [i + 1.0 for i in places]


def _fine_unit(found: Mapping[str, Any]) -> str:
    return "µm" if found["units"] == "si" else "mils"


def plot_deflections(found: Mapping[str, Any], ax: "Axes | None" = None) -> "Axes":
    """The nearest and the farthest sensor along the road, from `pavopt.data.moduli`, at the survey's usual load.

    Args:
        found: What `pavopt.data.moduli` returns.
        ax: The Matplotlib axes to draw on. By default, new ones.
    """
    ax, drops, x = _along_the_road(found, ax, f"Deflection ({_fine_unit(found)})")
    distances, unit = np.abs(found["offsets"]), SYSTEMS[found["units"]]["length"]
    for i, (key, distance) in enumerate(
        (("nearest_deflection", distances.min()), ("farthest_deflection", distances.max()))
    ):
        ax.plot(
            x,
            1000 * np.array([drop[key] for drop in drops], dtype=float),
            MARKERS[i],
            ms=2.5,
            color=COLOURS[i],
            label=f"at {number(float(distance))} {unit}",
        )
    ax.set_ylim(bottom=0)
    legend(ax)
    return ax


def plot_moduli(found: Mapping[str, Any], ax: "Axes | None" = None) -> "Axes":
    """Each drop's moduli as measured, and as lines each section's means for design.

    Args:
        found: What `pavopt.data.moduli` returns.
        ax: The Matplotlib axes to draw on. By default, new ones.
    """
    ax, drops, x = _along_the_road(found, ax, f"Modulus ({SYSTEMS[found['units']]['stress']})")
    for i, name in enumerate(drops[0]["moduli"]):
        colour = COLOURS[i % len(COLOURS)]
        ax.plot(
            x,
            [drop["moduli"][name] for drop in drops],
            MARKERS[i % len(MARKERS)],
            ms=2.5,
            alpha=0.6,
            color=colour,
            label=literal(name, 24),
        )
        if found["sections"][0]["start"] is not None:
            spans = np.array([(one["moduli"][name]["mean"], one["start"], one["end"]) for one in found["sections"]])
            ax.hlines(
                *spans.T, color="black", lw=1.2, zorder=3, label="for design" * (i == len(drops[0]["moduli"]) - 1)
            )  # type: ignore[misc]
    ax.set_yscale("log")
    with_commas(ax.yaxis)
    legend(ax)
    return ax


def plot_basins(found: Mapping[str, Any], ax: "Axes | None" = None) -> "Axes":
    """Measured basins as dots and computed ones as lines, from a good fit to the worst.

    Args:
        found: What `pavopt.data.moduli` returns.
        ax: The Matplotlib axes to draw on. By default, new ones.
    """
    ax = prepared(
        ax, f"Distance from the load ({SYSTEMS[found['units']]['length']})", f"Deflection ({_fine_unit(found)})"
    )
    order = np.argsort(distance := np.abs(found["offsets"]))
    for i, basin in enumerate(found["basins"]):
        drop, (measured, computed) = (
            found["drops"][basin["drop"]],
            1000 * np.array([basin["measured"], basin["computed"]], dtype=float)[:, order],
        )
        ax.plot(distance[order], computed, color=COLOURS[i], lw=1)
        ax.plot(
            distance[order],
            measured,
            MARKERS[i],
            ms=4,
            color=COLOURS[i],
            label=f"line {drop['line']}: {drop['rms']:.1f}% RMS",
        )
    ax.set_ylim(ax.get_ylim()[1], 0)
    legend(ax)
    return ax


def _cases(found: Mapping[str, Any]) -> list[dict[str, Any]]:
    """A sweep's table. Its headers name their units, so that a study in the other system reads it too."""
    along, long, rows = _along(found), "km" if found["units"] == "si" else "mi", []
    for place, one in enumerate(found["sections"], 1):
        row: dict[str, Any] = {"section": place}
        if _has_lanes(found):
            row["lane"] = one["lane"]
        if one["start"] is not None:
            row |= {f"{end} ({along})": round(one[end], 1) for end in ("start", "end")}
            row[f"length ({long})"] = length = round((one["end"] - one["start"]) * factor(along, long), 4)
            row[f"costs.quantity ({long})"] = length or None  # with no cost, any plan would be the cheapest
        for path, value in one["settings"].items():
            unit = unit_of(path, found["units"])
            row[f"{path} ({unit})" if unit else path] = _toml(value) if isinstance(value, list) else value
        rows.append(row | {FIT_WARNINGS: " | ".join(found["warnings"])})
    return rows


def page(found: Mapping[str, Any]) -> Page:
    opening, warnings, table, *pasted = sections(found)
    pressure = f"{number(found['pressure'], 3)} {SYSTEMS[found['units']]['stress']}"
    parts: list[Part] = [
        (warnings, {}),
        (table, {}),
        (
            Section("Deflections along the road", [f"Scaled to {pressure}. The numbers and dashes mark the sections."]),
            {"deflections": partial(plot_deflections, found)},
        ),
        (
            Section("Moduli along the road", ["Dots are as measured, at the day's temperature."]),
            {"moduli": partial(plot_moduli, found)},
        ),
        (
            Section(
                "Measured and computed basins", ["Dots are measured and lines computed, from a good fit to the worst."]
            ),
            {"basins": partial(plot_basins, found)},
        ),
        *((section, {}) for section in pasted),
    ]
    tables = {"sections": _cases(found), "drops": [dict(leaves(drop)) for drop in found["drops"]]}
    return Page(f"Deflection survey{': ' * bool(found['title'])}{found['title']}", opening.lines, parts, tables)


KIND = Kind(sections, page=page, files=_FILES)
