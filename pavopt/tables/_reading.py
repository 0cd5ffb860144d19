"""From a file's rows to a table, with an account of every row that is not in it."""

import itertools
import os
import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.dtypes import StringDType

from pavopt._core.errors import InputError, brief, row_list
from pavopt._core.files import PathLike
from pavopt._core.limits import MOST_COLUMNS
from pavopt.tables._asides import Row, Summaries, is_note
from pavopt.tables._layout import find_header, headings_of
from pavopt.tables._sources import MOST_ROWS, open_source, too_long
from pavopt.tables._table import Table
from pavopt.tables._workbook import NO_VALUE

Remarks = dict[str, list[int]]  # what was done, and to which rows

_MOST_CELLS = 10**8


_SUMMARY = "Holding totals or statistics, and skipped"
_SHORT = "Shorter than the header, and filled with blanks"


def _filled(rows: Iterator[Row], name: str, width: int, remarks: Remarks) -> Iterator[Row]:
    """The rows that are neither blank nor notes, each of the header's width."""
    summaries, last_kept = remarks[_SUMMARY], 0
    for number, cells in rows:
        if number > MOST_ROWS + 1000:
            raise too_long(name)
        if number * width > _MOST_CELLS:
            raise InputError(f"{name} has over {_MOST_CELLS:,} cells, which is the limit. Split it.")
        if not any(cells):
            remarks["Blank, and skipped"].append(number)
            continue
        after_break = bool(last_kept) and (last_kept < number - 1 or last_kept in summaries[-1:])
        if not cells[0][:1].isdigit() and is_note(cells + [""] * (width - len(cells)), after_break):
            remarks["Taken as a note, and skipped"].append(number)
            continue
        if any(cells[width:]):
            last = max(i for i, cell in enumerate(cells, 1) if cell)
            raise InputError(
                f"{name}, row {number}, column {last}: the header has only {width} columns. "
                "Name the column, or quote a cell that holds the separator."
            )
        if len(cells) < width:
            remarks[_SHORT].append(number)
        last_kept = number
        yield number, cells if len(cells) == width else (cells + [""] * width)[:width]


def _data(
    rows: Iterator[Row], name: str, header: list[list[str]], drop_duplicates: bool, remarks: Remarks
) -> Iterator[Row]:
    """The rows that are neither headers nor summaries."""
    seen: set[int] = set()

    def without_headers() -> Iterator[Row]:
        for row in rows:
            if row[1] in header:
                remarks["Repeating the header, and skipped"].append(row[0])
            else:
                yield row

    for number, cells in Summaries(remarks[_SUMMARY]).data(without_headers()):
        if NO_VALUE in (text := "\n".join(cells)):
            cell = text.partition(NO_VALUE)[2].partition("\n")[0]
            raise InputError(
                f"{name}, cell {cell}: its formula has no stored value. Open the workbook in a spreadsheet and "
                "save it again."
            )
        if (digest := hash(text)) in seen:
            remarks[f"Duplicates of an earlier row, and {'dropped' if drop_duplicates else 'kept'}"].append(number)
            if drop_duplicates:
                continue
        seen.add(digest)
        yield number, cells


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
    """Read a CSV, TSV or xlsx file. The options settle what the file itself leaves open; `decimal` is "." or ","."""
    if decimal not in (None, ".", ","):
        raise InputError(f'decimal must be "." or ",", not {brief(decimal)}.')
    name, source = os.fspath(path), open_source(path, sheet, encoding)
    numbered = ((number, list(map(_tidy, row))) for number, row in enumerate(source.rows, 1))
    head = list(itertools.islice(numbered, 200))
    if any(any(row[MOST_COLUMNS:]) for _, row in head):
        raise InputError(f"{name} has more than {MOST_COLUMNS:,} columns, which is the limit.")
    first_rows, remarks = [row for _, row in head], defaultdict[str, list[int]](list)
    if (place := find_header(first_rows)) is None:
        raise InputError(f"{name} has no header: it needs a row that names the columns, above the numbers.")
    remarks["Above the header, and taken as a title"] = [number for number, row in head[: place.start] if any(row)]
    header = first_rows[place.start : place.stop]
    width = _width(header, first_rows[place.stop :], bool(source.delimiter))
    headings, header = headings_of(header, width, name), [(row + [""] * width)[:width] for row in header]
    body = _data(
        _filled(itertools.chain(head[place.stop :], numbered), name, width, remarks),
        name,
        header,
        drop_duplicates,
        remarks,
    )
    rows, blocks = [], []
    while block := list(itertools.islice(body, 5000)):  # in blocks, as Python's strings are several times larger
        rows.append(np.array([number for number, _ in block]))
        blocks.append(np.array([row for _, row in block], dtype=StringDType()))
    if not blocks:
        raise InputError(f"{name} has a header in row {place.stop}, but no rows below it.")
    if not source.delimiter:  # a workbook's rows simply end at their last cell
        remarks.pop(_SHORT, None)
    notes = source.notes + [f"{what}: {row_list(numbers)}." for what, numbers in remarks.items() if numbers]
    cells = [np.concatenate([block[:, i] for block in blocks]) for i in range(len(headings))]
    return Table(name, headings, cells, np.concatenate(rows), notes, (decimal, source.delimiter))
