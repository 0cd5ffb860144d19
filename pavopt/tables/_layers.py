"""A shapefile's or a GeoPackage's layer as a table, through GDAL."""

import io
import re
import tempfile
import warnings
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, one_of
from pavopt._core.files import encoding_notes, encoding_of, read_bytes
from pavopt.tables._records import table_of
from pavopt.tables._sources import MOST_MEGABYTES, Options
from pavopt.tables._table import Table
from pavopt.tables.formats import EXPORT, GEOPACKAGE, SHAPEFILE
from pavopt.tables.shapes import INSTALL, named_crs

_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_SIGNATURES = {".shp": b"\0\0\x27\x0a", ".gpkg": b"SQLite format 3"}
_MOST_UNPACKED = 2 * 2**30

Parts = dict[str, bytes]  # one map's files, by suffix


def _chosen(name: str, layers: list[str], options: Options, notes: list[str], others: int = 0) -> str:
    if options.sheet is not None:
        one_of("sheet", options.sheet, layers)
        return options.sheet
    if len(layers) != 1:
        remedy = "Say which to read, with the sheet option" if options.offered else "Save one as a file of its own"
        raise InputError(f"{name} has {len(layers)} layers: {', '.join(layers[:30])}. {remedy}.")
    if others:
        notes.append(f"Only the layer {layers[0]} was read.")
    return layers[0]


def _beside(name: str) -> Parts:
    path = Path(name)
    parts = [one for one in path.parent.iterdir() if one.stem == path.stem and one.suffix.lower() in _PARTS]
    return {one.suffix.lower(): read_bytes(one, MOST_MEGABYTES) for one in parts}


def _unzipped(name: str, data: bytes, options: Options, notes: list[str]) -> Parts:
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED:
        raise InputError(f"{name} unpacks to more than 2 GB, which is the limit. Split it.")
    members = {PurePosixPath(member): member for member in archive.namelist()}
    paths = [path for path in members if not path.name.startswith("._")]  # macOS adds those
    maps = [path.with_suffix("") for path in paths if path.suffix.lower() in _SIGNATURES]
    names = [path.name if len({one.name for one in maps}) == len(maps) else str(path) for path in maps]
    chosen = maps[0] if len(maps) == 1 else maps[names.index(_chosen(name, names, options, notes))]
    wanted = [
        path
        for path in paths
        if path.with_suffix("") == chosen and path.suffix.lower() in (*_PARTS, ".gpkg", ".gpkg-wal")
    ]
    try:
        return {path.suffix.lower(): archive.read(members[path]) for path in wanted}
    except Exception as error:  # each kind of compression has its own
        raise InputError(f"{name} cannot be unpacked: {error}.") from None


def _main_suffix(name: str, parts: Parts) -> str:
    """GDAL reads many formats, some of which name other files, so it gets only what is surely one of ours."""
    main = ".gpkg" if ".gpkg" in parts else ".shp" if ".shp" in parts else ".dbf"
    if not parts.get(main, b"").startswith(_SIGNATURES.get(main, b"")):
        raise InputError(f"{name} is damaged, or is not the map that its name says. {EXPORT}")
    if main != ".gpkg" and (lacking := [one for one in (".dbf", ".shx")[: 1 + (main == ".shp")] if one not in parts]):
        raise InputError(f"{name} lacks its {lacking[0]} file. A shapefile is several files, which go together.")
    return main


def _check_counts(name: str, parts: Parts) -> None:
    """GDAL would stop at the shorter of a shapefile's two lists, in silence."""
    records = int.from_bytes(parts[".dbf"][4:8], "little")
    shapes = (len(parts[".shx"]) - 100) // 8  # a header, and then 8 bytes for each
    if records != shapes:
        raise InputError(
            f"{name} has {shapes:,} shapes, but {records:,} records in its .dbf file, so they cannot be matched. Its "
            "files may be of different exports: export the layer again."
        )


