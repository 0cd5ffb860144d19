"""A column of text. Most columns repeat a few spellings, so each is held, and read, only once."""

import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array


def tidy(cell: str) -> str:
    """Without the spaces that nobody sees: at the ends, no-break ones, and those of no width."""
    if cell.isascii() and "  " not in cell:
        return cell.strip()
    return " ".join(re.sub("[\u200b\u2060\ufeff\u00ad]", "", cell).split())


class Cells(NamedTuple):
    spellings: list[str]  # each is in use, and differs from the others
    codes: Array  # by row, its place among them

    @classmethod
    def of(cls, cells: Sequence[str]) -> "Cells":
        (collector := Collector()).add(cells)
        return collector.cells()

    @classmethod
    def joined(cls, columns: Sequence["Cells"]) -> "Cells":
        """One under another."""
        if len(columns) == 1:
            return columns[0]
        merged = cls.of([spelling for column in columns for spelling in column.spellings])
        places = np.split(merged.codes, np.cumsum([len(column.spellings) for column in columns[:-1]]))
        return cls(merged.spellings, np.concatenate([own[one.codes] for own, one in zip(places, columns, strict=True)]))

    def at(self, row: int) -> str:
        return self.spellings[self.codes[row]]

    def text(self) -> list[str]:
        return np.array(self.spellings, dtype=object)[self.codes].tolist()

    def each(self, read: Callable[[str], Any], dtype: Any = bool) -> Array:
        """What `read` makes of each row's cell."""
        return np.fromiter(map(read, self.spellings), dtype, len(self.spellings))[self.codes]

    def equal(self, cell: str) -> Array:
        return np.asarray(self.codes == (self.spellings.index(cell) if cell in self.spellings else -1))

    def first(self, cell: str) -> int:
        """The first row that has it."""
        return int(self.equal(cell).argmax())

    def take(self, rows: Array) -> "Cells":
        codes = self.codes[rows]
        is_used = np.bincount(codes, minlength=len(self.spellings)) > 0
        if is_used.all():
            return Cells(self.spellings, codes)
        return Cells(list(itertools.compress(self.spellings, is_used)), (is_used.cumsum() - 1)[codes])

    def respelt(self, spellings: Iterable[str]) -> "Cells":
        """With one of these in place of each spelling. Some may be the same."""
        merged = Cells.of(list(spellings))
        return Cells(merged.spellings, merged.codes[self.codes])

    def tidied(self) -> "Cells":
        text = "|".join(self.spellings)
        if text.isascii() and text.isprintable() and not any(gap in f"|{text}|" for gap in ("  ", "| ", " |")):
            return self
        return self.respelt(map(tidy, self.spellings))


class Collector:
    """Builds a column, a block of cells at a time."""

    def __init__(self) -> None:
        self.places = defaultdict[str, int](itertools.count().__next__)
        self.blocks = [np.empty(0, np.int32)]

    def add(self, cells: Sequence[str]) -> None:
        self.blocks.append(np.fromiter(map(self.places.__getitem__, cells), np.int32, len(cells)))

    def cells(self) -> Cells:
        return Cells(list(self.places), np.concatenate(self.blocks))
