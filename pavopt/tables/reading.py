"""From a file of any kind to a table."""

import itertools
import os
from collections.abc import Iterable

from pavopt._core.errors import InputError, brief, one_of, row_list
from pavopt._core.files import PathLike, read_bytes
from pavopt._core.limits import MOST_COLUMNS
from pavopt._core.units import is_common
from pavopt.tables._body import SHORT, Body
from pavopt.tables._bulk import LARGE, bulk_columns
from pavopt.tables._formats import format_of
from pavopt.tables._layers import read_layer
from pavopt.tables._layout import Heading, find_header, headings_of
from pavopt.tables._records import read_records
from pavopt.tables._sources import MOST_MEGABYTES, Options, Source, open_source
from pavopt.tables._table import Table
from pavopt.tables.cells import tidy
from pavopt.tables.dates import ORDERS

_MOST_NAMED = 200  # rows in one note
_HEAD = 200  # rows, among which the header is sought


def _width(header: list[list[str]], below: list[list[str]], is_text: bool) -> int:
    """An unnamed column counts if the header leaves room for it; beyond that, a text file has a stray separator."""
    room = max(map(len, header)) if is_text else MOST_COLUMNS
    rows = [*header, *(row for row in below if len(row) <= room)]
    return max(i for row in rows for i, cell in enumerate(row, 1) if cell)


def read_table(
    path: PathLike,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    drop_duplicates: bool = False,
    dates: str | None = None,
    missing: Iterable[float | str] = (),
) -> Table:
    """Read a CSV, TSV, xlsx, JSON, shapefile or GeoPackage. The options settle what it leaves open.

    Args:
        sheet: A workbook's sheet, or a map's layer.
        decimal: "." or ",".
        dates: The order of day, month and year: "dmy", "mdy" or "ymd".
        missing: Codes, such as 999, that count as blanks in any column that is read as numbers or dates.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f'decimal must be "." or ",", not {brief(decimal)}.')
    if dates is not None:
        one_of("dates", dates, ORDERS)
    table = _read(path, Options(sheet, encoding, decimal), drop_duplicates)
    table.date_order = dates
    return table.with_missing(missing)


def name_and_unit(header: str) -> tuple[str, str]:
    heading = Heading.read(header)
    is_unit = is_common(heading.unit) or "/" in heading.unit
    return (heading.name, heading.unit) if is_unit else (heading.text, "")


def read_without_options(path: PathLike, *, may_be_empty: bool = False) -> Table:
    """For a file that a key names alone, so that no message offers an option."""
    return _read(path, Options(offered=False), drop_duplicates=False, may_be_empty=may_be_empty)


def _read(path: PathLike, options: Options, drop_duplicates: bool, may_be_empty: bool = False) -> Table:
    name, data = os.fspath(path), read_bytes(path, MOST_MEGABYTES)
    match format_of(name, data):
        case "json":
            table = read_records(name, data, options)
        case "sheet":
            source = open_source(name, data, options)
            del data
            table = _from_rows(name, source, options, drop_duplicates, may_be_empty)
        case layer:
            table = read_layer(name, data, layer, options)
    table.has_options = options.offered
    return table


def _from_rows(name: str, source: Source, options: Options, drop_duplicates: bool, may_be_empty: bool) -> Table:
    head = [list(map(tidy, row)) for row in itertools.islice(source.rows, _HEAD)]
    if any(any(row[MOST_COLUMNS:]) for row in head):
        raise InputError(f"{name} has more than {MOST_COLUMNS:,} columns, which is the limit.")
    if (place := find_header(head)) is None:
        raise InputError(f"{name} has no header: it needs a row that names the columns, above the numbers.")
    header, below = head[place.start : place.stop], head[place.stop :]
    width = _width(header, below, bool(source.delimiter))
    headings = headings_of(header, width, name)
    header = [(row + [""] * width)[:width] for row in header]

    columns = None
    if len(source.text) > LARGE and below and len(below[0]) == width:
        has_points = source.delimiter == "," or (source.delimiter == "\t" and "," not in source.text)
        is_plain = options.decimal == "." or (has_points and not options.decimal)
        columns = bulk_columns(source.text, source.delimiter, place.stop, below, is_plain=is_plain)
    body = Body(name, header, place.stop + 1, columns or itertools.chain(below, source.rows))
    titles = [number for number, row in enumerate(head[: place.start], 1) if any(row)]
    body.remarks["Above the header, and taken as a title"] += titles
    body.keep_data(drop_duplicates)
    if not (len(body.rows) or may_be_empty):
        raise InputError(f"{name} has a header in row {place.stop}, but no rows below it.")
    if not source.delimiter:
        body.check_computed()
        del body.remarks[SHORT]  # a workbook's rows simply end at their last cell

    notes = source.notes + [
        f"{what}: {row_list(rows, _MOST_NAMED if isinstance(rows[0], str) else 20)}."
        for what, rows in body.remarks.items()
        if rows
    ]
    table = Table(name, headings, body.columns, body.rows, notes, (options.decimal, source.delimiter))
    table.subheadings = body.subheadings
    return table
