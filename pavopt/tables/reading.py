"""From a file's rows to a table, with an account of every row that is not in it."""

import itertools
import os
import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.dtypes import StringDType

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief, row_list
from pavopt._core.files import PathLike, read_bytes
from pavopt._core.limits import MOST_COLUMNS
from pavopt.tables._asides import Name, is_note, summaries, summary_name
from pavopt.tables._layout import find_header, headings_of
from pavopt.tables._maps import is_map, read_map
from pavopt.tables._sources import MOST_MEGABYTES, MOST_ROWS, Options, open_source, too_long
from pavopt.tables._table import Table
from pavopt.tables._workbook import NO_VALUE

Row = tuple[int, list[str]]  # its number, as a spreadsheet shows it, and its cells
_MOST_CELLS = 10**8
_MOST_NAMED = 200  # rows in one note
_SHORT = "Shorter than the header, and filled with blanks"


class _Body:
    """Sorts the rows below a header, and keeps the account."""

    def __init__(self, name: str, header: list[list[str]], drop_duplicates: bool) -> None:
        self.name, self.header, self.width, self.drop_duplicates = name, header, len(header[0]), drop_duplicates
        self.remarks = defaultdict[str, list[object]](list)  # what was done, and to which rows
        self.subheadings: dict[int, str] = {}  # by row
        self.names: dict[int, Name] = {}  # by position
        self.uncomputed: dict[int, str] = {}  # by position: a formula's cell

    def _filled(self, rows: Iterator[Row]) -> Iterator[Row]:
        """The rows that are neither blank, notes nor headers, each of the header's width."""
        last_kept, width = 0, self.width
        for number, cells in rows:
            if number > MOST_ROWS + 1000:
                raise too_long(self.name)
            if number * width > _MOST_CELLS:
                raise InputError(f"{self.name} has over {_MOST_CELLS:,} cells, which is the limit. Split it.")
            whole = cells if len(cells) == width else cells + [""] * (width - len(cells))
            if not any(cells):
                self.remarks["Blank, and skipped"].append(number)
            elif whole[:width] in self.header:
                self.remarks["Repeating the header, and skipped"].append(number)
            elif not cells[0][:1].isdigit() and is_note(whole, 0 < last_kept < number - 1):
                self.subheadings[number] = first = next(filter(None, cells))
                self.remarks["Taken as a note, and skipped"].append(f"{number} {brief(first, 30)}")
            elif any(cells[width:]):
                last = max(i for i, cell in enumerate(cells, 1) if cell)
                raise InputError(
                    f"{self.name}, row {number}, column {last}: the header has only {width} columns. "
                    "Name the column, or quote a cell that holds the separator."
                )
            else:
                if len(cells) < width:
                    self.remarks[_SHORT].append(number)
                last_kept = number
                yield number, whole[:width]

    def _distinct(self, rows: Iterator[Row]) -> Iterator[Row]:
        seen, position = set[int](), 0
        for number, cells in rows:
            if (digest := hash(text := "\n".join(cells))) in seen:
                fate = "dropped" if self.drop_duplicates else "kept"
                self.remarks[f"Duplicates of an earlier row, and {fate}"].append(number)
                if self.drop_duplicates:
                    continue
            seen.add(digest)
            if NO_VALUE in text:
                self.uncomputed[position] = text.partition(NO_VALUE)[2].partition("\n")[0]
            if found := summary_name(cells, text):
                self.names[position] = found
            position += 1
            yield number, cells

    def read(self, rows: Iterator[Row]) -> tuple[Array, list[Array]] | None:
        """The data's row numbers and columns; None if there is none."""
        body, numbered, blocks = self._distinct(self._filled(rows)), [], []
        while block := list(itertools.islice(body, 5000)):  # in blocks, as Python's strings are several times larger
            numbered.append(np.array([number for number, _ in block]))
            blocks.append(np.array([row for _, row in block], dtype=StringDType()))
        if not blocks:
            return None
        numbers = np.concatenate(numbered)
        columns = [np.concatenate([block[:, i] for block in blocks]) for i in range(self.width)]
        dropped, doubtful = summaries(columns, numbers, self.names)
        for what, positions in {
            "Holding totals or statistics, and skipped": dropped,
            "Kept, though they may be totals or statistics; delete them if so": doubtful,
        }.items():
            self.remarks[what] = [
                f"{numbers[i]} {brief(next(column[i] for column in columns if column[i]), 30)}" for i in positions
            ]
        if uncomputed := self.uncomputed.keys() - set(dropped):
            raise InputError(
                f"{self.name}, cell {self.uncomputed[min(uncomputed)]}: its formula has no stored value. Open the "
                "workbook in a spreadsheet and save it again."
            )
        kept = np.delete(np.arange(len(numbers)), dropped) if dropped else slice(None)
        return numbers[kept], [column[kept] for column in columns]


def _tidy(cell: str) -> str:
    """Without the spaces that nobody sees: at the ends, no-break ones, and those of no width."""
    if cell.isascii() and "  " not in cell:
        return cell.strip()
    return " ".join(re.sub("[\u200b\u2060\ufeff\u00ad]", "", cell).split())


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
) -> Table:
    """Read a CSV, TSV, xlsx or GeoJSON file. The options settle what it leaves open; `decimal` is "." or ","."""
    if decimal not in (None, ".", ","):
        raise InputError(f'decimal must be "." or ",", not {brief(decimal)}.')
    return _read(path, Options(sheet, encoding, decimal), drop_duplicates)


def read_without_options(path: PathLike, *, may_be_empty: bool = False) -> Table:
    """For a file that a key names alone, so that no message offers an option."""
    return _read(path, Options(offered=False), drop_duplicates=False, may_be_empty=may_be_empty)


def _read(path: PathLike, options: Options, drop_duplicates: bool, may_be_empty: bool = False) -> Table:
    name, data = os.fspath(path), read_bytes(path, MOST_MEGABYTES)
    if is_map(name, data):
        return read_map(name, data, options)
    source = open_source(name, data, options)
    del data
    numbered = ((number, list(map(_tidy, row))) for number, row in enumerate(source.rows, 1))
    head = list(itertools.islice(numbered, 200))
    if any(any(row[MOST_COLUMNS:]) for _, row in head):
        raise InputError(f"{name} has more than {MOST_COLUMNS:,} columns, which is the limit.")
    first_rows = [row for _, row in head]
    if (place := find_header(first_rows)) is None:
        raise InputError(f"{name} has no header: it needs a row that names the columns, above the numbers.")
    header = first_rows[place.start : place.stop]
    width = _width(header, first_rows[place.stop :], bool(source.delimiter))
    headings = headings_of(header, width, name)
    body = _Body(name, [(row + [""] * width)[:width] for row in header], drop_duplicates)
    body.remarks["Above the header, and taken as a title"] = [number for number, row in head[: place.start] if any(row)]
    if (found := body.read(itertools.chain(head[place.stop :], numbered))) is None:
        if not may_be_empty:
            raise InputError(f"{name} has a header in row {place.stop}, but no rows below it.")
        found = np.empty(0, int), [np.empty(0, StringDType())] * width
    if not source.delimiter:  # a workbook's rows simply end at their last cell
        body.remarks.pop(_SHORT, None)
    notes = source.notes + [
        f"{what}: {row_list(rows, _MOST_NAMED if isinstance(rows[0], str) else 20)}."
        for what, rows in body.remarks.items()
        if rows
    ]
    table = Table(name, headings, found[1], found[0], notes, (options.decimal, source.delimiter))
    table.subheadings, table.has_options = body.subheadings, options.offered
    return table
