"""From a file of any kind to a table."""

import itertools
import os
from collections.abc import Iterable, Mapping

from pavopt._core.errors import InputError, brief, one_of, row_list
from pavopt._core.files import PathLike, decode, read_bytes
from pavopt._core.limits import MOST_COLUMNS
from pavopt._core.units import is_common
from pavopt.tables._body import SHORT, Body
from pavopt.tables._bulk import LARGE, bulk_columns
from pavopt.tables._layers import read_layer
from pavopt.tables._layout import Heading, find_header, headings_of
from pavopt.tables._records import read_records
from pavopt.tables._sources import MOST_MEGABYTES, Source, text_source
from pavopt.tables._sources import Options as Options
from pavopt.tables._table import Table
from pavopt.tables._workbook import workbook_rows
from pavopt.tables.cells import tidy
from pavopt.tables.dates import ORDERS
from pavopt.tables.formats import TEXT, WORKBOOK, format_of, is_json
from pavopt.tables.ids import id_places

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
        path: The file.
        sheet: A workbook's sheet, or a map's layer.
        encoding: A text file's, such as "cp1251".
        decimal: "." or ",".
        drop_duplicates: Whether to skip the rows that repeat an earlier one.
        dates: The order of day, month and year: "dmy", "mdy" or "ymd".
        missing: Codes, such as 999, that count as blanks in any column that is read as numbers or dates.
    """
    codes = (missing,) if isinstance(missing, str | int | float) else tuple(missing)
    return read_with(path, Options(sheet, encoding, decimal, dates, missing=codes, drop_duplicates=drop_duplicates))


def name_and_unit(header: str) -> tuple[str, str]:
    heading = Heading.read(header)
    is_unit = is_common(heading.unit) or "/" in heading.unit
    return (heading.name, heading.unit) if is_unit else (heading.text, "")


def read_with(path: PathLike, options: Options) -> Table:
    if options.decimal not in (None, ".", ","):
        raise InputError(f'decimal must be "." or ",", not {brief(options.decimal)}.')
    if options.dates is not None:
        one_of("dates", options.dates, ORDERS)
    table = _read(os.fspath(path), options)
    table.date_order = options.dates
    table.likely_date_order = options.likely_dates
    table.has_options = options.offered
    return table.with_missing(options.missing)


def _read(name: str, options: Options) -> Table:
    data = read_bytes(name, MOST_MEGABYTES)
    kind = format_of(name, data)
    if kind == WORKBOOK:
        rows, notes = workbook_rows(data, name, options.sheet, may_choose=options.offered)
        return _from_rows(name, Source(rows, "", notes), options)
    if kind != TEXT:
        return read_layer(name, data, kind, options)
    text, notes = decode(data, name, options.encoding)
    del data  # it may be hundreds of megabytes
    if is_json(name, text):
        return read_records(name, text, notes)
    return _from_rows(name, text_source(name, text, notes), options)


def _from_rows(name: str, source: Source, options: Options) -> Table:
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
    body.keep_data(id_places(headings, options.id_headers), options.drop_duplicates)
    if not (len(body.rows) or options.may_be_empty):
        raise InputError(f"{name} has a header in row {place.stop}, but no rows below it.")
    if not source.delimiter:
        body.check_computed()
        del body.remarks[SHORT]  # a workbook's rows simply end at their last cell

    notes = source.notes + _sentences(body.remarks)
    table = Table(name, headings, body.columns, body.rows, notes, (options.decimal, source.delimiter))
    table.warnings = _sentences(body.doubts)
    table.subheadings = body.subheadings
    return table


def _sentences(rows_by_fate: Mapping[str, list[object]]) -> list[str]:
    return [
        f"{fate}: {row_list(rows, _MOST_NAMED if isinstance(rows[0], str) else 20)}."
        for fate, rows in rows_by_fate.items()
        if rows
    ]


def as_table(source: PathLike | Table, options: Options | None = None) -> Table:
    return source if isinstance(source, Table) else read_with(source, options or Options())
