"""GeoJSON as a table: a row for each feature, with its shape kept beside it."""

import json
import re
from typing import Any

import numpy as np
from numpy.dtypes import StringDType

from pavopt._core.errors import InputError
from pavopt._core.files import decode
from pavopt._core.limits import MOST_COLUMNS
from pavopt._core.numbers import written
from pavopt.tables._layout import Heading
from pavopt.tables._sources import Options
from pavopt.tables._table import Table

_EXPORT = "Export the layer as GeoJSON, or its attribute table as CSV: in QGIS, Export > Save Features As."


def is_map(name: str, data: bytes) -> bool:
    """Other kinds of map are refused here, with what to export."""
    zipped = data.startswith(b"PK\x03\x04") and re.search(rb"(?i)\.(shp|gdbtable)", data[-20_000:])
    if data.startswith(b"\0\0\x27\x0a") or zipped or name.lower().endswith((".shp", ".dbf", ".shx")):
        raise InputError(f"{name} is a shapefile or a geodatabase, which pavopt does not read. {_EXPORT}")
    if data.startswith(b"SQLite format 3") or name.lower().endswith(".gpkg"):
        raise InputError(f"{name} is a GeoPackage, which pavopt does not read. {_EXPORT}")
    return bool(re.match(rb'(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*\{\s*"', data[:200].replace(b"\0", b"")))


def _text(value: Any) -> str:
    if value is None or isinstance(value, str):
        return (value or "").strip()
    return written(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def read_map(name: str, data: bytes, options: Options) -> Table:
    try:
        content = json.loads(decode(data, name, options.encoding)[0])
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid GeoJSON: {str(error)[:200]}. {_EXPORT}") from None
    features = content.get("features")
    if not (features and isinstance(features, list)):
        raise InputError(f"{name} is JSON, but no collection of features. {_EXPORT}")
    records = []
    for number, feature in enumerate(features, 1):
        if not isinstance(feature, dict) or not isinstance(feature.get("properties", 0), dict | None):
            raise InputError(f"{name}: feature {number} has no properties, so this is not GeoJSON. {_EXPORT}")
        records.append(feature["properties"] or {})
    keys = list(dict.fromkeys(key for record in records for key in record))
    if len(keys) > MOST_COLUMNS:
        raise InputError(f"{name} has more than {MOST_COLUMNS:,} columns, which is the limit.")
    columns = {key: [record.get(key) for record in records] for key in keys}
    if "id" not in map(str.lower, keys) and any("id" in feature for feature in features):
        columns["id"] = [feature.get("id") for feature in features]
    try:
        cells = [np.array(list(map(_text, column)), dtype=StringDType()) for column in columns.values()]
    except UnicodeError:
        raise InputError(f"{name} has text that is not valid Unicode. {_EXPORT}") from None
    table = Table(name, list(map(Heading.read, columns)), cells, np.arange(len(records)) + 1, [], (".", ""))
    table.shapes, table.crs = [feature.get("geometry") for feature in features], content.get("crs")
    return table
