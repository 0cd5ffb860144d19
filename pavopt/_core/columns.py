"""A long table, written a column at a time. Each distinct cell is spelt only once."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pavopt._core.arrays import Array, slices
from pavopt._core.files import csv_cell, with_excel_mark

Columns = Mapping[str, Sequence[Any] | Array]
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_RISKY = re.compile(r"""[",\r\t]|\n\s*[-+=@]""")
_BLOCK = 10_000  # rows


def _spelt(value: Any) -> str:
    if isinstance(value, str):
        return value if _NUMBER.fullmatch(value) else csv_cell(value)
    return "" if value is None or value != value else str(value)


def _cells(column: Sequence[Any] | Array) -> Sequence[str]:
    if isinstance(column, np.ndarray) and column.dtype.kind == "f":
        values, place = np.unique(column, return_inverse=True)
        spellings = np.array(list(map(repr, values.tolist())), dtype=object)
        spellings[np.isnan(values)] = ""
        return spellings[place].tolist()
    cells = column.tolist() if isinstance(column, np.ndarray) else column
    distinct = set(cells)
    if all(type(cell) is str for cell in distinct):
        joined = "\n" + "\n".join(distinct)
        if joined.count("\n") == len(distinct) and not _RISKY.search(joined):
            return cells
    return list(map({cell: _spelt(cell) for cell in distinct}.__getitem__, cells))


def csv_columns(columns: Columns) -> str:
    """A file that a spreadsheet opens safely. None and NaN are blank."""
    cells = list(map(_cells, columns.values()))
    blocks = [",".join(map(csv_cell, columns))]
    for rows in slices(len(cells[0]), _BLOCK):
        blocks.append("\r\n".join(map(",".join, zip(*(column[rows] for column in cells), strict=True))))
    return with_excel_mark("\r\n".join([*blocks, ""]))
