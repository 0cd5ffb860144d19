"""A table's shapes, made fit to draw and to write: checked one by one, and in WGS 84."""

import math
import re
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.errors import row_list
from pavopt.tables._table import Table

INSTALL = 'install the gis extra: pip install ".[gis]" in pavopt\'s folder'
_WKT = re.compile(
    r"(?:SRID=(\d+); ?)?((?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION) ?(Z?M? ?\(|EMPTY)", re.I
)
_WGS_84 = re.compile(r".*(CRS:?84|EPSG:[\d.]*:?4326)", re.IGNORECASE)
_DEPTHS = {"Point": 0, "MultiPoint": 1, "LineString": 1, "MultiLineString": 2, "Polygon": 2, "MultiPolygon": 3}

Point = list[float]


class Shapes(NamedTuple):
    geometries: list[Any]  # GeoJSON's, by row; None where there is none
    crs: Any  # None for WGS 84, and for a system that is not known
    warnings: list[str]


def named_crs(name: str | None) -> dict[str, Any] | None:
    """As GeoJSON once wrote it."""
    return {"type": "name", "properties": {"name": name}} if name else None


def wkt_column(table: Table) -> str | None:
    """The header of a column that has shapes as well-known text."""
    for heading, cells in zip(table.headings, table.cells, strict=True):
        if any(map(_WKT.match, cells.sample(5))):
            return heading.text
    return None


def _from_wkt(cells: list[str]) -> tuple[list[Any], Any]:
    """A cell that is no shape stays as text."""
    import shapely

    code = next((start[1] for start in map(_WKT.match, cells) if start), None)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # of points that are not numbers, which are named later
        parsed = shapely.from_wkt([cell.rpartition(";")[2] for cell in cells], on_invalid="ignore")
    shapes = [cell if one is None else one and one.__geo_interface__ for cell, one in zip(cells, parsed, strict=True)]
    return shapes, named_crs(code and f"EPSG:{code}")


def _coordinates(given: Any, depth: int, points: list[Point]) -> list[Any]:
    if not isinstance(given, list | tuple) or not given:
        raise ValueError
    if depth:
        return [_coordinates(part, depth - 1, points) for part in given]
    point = [x for x in given[:3] if type(x) in (int, float) and math.isfinite(x)]
    if len(point) < 2 or point[:2] != list(given[:2]):
        raise ValueError
    points.append(point)
    return point


def _checked(shape: Any, points: list[Point]) -> dict[str, Any]:
    """A copy, whose points are also put in `points`."""
    if shape["type"] == "GeometryCollection":
        return {"type": shape["type"], "geometries": [_checked(part, points) for part in shape["geometries"]]}
    return {"type": shape["type"], "coordinates": _coordinates(shape["coordinates"], _DEPTHS[shape["type"]], points)}


def _reproject(points: list[Point], system: str) -> None:
    from pyproj import Transformer

    transformer = Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    degrees = np.column_stack(transformer.transform(*np.array([point[:2] for point in points], dtype=float).T))
    for point, moved in zip(points, degrees.round(8).tolist(), strict=True):
        point[:2] = moved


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


def lines_of(shape: dict[str, Any]) -> Iterator[list[Point]]:
    """Each run of points in a geometry that has been checked."""
    if "geometries" in shape:
        for part in shape["geometries"]:
            yield from lines_of(part)
        return
    runs, depth = [shape["coordinates"]], _DEPTHS[shape["type"]]
    if shape["type"] == "MultiPoint":
        runs, depth = runs[0], 0
    for _ in range(depth - 1):
        runs = [part for run in runs for part in run]
    yield from runs if depth else ([point] for point in runs)


def shapes_of(table: Table) -> Shapes | None:
    """None if the table has none. A bad shape is lost alone, and named."""
    given, crs = table.shapes, table.crs
    if not any(given or ()) and (column := wkt_column(table)):
        try:
            given, crs = _from_wkt(table.text(column))
        except ImportError:
            return Shapes([], None, [f"There is no map. To draw the shapes in {column}, {INSTALL}."])
    if not (given and any(given)):
        return None
    geometries: list[Any] = [None] * len(given)
    points: dict[int, list[Point]] = {}
    for i, shape in enumerate(given):
        try:
            geometries[i] = _checked(shape, own := list[Point]())
            points[i] = own
        except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
            continue
    every_point = [point for own in points.values() for point in own]
    obstacle = _to_wgs_84(every_point, crs) if every_point else None
    said = [f"The shapes are left in their own coordinates, and not in WGS 84: {obstacle}."] if obstacle else []
    for i, own in points.items():
        if not (obstacle or all(map(_is_on_earth, own))):
            geometries[i] = None
    if lost := [int(table.rows[i]) for i, shape in enumerate(given) if shape and not geometries[i]]:
        said.append(
            f"The shape is damaged, or has a point that is nowhere on earth, in {row_list(lost)}. Such a row counts "
            "like any other, but is not on the map."
        )
    return Shapes(geometries, crs if obstacle else None, said)
