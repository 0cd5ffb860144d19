"""The sections' shapes: the inventory's own, or those of a separate map that is joined to it by id."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from pavopt._core.errors import InputError, brief, row_list
from pavopt.programme._forecast.section_ids import SectionIds
from pavopt.programme._groups import header_in
from pavopt.programme._settings import Config
from pavopt.study.programme_file import Source
from pavopt.tables.ids import ids_of
from pavopt.tables.reading import read_with
from pavopt.tables.shapes import Shapes, lines_of, shapes_of

_KEY = "programme.shapes"


def _as_one(parts: Sequence[dict[str, Any]]) -> dict[str, Any] | None:
    """The shapes of several features that have one id."""
    if len(parts) < 2:
        return parts[0] if parts else None
    if all(part["type"].endswith("LineString") for part in parts):
        return {"type": "MultiLineString", "coordinates": [line for part in parts for line in lines_of(part)]}
    return {"type": "GeometryCollection", "geometries": list(parts)}


def _joined(source: Source, config: Config, ids: SectionIds) -> Shapes:
    if not ids.headers:
        raise InputError(f"{_KEY} is joined by id, so name the inventory's column of ids in programme.id.")
    named = dict(source.columns).get("id") or ids.headers
    table = read_with(config.folder / source.files[0], config.options_for(source, named))
    headers = [header_in(table, header, f"{_KEY}.id") for header in named]
    shapes = shapes_of(table)
    if not (shapes and any(shapes.geometries)):
        raise InputError(" ".join([f"{_KEY}: {table.name} has no shapes.", *(shapes.warnings if shapes else ())]))

    names = ids_of(table, headers)
    parts = defaultdict[int, list[dict[str, Any]]](list)
    for place, shape in zip(names.codes.tolist(), shapes.geometries, strict=True):
        if shape and names.spellings[place]:
            parts[place].append(shape)
    places = ids.join(names.spellings, headers, _KEY).tolist()
    geometries = [_as_one(parts.get(place, ())) for place in places]
    if not any(geometries):
        raise InputError(
            f"{_KEY}: no id of {table.name} is in the inventory. Its first is {brief(names.at(0))}, and the "
            f"inventory's {brief(ids.names[0])}. Name the map's own column as {_KEY}.id."
        )
    if unused := [names.spellings[place] for place in sorted(parts.keys() - set(places))]:
        ids.table.note(f"{table.name} has {row_list(unused, 5, 'id')} that no section has.")
    return shapes._replace(
        geometries=geometries, warnings=[f"{_KEY}: {one}" for one in (*table.warnings, *shapes.warnings)]
    )


def read_shapes(config: Config, ids: SectionIds) -> Shapes | None:
    """A section with no shape is named, and counts like any other."""
    shapes = _joined(config.shown.shapes, config, ids) if config.shown.shapes else shapes_of(ids.table)
    if shapes is None:
        return None
    config.notes += shapes.warnings
    if unmapped := [name for name, shape in zip(ids.names, shapes.geometries, strict=False) if not shape]:
        config.notes.append(
            f"There is no shape for {row_list(unmapped, 10, 'section')}. Each is planned like any other, but is not "
            "on the map, and its works have no geometry in works.geojson."
        )
    return shapes
