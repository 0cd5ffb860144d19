"""The body of a large and regular text file, split by pandas. Any other is left to be read a row at a time."""

import io
import warnings
from functools import partial
from typing import Any

import numpy as np

from pavopt._core.numbers import is_number
from pavopt.tables.cells import Cells, Figures

LARGE = 2**20  # characters; below this, pandas takes longer to load than it saves
_EXACT = 1e15  # beyond this, a number may be an ID that has lost its last digits


def _frame(body: bytes, delimiter: str, **options: Any) -> Any:
    import pandas as pd

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # such a column is read again, as text
        fixed = {"header": None, "skip_blank_lines": False, "skipinitialspace": True, "keep_default_na": False}
        return pd.read_csv(io.BytesIO(body), sep=delimiter, **fixed, **options)


def _as_cells(column: Any) -> Cells:
    codes, spellings = column.factorize()
    return Cells(spellings.tolist(), codes).tidied()


def _text_column(body: bytes, delimiter: str, place: int) -> Cells:
    return _as_cells(_frame(body, delimiter, usecols=[place], dtype=object, na_filter=False)[place])


def _column(body: bytes, delimiter: str, column: Any, is_text: bool) -> Cells:
    if is_text:
        return _as_cells(column)
    as_written = partial(_text_column, body, delimiter, column.name)
    if column.dtype.kind not in "if" or np.fmax.reduce(abs(numbers := column.to_numpy(float))) >= _EXACT:
        return as_written()
    return Figures(numbers, as_written)


def bulk_columns(
    text: str, delimiter: str, skipped: int, head: list[list[str]], *, is_plain: bool
) -> list[Cells] | None:
    """The body follows so many `skipped` lines, and starts with `head`. If it `is_plain`, 1.234 is surely a decimal."""
    start, width = 0, len(head[0])
    for _ in range(skipped):
        start = text.find("\n", start) + 1
    if any(len(row) != width for row in head) or not delimiter.isascii():
        return None
    body = text[start:].rstrip("\n").encode()
    is_text = [not (is_plain and all(is_number(row[i]) or not row[i] for row in head)) for i in range(width)]
    kinds = {i: object for i in range(width) if is_text[i]}
    try:
        frame = _frame(body, delimiter, dtype=kinds, na_values={i: [""] for i in range(width) if not is_text[i]})
    except ValueError:  # a row is too long, or a quote is left open
        return None
    if frame.shape[1] != width or any(frame[i].hasnans for i in kinds):
        return None
    columns = [_column(body, delimiter, frame[i], is_text[i]) for i in range(width)]

    # pandas fills a short row in silence, which shows only in the count of separators.
    worded = [column for column in columns if not isinstance(column, Figures)] if b'"' in body else []
    quoted = sum(column.each(lambda cell: cell.count(delimiter), int).sum() for column in worded)
    is_regular = np.count_nonzero(np.frombuffer(body, np.uint8) == ord(delimiter)) == len(frame) * (width - 1) + quoted
    starts_right = all(
        isinstance(one, Figures) or one.at(0) == cell for one, cell in zip(columns, head[0], strict=True)
    )
    return columns if is_regular and starts_right else None
