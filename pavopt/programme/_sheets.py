"""Each section's own figures: as a table, as GeoJSON, and as the lines of the page's map."""

import itertools
import json
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.files import csv_file
from pavopt.programme._network import Network
from pavopt.programme._sections import Reading
from pavopt.tables.shapes import Shapes, lines_of

_GRID = 1500  # cells across the map


def section_rows(
    reading: Reading, network: Network, plans: Array, backlog: Array, notes: Sequence[Sequence[str]]
) -> list[dict[str, Any]]:
    """A row for each of the inventory's, valid or not."""
    config, sections = network.config, network.sections
    columns = {f"id.{name}": reading.table.text(name) for name in reading.id_columns if len(reading.id_columns) > 1}
    words = [
        "; ".join(f"{config.first_year + year}: {config.treatments[one].name}" for year, one in plan)
        for plan in network.menu.plans
    ]
    own: dict[str, Any] = {"piece": [int(one) or None for one in sections.piece]} if sections.piece.any() else {}
    own |= {
        "quantity": sections.quantity.tolist(),
        "weight": sections.weight.tolist(),
        "works": [words[plan] for plan in plans],
        "cost": network.cash(network.all, plans).sum(axis=1).round(2).tolist(),
        "backlog": np.where(backlog, "yes", "").tolist(),
    }
    sound = np.clip(network.forecast.of(network.all, plans), 0, 1).round(5)
    own |= {f"reliability.{config.first_year + i}": column for i, column in enumerate(sound.T.tolist())}
    own |= {"assumed": sections.assumed, "warnings": list(map(" ".join, notes))}
    valid = dict(zip(sections.position.tolist(), zip(*own.values(), strict=True), strict=True))
    return [
        {"id": reading.ids[position]}
        | {name: cells[position] for name, cells in columns.items()}
        | {"status": "ok" if position in valid else "invalid", "reason": reading.faults.get(position, "")}
        | dict(zip(own, valid.get(position, [None] * len(own)), strict=True))
        for position in range(len(reading.table))
    ]


def section_files(shapes: Shapes | None, rows: list[dict[str, Any]]) -> dict[str, str]:
    files = {"sections.csv": csv_file(rows)}
    if shapes and any(shapes.geometries):
        pairs = zip(rows, shapes.geometries, strict=True)
        features = [{"type": "Feature", "properties": row, "geometry": shape} for row, shape in pairs]
        system = {"crs": shapes.crs} if shapes.crs else {}
        files["sections.geojson"] = json.dumps({"type": "FeatureCollection", **system, "features": features})
    return files


def _label(row: dict[str, Any]) -> str:
    if row["reason"]:
        return "left out"
    return "backlog" if row["backlog"] else row["works"].partition(":")[0] or "no works"


def _flattened(degrees: Array) -> Array:
    """Cut at the widest gap in longitude, which is not at 180° for a network that spans it."""
    east = np.unique(degrees[:, 0] % 360)
    west_edge = east[np.diff(east, prepend=east[-1] - 360).argmax()]
    narrowing = np.cos(np.radians(degrees[:, 1].mean()))
    return np.column_stack([(degrees[:, 0] % 360 - west_edge) % 360 * narrowing, degrees[:, 1]])


def map_lines(shapes: Shapes | None, rows: list[dict[str, Any]]) -> dict[str, str] | None:
    """By the year of the first works, the sections' lines on a coarse grid: "x y x y" for each, between commas."""
    pairs = zip(rows, shapes.geometries if shapes else (), strict=False)
    if not (lines := [(_label(row), line) for row, shape in pairs if shape for line in lines_of(shape)]):
        return None
    points = np.array([one[:2] for _, line in lines for one in line], dtype=float)
    if (abs(points) <= [360, 90]).all():
        points = _flattened(points)
    cells = ((points - points.min(axis=0)) * _GRID / (np.ptp(points, axis=0).max() or 1)).round().astype(int).tolist()
    drawn, end = defaultdict(list), 0
    for label, line in lines:
        own, end = cells[end : end + len(line)], end + len(line)
        kept = [own[0], *(b for a, b in itertools.pairwise(own) if a != b)]
        drawn[label].append(" ".join(f"{x} {y}" for x, y in kept))
    return {label: ",".join(own) for label, own in drawn.items()}
