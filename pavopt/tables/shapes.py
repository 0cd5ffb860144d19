"""A table's shapes, made fit to draw and to write: checked one by one, and in WGS 84."""

import re
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.errors import row_list
from pavopt.tables._geometry import CURVES, DAMAGED, Point, checked, from_wkt, wind_rings
from pavopt.tables._geometry import lines_of as lines_of
from pavopt.tables._table import Table

INSTALL = 'install the gis extra: pip install ".[gis]" in pavopt\'s folder'
_WKT = re.compile(
    rf"(?:SRID=(\d+); ?)?((?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION|{CURVES}) ?(Z?M? ?\(|EMPTY)", re.I
)
_WGS_84 = re.compile(r".*(CRS:?84|EPSG:[\d.]*:?4326)", re.IGNORECASE)
_ESRI_CODES = range(32768, 300_000)  # which files often give as EPSG's


class Shapes(NamedTuple):
    geometries: list[Any]  # GeoJSON's, by row; None where there is none
    crs: Any  # None for WGS 84, and for a system that is not known
    warnings: list[str]
    is_wgs_84: bool = False


def named_crs(name: str | None) -> dict[str, Any] | None:
    """As GeoJSON once wrote it."""
    return {"type": "name", "properties": {"name": name}} if name else None


def wkt_column(table: Table) -> str | None:
    """The header of a column that has shapes as well-known text."""
    for heading, cells in zip(table.headings, table.cells, strict=True):
        if any(map(_WKT.match, cells.sample(5))):
            return heading.text
    return None


def _wkt_crs(cells: list[str]) -> Any:
    code = next((start[1] for start in map(_WKT.match, cells) if start), None)
    return named_crs(code and f"EPSG:{code}")


def _reproject(points: list[Point], system: str) -> None:
    """Heights are dropped, as they may be in feet."""
    from pyproj import Transformer

    if (code := re.search(r"EPSG\b.*\b(\d+)$", system, re.IGNORECASE)) and int(code[1]) in _ESRI_CODES:
        system = f"ESRI:{code[1]}"
    transformer = Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    degrees = np.column_stack(transformer.transform(*np.array([point[:2] for point in points], dtype=float).T))
    for point, moved in zip(points, degrees.round(8).tolist(), strict=True):
        point[:] = moved


def _to_wgs_84(points: list[Point], crs: Any) -> str | None:
    """Why they stay as they are, if they must."""
    named = crs.get("properties") if isinstance(crs, dict) else None
    system = str(named.get("name") or f"EPSG:{named.get('code')}" if isinstance(named, dict) else crs or "")
    if not system or _WGS_84.fullmatch(system):
        if np.mean([_is_on_earth(point) for point in points]) < 0.5:
            return "they are not in degrees, and the file names no other system, as a shapefile's .prj does"
        return None
    try:
        _reproject(points, system)
    except ImportError:
        return f"to convert them, {INSTALL}"
    except RuntimeError:  # pyproj's own errors
        return "their reference system is not one that can be converted"
    return None


def _is_on_earth(point: Point) -> bool:
    return abs(point[0]) <= 360 and abs(point[1]) <= 90


def shapes_of(table: Table) -> Shapes | None:
    """None if the table has none. A bad shape is lost alone, and named."""
    given, crs = table.shapes, table.crs
    if not any(given or ()) and (column := wkt_column(table)):
        try:
            given, crs = from_wkt(table.text(column)), _wkt_crs(table.text(column))
        except ImportError:
            return Shapes([], None, [f"There is no map. To draw the shapes in {column}, {INSTALL}."])
    if not (given and any(given)):
        return None
    geometries: list[Any] = [None] * len(given)
    points: dict[int, list[Point]] = {}
    for i, shape in enumerate(given):
        try:
            geometries[i] = checked(shape)
        except DAMAGED:
            continue
        points[i] = [point for line in lines_of(geometries[i]) for point in line]
    every_point = [point for own in points.values() for point in own]
    obstacle = _to_wgs_84(every_point, crs) if every_point else None
    said = [f"The shapes are left in their own coordinates, and not in WGS 84: {obstacle}."] if obstacle else []
    for i, own in points.items():
        if not (obstacle or all(map(_is_on_earth, own))):
            geometries[i] = None
        else:
            wind_rings(geometries[i])
    if lost := [int(table.rows[i]) for i, shape in enumerate(given) if shape and not geometries[i]]:
        said.append(
            f"The shape is damaged, or has a point that is nowhere on earth, in {row_list(lost)}. Such a row counts "
            "like any other, but is not on the map."
        )
    return Shapes(geometries, crs if obstacle else None, said, not obstacle)
