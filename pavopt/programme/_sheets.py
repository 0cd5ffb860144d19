"""Each section's own figures: as a table, as GeoJSON, and as the lines of the page's map."""

import itertools
import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.files import csv_file
from pavopt.programme._network import Network
from pavopt.programme._sections import Reading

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
    own: dict[str, Any] = {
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


def section_files(reading: Reading, rows: list[dict[str, Any]]) -> dict[str, str]:
    files, table = {"sections.csv": csv_file(rows)}, reading.table
    if table.shapes and any(table.shapes):
        features = [
            {"type": "Feature", "properties": a, "geometry": b} for a, b in zip(rows, table.shapes, strict=True)
        ]
        collection = {"type": "FeatureCollection"} | ({"crs": table.crs} if table.crs else {}) | {"features": features}
        files["sections.geojson"] = json.dumps(collection)
    return files


def _lines(shape: Any) -> Iterator[list[Any]]:
    """Each run of points in any geometry."""
    if isinstance(shape, dict):
        shape = shape.get("geometries") or shape.get("coordinates")
    if not (shape and isinstance(shape, list)):
        return
    points = [shape] if isinstance(shape[0], int | float) else shape
    if all(isinstance(one, list) and len(one) > 1 and {type(one[0]), type(one[1])} <= {int, float} for one in points):
        yield [one[:2] for one in points]
    else:
        for part in shape:
            yield from _lines(part)


def _label(row: dict[str, Any]) -> str:
    if row["reason"]:
        return "left out"
    return "backlog" if row["backlog"] else row["works"].partition(":")[0] or "no works"


def map_lines(reading: Reading, rows: list[dict[str, Any]]) -> dict[str, str] | None:
    """By the year of the first works, the sections' lines on a coarse grid: "x y x y" for each, between commas."""
    shapes = zip(rows, reading.table.shapes or (), strict=False)
    lines = [(_label(row), line) for row, shape in shapes for line in _lines(shape)]
    if not lines or not np.isfinite(points := np.array([one for _, line in lines for one in line], dtype=float)).all():
        return None
    if (abs(points) <= [180, 90]).all():  # degrees, which are narrower away from the equator
        points[:, 0] *= np.cos(np.radians(points[:, 1].mean()))
    cells = ((points - points.min(axis=0)) * _GRID / (np.ptp(points, axis=0).max() or 1)).round().astype(int).tolist()
    drawn, end = defaultdict(list), 0
    for label, line in lines:
        own, end = cells[end : end + len(line)], end + len(line)
        kept = [own[0], *(b for a, b in itertools.pairwise(own) if a != b)]
        drawn[label].append(" ".join(f"{x} {y}" for x, y in kept))
    return {label: ",".join(own) for label, own in drawn.items()}