def _dbf_encoding(name: str, parts: Parts, notes: list[str]) -> str | None:
    """As the .cpg file says. None leaves it to GDAL, where the table's own header names a code page."""
    if stated := re.search(rb"(?i)UTF-?8|(8859)\D?(\d+)|(\d{3,5})", parts.get(".cpg", b"")):
        iso, part, page = stated.groups()
        return f"ISO-8859-{int(part)}" if iso else "UTF-8" if page in (None, b"65001") else f"cp{int(page)}"
    table = parts[".dbf"]
    if parts.get(".cpg") or table[29:30] not in (b"\0", b"\x57"):  # writers put 0x57 there whatever the text is
        return None
    guess = encoding_of(table[int.from_bytes(table[8:10], "little") :].translate(None, b"\0\x1a"))
    notes += encoding_notes(name, guess)
    return "UTF-8" if guess == "ascii" else guess


def _values(field: Array, stored_as: str, read_again: Callable[[Array], Array]) -> list[Any]:
    """With one NULL, a field of whole numbers or truths comes as floats. `read_again` takes the rows to read."""
    if field.dtype.kind == "f" and stored_as.startswith(("bool", "int")):
        values, is_known = np.full(len(field), None), ~np.isnan(field)
        known = field[is_known]
        values[is_known] = read_again(is_known) if (abs(known) >= 2**53).any() else known.astype(stored_as)
        return values.tolist()
    # In 32 bits, the shortest spelling is what was typed: 0.3, and not 0.300000012.
    return (field.astype(str).astype(float) if field.dtype == np.float32 else field).tolist()


def _read(name: str, path: Path, options: Options, notes: list[str]) -> Table:
    import pyogrio
    import shapely

    if path.suffix.lower() == ".gpkg":
        layers = dict(pyogrio.list_layers(path).tolist())
        drawn = [layer for layer, shape in layers.items() if shape and options.sheet is None] or list(layers)
        layer = _chosen(name, drawn, options, notes, len(layers) - len(drawn))
        read = partial(pyogrio.raw.read, path, layer=layer)
    else:
        layer = None
        read = partial(pyogrio.raw.read, path, encoding=options.encoding, ADJUST_TYPE="YES")  # for long ids
    facts, ids, shapes, fields = read(force_2d=True, datetime_as_string=True, return_fids=True)

    def read_again(header: str, rows: Array) -> Array:
        return read(columns=[header], fids=ids[rows], read_geometry=False)[3][0]

    if not len(ids):
        raise InputError(f"{name} has no features.")
    columns = {
        header: _values(field, str(stored_as), partial(read_again, header))
        for header, stored_as, field in zip(facts["fields"], facts["dtypes"], fields, strict=True)
    }
    if layer and (key := pyogrio.read_info(path, layer=layer)["fid_column"]):
        columns.setdefault(key, ids.tolist())
    table = table_of(name, columns, len(ids), notes)
    if shapes is not None:
        table.shapes = [one and one.__geo_interface__ for one in shapely.from_wkb(shapes, on_invalid="ignore")]
        table.crs = named_crs(facts["crs"])
    return table


def read_layer(name: str, data: bytes, kind: str, options: Options) -> Table:
    try:
        import shapely  # noqa: F401
        from pyogrio import errors
    except ImportError:
        raise InputError(f"{name} is {kind}. To read it, {INSTALL}. Or: {EXPORT}") from None
    notes: list[str] = []
    if kind == GEOPACKAGE:
        parts = {".gpkg": data}
    else:
        parts = _beside(name) if kind == SHAPEFILE else _unzipped(name, data, options, notes)
    main = _main_suffix(name, parts)
    if main == ".shp":
        _check_counts(name, parts)
    if main != ".gpkg":
        options = options._replace(encoding=options.encoding or _dbf_encoding(name, parts, notes))
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always", RuntimeWarning)
        path = Path(name)  # where a GeoPackage's latest edits may wait, in a -wal file
        if kind != GEOPACKAGE or path.suffix.lower() != ".gpkg":
            path = Path(folder, f"map{main}")
            for suffix, content in parts.items():
                path.with_suffix(suffix).write_bytes(content)
        try:
            table = _read(name, path.absolute(), options, notes)
        except (errors.DataSourceError, errors.DataLayerError, UnicodeError, LookupError) as error:
            cause = str(error).replace(folder, "")[:200]
            raise InputError(f"{name} cannot be read as {kind}: {cause} {EXPORT}") from None
    said = [str(one.message).replace(folder, "") for one in heard if one.category is RuntimeWarning]
    table.notes += [f"While {name} was read: {message}" for message in dict.fromkeys(said[:5])]
    return table
