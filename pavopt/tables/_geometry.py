"""One shape, from Esri's JSON or from well-known text, as the GeoJSON of RFC 7946."""

import math
import re
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

Point = list[float]  # east, north and perhaps a height
Ring = list[Point]

CURVES = "CIRCULARSTRING|COMPOUNDCURVE|CURVEPOLYGON|MULTICURVE|MULTISURFACE"
DAMAGED = (ValueError, LookupError, TypeError, OverflowError, RecursionError)  # what a damaged shape raises
_DEPTHS = {"Point": 0, "MultiPoint": 1, "LineString": 1, "MultiLineString": 2, "Polygon": 2, "MultiPolygon": 3}


def _coordinates(given: Any, depth: int, size: int = 3) -> list[Any]:
    """A copy of lists that are nested so deep, with at most `size` numbers in a point."""
    if not isinstance(given, list | tuple) or not given:
        raise ValueError
    if depth:
        return [_coordinates(part, depth - 1, size) for part in given]
    point = [x for x in given[:size] if type(x) in (int, float) and math.isfinite(x)]
    if len(point) < 2 or point[:2] != list(given[:2]):
        raise ValueError
    return point


def checked(shape: Any) -> dict[str, Any]:
    """A copy of a GeoJSON geometry. A damaged one raises one of `DAMAGED`."""
    if shape["type"] == "GeometryCollection":
        return {"type": shape["type"], "geometries": list(map(checked, shape["geometries"]))}
    return {"type": shape["type"], "coordinates": _coordinates(shape["coordinates"], _DEPTHS[shape["type"]])}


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


def _area(ring: Ring) -> float:
    """By the shoelace formula: positive if the ring runs anticlockwise."""
    east, north = ring[0][:2]
    edges = zip(ring, [*ring[1:], ring[0]], strict=True)
    return sum((a[0] - east) * (b[1] - north) - (b[0] - east) * (a[1] - north) for a, b in edges) / 2


def wind_rings(shape: dict[str, Any]) -> None:
    """Close each ring, with a polygon's outline anticlockwise and its holes clockwise (RFC 7946, section 3.1.6)."""
    for part in shape.get("geometries", ()):
        wind_rings(part)
    if shape["type"] not in ("Polygon", "MultiPolygon"):
        return
    for polygon in [shape["coordinates"]] if shape["type"] == "Polygon" else shape["coordinates"]:
        for number, ring in enumerate(polygon):
            if ring[0] != ring[-1]:
                ring.append(list(ring[0]))
            if (_area(ring) > 0) != (number == 0):
                ring.reverse()


def _polygons(rings: Sequence[Ring]) -> list[list[Ring]]:
    """Esri lists all rings together. An anticlockwise one is a hole in the smallest outline that holds it."""
    if len(rings) == 1:
        return [list(rings)]
    from matplotlib.path import Path as Outline

    outlines = sorted((ring for ring in rings if _area(ring) < 0), key=_area, reverse=True)
    polygons = [[outline] for outline in outlines]
    paths = [Outline([point[:2] for point in outline]) for outline in outlines]
    for ring in (ring for ring in rings if _area(ring) >= 0):
        points = [point[:2] for point in ring]
        holders = (number for number, path in enumerate(paths) if path.contains_points(points).mean() >= 0.5)
        if (holder := next(holders, None)) is None:
            polygons.append([ring])
        else:
            polygons[holder].append(ring)
    return polygons


def from_esri(shape: Any, *, has_heights: bool) -> Any:
    """Any other shape stays as it is. Without `hasZ`, a point's third number is a milepost, and is dropped."""
    if not isinstance(shape, dict) or "type" in shape:
        return shape
    size = 3 if shape.get("hasZ", has_heights) else 2
    try:
        if "x" in shape:
            return {"type": "Point", "coordinates": [shape["x"], shape["y"]]}
        if "points" in shape:
            return {"type": "MultiPoint", "coordinates": _coordinates(shape["points"], 1, size)}
        if "paths" in shape:
            return {"type": "MultiLineString", "coordinates": _coordinates(shape["paths"], 2, size)}
        polygons = _polygons(_coordinates(shape["rings"], 2, size))
    except DAMAGED:
        return shape
    if len(polygons) == 1:
        return {"type": "Polygon", "coordinates": polygons[0]}
    return {"type": "MultiPolygon", "coordinates": polygons}


def _straightened(texts: Sequence[str]) -> list[Any]:
    """Curves as short straight lines. Shapely has no curves, so GDAL reads them."""
    import pyogrio
    import shapely

    table = "id,WKT\n" + "".join('0,"{}"\n'.format(" ".join(text.replace('"', "").split())) for text in texts)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "curves.csv")
        path.write_text(table, "utf-8")
        shapes = pyogrio.raw.read(path, force_2d=True, columns=[])[2]
    return list(shapely.from_wkb(shapes, on_invalid="ignore"))


def from_wkt(cells: Sequence[str]) -> list[Any]:
    """A cell that is no shape stays as text. Only a shape that is marked Z has heights."""
    import shapely

    texts = [cell.rpartition(";")[2] for cell in cells]
    curved = {row: text for row, text in enumerate(texts) if re.search(CURVES, text[:200].upper())}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # of damaged shapes, which are named later
        shapes = shapely.from_wkt(["" if row in curved else text for row, text in enumerate(texts)], "ignore")
        if curved:
            shapes[list(curved)] = _straightened(list(curved.values()))
    is_flat = [not re.match(r"\s*[A-Z]+ ?ZM? ?\(", text[:30].upper()) for text in texts]
    shapes[is_flat] = shapely.force_2d(shapes[is_flat])
    return [
        cell if shape is None else shape and shape.__geo_interface__ for cell, shape in zip(cells, shapes, strict=True)
    ]
