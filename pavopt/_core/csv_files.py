"""The one writer of CSV files. Users' text stays text in a spreadsheet.

A table may have millions of rows, so it is written a column at a time. Each distinct cell is spelt once, and a block
of rows is put together as one array of bytes.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array, slices
from pavopt._core.files import PathLike, plain, write_atomically

Columns = Mapping[str, Sequence[Any] | Array]
Rows = Sequence[Mapping[str, Any]]

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
_NEEDS_CARE = re.compile(r"""[",\r\t]|\n\s*[-+=@]""")  # among texts that each follow a line end
_BLOCK = 2**21  # bytes
_LINE_END = b"\r\n"


class Spelt(NamedTuple):
    """A column as a file has it."""

    spellings: Array  # of bytes
    codes: Array  # each row's place among them


def cell(value: Any) -> str:
    """None is blank, and so is a number that is not finite."""
    if not isinstance(value, str):
        value = plain(value)
        value = "" if value is None else str(value)
    if _NUMBER.fullmatch(value):
        return value
    if value.lstrip()[:1] in tuple("=+-@") or value[:1] in tuple("\t\r\n"):
        value = f"'{value}"  # the apostrophe stops a spreadsheet from running it as a formula
    return '"{}"'.format(value.replace('"', '""')) if _NEEDS_QUOTES.search(value) else value


def spellings(values: Sequence[Any]) -> Array:
    """Each value's cell, in UTF-8."""
    if set(map(type, values)) == {str}:
        text = "\n" + "\n".join(values)
        if text.count("\n") == len(values) and not _NEEDS_CARE.search(text):
            return np.array(text.encode(errors="replace").split(b"\n")[1:], dtype=object)
    return np.array([cell(value).encode(errors="replace") for value in values], dtype=object)


def _spelt_numbers(column: Array) -> Spelt:
    numbers, codes = np.unique(column, return_inverse=True)
    spelt = np.array(list(map(repr, numbers.tolist())), dtype="S")
    spelt[~np.isfinite(numbers)] = b""
    return Spelt(spelt, codes)


def _spelt(column: Sequence[Any] | Array) -> Spelt:
    if isinstance(column, np.ndarray) and column.dtype.kind in "fiub":
        return _spelt_numbers(column)
    values = column.tolist() if isinstance(column, np.ndarray) else column
    kinds = set(map(type, values)) - {type(None)}
    if kinds == {float}:
        return _spelt_numbers(np.array(values, dtype=float))
    if kinds not in ({str}, {int}):  # 1, 1.0 and True would be taken for one value
        return Spelt(spellings(values), np.arange(len(values)))
    places = {value: place for place, value in enumerate(dict.fromkeys(values))}
    return Spelt(spellings(list(places)), np.fromiter(map(places.__getitem__, values), np.intp, len(values)))


def _width(column: Spelt) -> int:
    if column.spellings.dtype.kind == "S":
        return column.spellings.itemsize
    return max(map(len, column.spellings), default=0)


def joined(columns: Sequence[Spelt], between: bytes = b",", after: bytes = _LINE_END) -> bytes:
    """The rows, with `between` between their cells and `after` after each."""
    widths = [max(_width(column), 1) for column in columns]
    ends = [between] * (len(columns) - 1) + [after]
    fields = [f"S{size}" for width, end in zip(widths, ends, strict=True) for size in (width, len(end) or 1)]
    row = np.dtype(",".join(fields))
    count = len(columns[0].codes)

    # Every cell is padded with NULs to its column's width, and the padding is then taken out.
    padded = np.empty(min(count, max(_BLOCK // row.itemsize, 1)), row)
    for number, end in enumerate(ends):
        padded[f"f{2 * number + 1}"] = end
    blocks = []
    for rows in slices(count, len(padded)):
        block = padded[: rows.stop - rows.start]
        for number, column in enumerate(columns):
            block[f"f{2 * number}"] = column.spellings[column.codes[rows]]
        characters = block.view(np.uint8)
        blocks.append(characters[characters != 0].tobytes())
    return b"".join(blocks)


def file_of(header: Iterable[str], blocks: Sequence[bytes]) -> bytes:
    """From the columns' names, and what `joined` gave for each block of rows."""
    pieces = [",".join(map(cell, header)).encode(errors="replace"), _LINE_END, *blocks]
    # Excel needs the mark to read UTF-8, and other programs trip over it, so plain ASCII has none.
    mark = b"" if all(piece.isascii() for piece in pieces) else "\ufeff".encode()
    return b"".join([mark, *pieces])


def columns_of(rows: Rows) -> Columns:
    """The rows' keys, in order of first use. A row with no value only lends its keys, as an empty table's header."""
    names = dict.fromkeys(name for row in rows for name in row)
    filled = [row for row in rows if any(value is not None for value in row.values())]
    return {name: [row.get(name) for row in filled] for name in names}


def csv_file(table: Columns | Rows) -> bytes:
    columns = table if isinstance(table, Mapping) else columns_of(table)
    return file_of(columns, [joined(list(map(_spelt, columns.values())))] if columns else [])


def write_csv(path: PathLike, table: Columns | Rows) -> None:
    write_atomically(path, csv_file(table))
