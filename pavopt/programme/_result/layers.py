"""The maps to hand over: every section, and every work. Their fields are plain, so that a GIS can style by them."""

import io
import json
import warnings
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from typing import Any

import numpy as np

from pavopt._core.arrays import Array, slices
from pavopt.programme._forecast.reading import Reading
from pavopt.tables.shapes import Shapes

Fields = Mapping[str, Array]
_BLOCK = 2000  # features
_NOT_FOR_A_MAP = ("funds", "row", "benefit_per_cost")
_TAKEN = ("fid", "geom")  # by a GeoPackage's own columns


def _features(fields: Fields, geometries: Sequence[str], part: slice) -> str:
    cells = [np.where(own[part] != own[part], None, own[part]).tolist() for own in fields.values()]  # type: ignore[call-overload]
    rows = (json.dumps(dict(zip(fields, row, strict=True))) for row in zip(*cells, strict=True))
    return ", ".join(
        f'{{"type": "Feature", "properties": {row}, "geometry": {geometry}}}'
        for row, geometry in zip(rows, geometries[part], strict=True)
    )


def _geojson(fields: Fields, geometries: Sequence[str], crs: Any) -> str:
    """`geometries` are in JSON already, as a section's serves each of its works too."""
    opening = json.dumps({"type": "FeatureCollection", **({"crs": crs} if crs else {}), "features": []})
    features = ", ".join(_features(fields, geometries, part) for part in slices(len(geometries), _BLOCK))
    return f"{opening[:-2]}{features}]}}"


def _geopackage(fields: Fields, geometries: Sequence[str], shapes: Shapes) -> bytes:
    import shapely
    from pyogrio import raw

    drawn = shapely.force_2d(shapely.from_geojson([None if one == "null" else one for one in geometries], "ignore"))
    kinds = {shape["type"].removeprefix("Multi") for shape in shapes.geometries if shape}
    kind = f"Multi{kinds.pop()}" if kinds in ({"Point"}, {"LineString"}, {"Polygon"}) else "Unknown"
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")  # the result says why
        raw.write(
            file := io.BytesIO(),
            shapely.to_wkb(drawn),
            list(fields.values()),
            list(fields),
            layer="works",
            driver="GPKG",
            geometry_type=kind,
            crs="EPSG:4326" if shapes.is_wgs_84 else None,
            promote_to_multi=kind != "Unknown",
            dataset_options={"VERSION": "1.2"},  # which older programs open without a warning
        )
    return file.getvalue()


def _typed(values: list[Any]) -> Array:
    """A field has one type. A blank is None among texts, and NaN among numbers."""
    kinds = set(map(type, values)) - {type(None)}
    if str in kinds:
        return np.array(values, dtype=object)
    return np.array(values, dtype=float if None in values else None)


def _fields_of_works(works: Sequence[Mapping[str, Any]], reading: Reading, position: Array) -> Fields:
    """With the inventory's columns that name or group the sections. A GIS takes ID and id for one name."""
    keys = [key for key in (works[0] if works else ("id", "year", "treatment", "cost")) if key not in _NOT_FOR_A_MAP]
    fields = [(key, _typed([work[key] for work in works])) for key in keys]
    if funds := [fund.name for fund in reading.config.rules.funds]:
        fields.append(("paid by", np.array([" + ".join(work["funds"]) for work in works], dtype=object)))
        fields += [(f"fund {name}", np.round([work["funds"].get(name, 0.0) for work in works], 2)) for name in funds]

    shown, bundle = reading.config.shown, reading.basis.bundle
    headers = [*shown.label, *filter(None, [bundle and reading.table.heading(bundle.street).text, shown.group])]
    fields += [
        (header, np.array(reading.table.text(header), dtype=object)[position]) for header in dict.fromkeys(headers)
    ]

    named: dict[str, Array] = {}
    for name, values in fields:
        while name.casefold() in (*_TAKEN, *map(str.casefold, named)):
            name = f"inventory {name}"
        named[name] = values
    return named | {"cost": named["cost"].round(2)}


def map_files(sections: Fields, works: Sequence[Mapping[str, Any]], reading: Reading) -> dict[str, str | bytes]:
    """None where there are no shapes. The GeoPackage needs the gis extra."""
    shapes = reading.shapes
    if not (shapes and any(shapes.geometries)):
        return {}
    by_row = np.array(list(map(json.dumps, shapes.geometries)), dtype=object)
    position = np.searchsorted(reading.table.rows, [work["row"] for work in works]).astype(int)
    fields, geometries = _fields_of_works(works, reading, position), by_row[position].tolist()
    files: dict[str, str | bytes] = {
        "sections.geojson": _geojson(sections, by_row.tolist(), shapes.crs),
        "works.geojson": _geojson(fields, geometries, shapes.crs),
    }
    if works and find_spec("pyogrio") and find_spec("shapely"):
        files["works.gpkg"] = _geopackage(fields, geometries, shapes)
    return files
