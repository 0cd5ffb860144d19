"""Rows that are footnotes or subheadings: those that open as a note does, and lone text that is too long for an id."""

import functools
import re
from collections.abc import Sequence

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.numbers import is_number, read_number
from pavopt.tables.cells import Cells

_OPENING = re.compile(
    r".*:$|[*†‡]|\(\d\) |```|((foot)?notes?|sources?|remarks?|legend) ?(\d|:|$)|(prepared|checked|tested) by", re.I
)
_HINT = r"[:*†‡(`]|note|source|remark|legend| by"


def _most_words(ids: Sequence[Cells], has_data: Array) -> float:
    """In the id of any row that has data beside it. A table of one column has either numbers or names."""
    if not has_data.any():
        return 1 if any(map(is_number, ids[0].sample(20))) else np.inf
    return max(len(cell.split()) for column in ids for cell in column.take(has_data).sample(5000))


def notes_among(columns: Sequence[Cells], ids: Sequence[int], is_blank: Array) -> list[int]:
    """`ids` are the columns that name a row, and `is_blank` is (columns, rows)."""
    filled = (~is_blank).sum(axis=0, dtype=np.int16)
    is_in_gap = (filled == 0) & (filled.cumsum() > 0)
    longest_id = functools.cache(lambda: _most_words([columns[place] for place in ids], filled > 1))

    notes, is_blank_so_far = list[int](), np.ones(len(filled), bool)
    for place, column in enumerate(columns):
        starts_here = is_blank_so_far & ~is_blank[place]
        is_blank_so_far &= is_blank[place]
        if not starts_here.any():
            continue
        is_alone = starts_here & (filled == 1)
        is_alone[is_alone] = column.take(is_alone).matching(r"[^\W\d]", lambda cell: not read_number(cell).values)
        for row in np.flatnonzero(starts_here & (is_alone | column.matching(_HINT, _OPENING.match))).tolist():
            text, cells = column.at(row), [one.at(row) for one in columns]
            if any(cells[one] for one in ids if one != place):
                continue
            if _OPENING.match(text):
                is_note = sum(map(is_number, cells)) <= (":" in text)  # as in "Source: DOT, 2023"
            else:
                is_note = (row > 0 and is_in_gap[row - 1]) or len(text.split()) > (longest_id() if place in ids else 1)
            if is_note:
                notes.append(row)
    return sorted(notes)
