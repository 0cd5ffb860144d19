"""From a file's rows to a table, with an account of every row that is not in it."""

import itertools
import os
import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.dtypes import StringDType

from pavopt._errors import InputError, brief, row_list
from pavopt._files import PathLike
from pavopt.tables._layout import Heading, find_header, is_unit_row
from pavopt.tables._sources import MOST_COLUMNS, MOST_ROWS, open_source, too_long
from pavopt.tables._table import Table

Row = tuple[int, list[str]]  # its number, as a spreadsheet shows it, and its cells
Remarks = dict[str, list[int]]  # what was done, and to which rows

_MOST_CELLS = 10**8
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum):?", re.IGNORECASE)
_MEAN = re.compile(r"(average|avg|mean):?", re.IGNORECASE)
_SHORT = "Shorter than the header, and filled with blanks"
_SUMMARY = "Holding totals or means, and skipped"


def _headings(name: str, header: list[str], units: list[str]) -> list[Heading]:
    width = max(i for i, cell in enumerate(header, 1) if cell)
    headings = [Heading.read(cell or f"column {i}") for i, cell in enumerate(header[:width], 1)]
    for i, (heading, cell) in enumerate(zip(headings, units, strict=False)):
        if (unit := cell.strip("()[]-")) and unit != heading.unit:
            if heading.unit:
                raise InputError(f"{name}, column {brief(heading.text)}: the row below the header says {brief(unit)}.")
            headings[i] = Heading(f"{heading.text} ({unit})", heading.name, unit)
    return headings


def _filled(rows: Iterator[Row], name: str, width: int, remarks: Remarks) -> Iterator[Row]:
    """The rows that are not blank, each of the header's width."""
    for number, cells in rows:
        if number > MOST_ROWS + 1000:
            raise too_long(name)
        if number * width > _MOST_CELLS:
            raise InputError(f"{name} has over {_MOST_CELLS:,} cells, which is the limit. Split it.")
        if not any(cells):
            remarks["Blank, and skipped"].append(number)
        elif len(cells) == width:
            yield number, cells
        elif any(cells[width:]):
            last = max(i for i, cell in enumerate(cells, 1) if cell)
            raise InputError(
                f"{name}, row {number}, column {last}: the header has only {width} columns. "
                "Name the column, or quote a cell that holds the separator."
            )
        else:
            if len(cells) < width:
                remarks[_SHORT].append(number)
            yield number, (cells + [""] * width)[:width]


def _data(rows: Iterator[Row], header: list[str], drop_duplicates: bool, remarks: Remarks) -> Iterator[Row]:
    """The rows that are neither headers nor summaries."""
    seen: set[int] = set()
    means: list[Row] = []
    for number, cells in rows:
        if cells == header:
            remarks["Repeating the header, and skipped"].append(number)
        elif _TOTAL.fullmatch(cells[0]):
            remarks[_SUMMARY].append(number)
        elif _MEAN.fullmatch(cells[0]):
            means.append((number, cells))
        else:
            yield from means  # not at the foot, so cases that are called "average"
            means.clear()
            if (digest := hash(tuple(cells))) in seen:
                remarks[f"Duplicates of an earlier row, and {'dropped' if drop_duplicates else 'kept'}"].append(number)
                if drop_duplicates:
                    continue
            seen.add(digest)
            yield number, cells
    remarks[_SUMMARY] += [number for number, _ in means]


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
    numbered = ((number, list(map(str.strip, row))) for number, row in enumerate(source.rows, 1))
    head = list(itertools.islice(numbered, 200))
    if any(any(row[MOST_COLUMNS:]) for _, row in head):
        raise InputError(f"{name} has more than {MOST_COLUMNS:,} columns, which is the limit.")
    if (top := find_header([row for _, row in head])) is None:
        raise InputError(f"{name} has no header: it needs a row that names the columns, above the numbers.")
    header, remarks = head[top][1], defaultdict[str, list[int]](list)
    remarks["Above the header, and taken as a title"] = [number for number, row in head[:top] if any(row)]
    units = head[top + 1][1] if top + 1 < len(head) and is_unit_row(head[top + 1][1]) else []
    headings = _headings(name, header, units)
    below = itertools.chain(head[top + (2 if units else 1) :], numbered)
    body = _data(_filled(below, name, len(headings), remarks), header[: len(headings)], drop_duplicates, remarks)
    rows, blocks = [], []
    while block := list(itertools.islice(body, 5000)):  # in blocks, as Python's strings are several times larger
        rows.append(np.array([number for number, _ in block]))
        blocks.append(np.array([row for _, row in block], dtype=StringDType()))
    if not blocks:
        raise InputError(f"{name} has a header in row {head[top][0]}, but no rows below it.")
    if not source.delimiter:  # a workbook's rows simply end at their last cell
        remarks.pop(_SHORT, None)
    notes = source.notes + [f"{what}: {row_list(numbers)}." for what, numbers in remarks.items() if numbers]
    cells = [np.concatenate([block[:, i] for block in blocks]) for i in range(len(headings))]
    return Table(name, headings, cells, np.concatenate(rows), notes, (decimal, source.delimiter))
