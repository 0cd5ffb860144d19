"""JSON as a table: a list of records, or GeoJSON's or Esri's features with their shapes kept beside them."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pavopt._core.errors import InputError, brief
from pavopt._core.files import parse_json
from pavopt._core.limits import MOST_COLUMNS
from pavopt._core.numbers import written
from pavopt.tables._geometry import from_esri
from pavopt.tables._layout import Heading
from pavopt.tables._sources import MOST_ROWS, too_long
from pavopt.tables._table import Table
from pavopt.tables.cells import Cells
from pavopt.tables.formats import EXPORT, not_read
from pavopt.tables.shapes import named_crs

_TOTALS = ("totalFeatures", "numberMatched", "total_count", "total", "count", "@odata.count")


def _text(value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, float):
        return "" if math.isnan(value) else written(value)
    return str(value) if type(value) is int else json.dumps(value, ensure_ascii=False, default=str)


def table_of(name: str, columns: Mapping[str, Sequence[Any]], count: int, notes: list[str]) -> Table:
    """From values that have types of their own. Its rows are numbered from 1."""
    if len(columns) > MOST_COLUMNS:
        raise InputError(f"{name} has more than {MOST_COLUMNS:,} columns, which is the limit.")
    if count > MOST_ROWS:
        raise too_long(name)
    cells = [Cells.of(list(map(_text, column))).tidied() for column in columns.values()]
    try:
        for column in cells:
            "".join(column.spellings).encode()
    except UnicodeError:
        raise InputError(f"{name} has text that is not valid Unicode. {EXPORT}") from None
    return Table(name, list(map(Heading.read, columns)), cells, np.arange(count) + 1, notes, (".", ""))


def _columns(name: str, records: list[Any], what: str) -> dict[str, list[Any]]:
    for number, record in enumerate(records, 1):
        if not isinstance(record, dict):
            raise InputError(f"{name}: {what} {number} has no named values, so this is not a table. {EXPORT}")
    keys = list(dict.fromkeys(key for record in records for key in record))[: MOST_COLUMNS + 1]
    return {key: [record.get(key) for record in records] for key in keys}


def _check_whole(name: str, content: dict[str, Any], count: int) -> None:
    """A server sends only so many records at once, and says so in a key that is easily missed."""
    inner = content.get("properties")
    for key, value in (content | (inner if isinstance(inner, dict) else {})).items():
        is_cut_short = key == "exceededTransferLimit" and value in (True, "true")
        if is_cut_short or (key in _TOTALS and str(value).isdecimal() and int(value) > count):
            raise InputError(
                f"{name} is only part of a download: it has {count:,} records, and says {key} = {json.dumps(value)}. "
                "Export the whole layer. If you do mean this part alone, delete that key from the file."
            )


def _crs(content: dict[str, Any]) -> Any:
    esri = content.get("spatialReference")
    if not isinstance(esri, dict):
        return content.get("crs")
    code = esri.get("latestWkid") or esri.get("wkid")
    return named_crs(f"EPSG:{code}" if code else esri.get("wkt"))


def _from_features(name: str, features: list[Any], content: dict[str, Any]) -> Table:
    key = "attributes" if "attributes" in features[0] else "properties"
    records = [(one[key] or {}) if isinstance(one, dict) and key in one else None for one in features]
    columns = _columns(name, records, "feature")
    if "id" not in map(str.lower, columns) and any("id" in feature for feature in features):
        columns["id"] = [feature.get("id") for feature in features]
    table = table_of(name, columns, len(features), [])
    table.shapes = [from_esri(feature.get("geometry"), has_heights=bool(content.get("hasZ"))) for feature in features]
    table.crs = _crs(content)
    return table


def _from_records(name: str, records: list[Any]) -> Table:
    columns, shapes = _columns(name, records, "record"), None
    for key, values in columns.items():
        if any(isinstance(value, dict) and "coordinates" in value for value in values[:100]):
            shapes = columns.pop(key)
            break
    table = table_of(name, columns, len(records), [])
    table.shapes = shapes
    return table


def _listed(name: str, content: Any) -> tuple[list[Any], dict[str, Any]]:
    """The list of records or features, and what stands beside it."""
    if isinstance(content, list):
        return content, {}
    if content.get("type") == "Topology":
        raise not_read(name, "TopoJSON")
    if "error" in content and "features" not in content:
        raise InputError(f"{name} holds a server's error, and no data: {brief(content['error'], 150)}.")
    if isinstance(content.get("result"), dict):  # CKAN's
        content = content["result"]
    lists = [key for key in ("features", "records", "results", "data", "value") if isinstance(content.get(key), list)]
    lists = lists or [key for key, value in content.items() if isinstance(value, list)]
    if not lists or (len(lists) > 1 and lists[0] != "features"):
        raise InputError(f"{name} is JSON, but no list of records nor collection of features. {EXPORT}")
    return content[lists[0]], content


def read_records(name: str, text: str, notes: list[str]) -> Table:
    records, content = _listed(name, parse_json(text, name))
    if not records:
        raise InputError(f"{name} has no records or features: its list is empty.")
    _check_whole(name, content, len(records))
    first = records[0] if isinstance(records[0], dict) else {}
    if first.get("type") == "Feature" or any(isinstance(first.get(key), dict) for key in ("properties", "attributes")):
        table = _from_features(name, records, content)
    else:
        table = _from_records(name, records)
    table.notes += notes
    return table
