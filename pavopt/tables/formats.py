"""Which kind of file this is, by its content. One that is not read is named for what it is."""

import io
import re
import zipfile
from contextlib import suppress
from pathlib import PurePath

from pavopt._core.errors import InputError

EXPORT = "Export the layer as GeoJSON, or its attribute table as CSV: in QGIS, Export > Save Features As."
SHAPEFILE, GEOPACKAGE, ZIPPED = "a shapefile", "a GeoPackage", "a zipped map"
WORKBOOK, TEXT = "a workbook", "text"
_BY_START = {
    rb"PAR1|ARROW1": "a Parquet or Arrow file",
    rb"fgb\x03": "a FlatGeobuf file",
    rb"%PDF-": "a PDF",
    rb"\0\x01\0\0Standard (Jet|ACE)": "an Access database",
    rb"\x1f\x8b|7z\xbc\xaf|Rar!\x1a": "a compressed archive, which must be unpacked first",
    rb"AC10\d\d\0|\s*0\s+SECTION\s": "a CAD drawing",
    rb"\xd0\xcf\x11\xe0": "an old or a password-protected workbook, which must be saved as xlsx first",
}
_BY_TAG = {
    "kml": "KML",
    "gpx": "GPX",
    "osm": "OpenStreetMap XML",
    r"\w+:FeatureCollection": "GML",
    "html": "a web page, and not the table that it shows or links to",
    r"\?xml": "XML",
}
_BY_MEMBER = {".kml": "KMZ, which is zipped KML", ".gdbtable": "a file geodatabase"}
_JSON = re.compile(r'(\{\s*("|//|/\*)|\[\s*(\{|\]\s*$|//|/\*|\[\s*["\d]))')
_BEFORE_JSON = re.compile(r"(```[^\n]*\n\s*|(//|#)[^\n]*\n\s*|/\*.*?\*/\s*|\x1e)*", re.DOTALL)


def not_read(name: str, what: str) -> InputError:
    return InputError(
        f"{name} is {what}. pavopt reads CSV, xlsx, GeoJSON, JSON records, shapefiles and GeoPackage. {EXPORT}"
    )


def _zipped(name: str, data: bytes) -> str:
    suffixes = {".xml"}  # a damaged archive is left to the workbook's reader
    with suppress(zipfile.BadZipFile, ValueError, NotImplementedError):
        suffixes = {PurePath(member).suffix.lower() for member in zipfile.ZipFile(io.BytesIO(data)).namelist()}
    if suffixes & {".shp", ".gpkg"}:
        return ZIPPED
    for suffix, what in _BY_MEMBER.items():
        if suffix in suffixes:
            raise not_read(name, what)
    if ".xml" not in suffixes:
        raise InputError(f"{name} is a zip archive with no shapefile in it. Unpack it, and name the table inside.")
    return WORKBOOK


def format_of(name: str, data: bytes) -> str:
    """A kind of map, `WORKBOOK` or `TEXT`."""
    if data.startswith(b"PK\x03\x04"):
        return _zipped(name, data)
    if data.startswith(b"\0\0\x27\x0a") or name.lower().endswith((".shp", ".dbf", ".shx", ".prj")):
        return SHAPEFILE
    if data.startswith(b"SQLite format 3") or name.lower().endswith(".gpkg"):
        return GEOPACKAGE
    for start, what in _BY_START.items():
        if re.match(start, data[:40]):
            raise not_read(name, what)
    return TEXT


def is_text(name: str, data: bytes) -> bool:
    return format_of(name, data) == TEXT


def is_json(name: str, text: str) -> bool:
    """Any other text is taken as rows of cells, except markup, which is refused."""
    head = text[:4000].lstrip()
    for tag, what in _BY_TAG.items():
        if head.startswith("<") and re.search(rf"<{tag}\b", head, re.IGNORECASE):
            raise not_read(name, what)
    preamble = _BEFORE_JSON.match(head)
    is_fenced = re.search(r"^```(geo)?json", head, re.MULTILINE)
    return bool(is_fenced or _JSON.match(head, preamble.end() if preamble else 0))
