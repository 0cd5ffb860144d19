"""A column of text. Most columns repeat a few spellings, so each is held, and read, only once."""

import functools
import itertools
import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.numbers import is_number, written


def tidy(cell: str) -> str:
    """Without the spaces that nobody sees: at the ends, no-break ones, and those of no width."""
    if cell.isascii() and "  " not in cell:
        return cell.strip()
    return " ".join(re.sub("[\u200b\u2060\ufeff\u00ad]", "", cell).split())


class Cells:
    """Each of the `spellings` is in use, and differs from the others. `codes` has each row's place among them."""

    def __init__(self, spellings: list[str], codes: Array) -> None:
        self.spellings, self.codes = spellings, codes

    def __len__(self) -> int:
        return len(self.codes)

    @classmethod
    def of(cls, cells: Sequence[str]) -> "Cells":
        (collector := Collector()).add(cells)
        return collector.cells()

    @classmethod
    def joined(cls, columns: Sequence["Cells"]) -> "Cells":
        """One under another."""
        if len(columns) == 1:
            return Cells(columns[0].spellings, columns[0].codes)
        merged = cls.of([spelling for column in columns for spelling in column.spellings])
        places = np.split(merged.codes, np.cumsum([len(column.spellings) for column in columns[:-1]]))
        return cls(merged.spellings, np.concatenate([own[one.codes] for own, one in zip(places, columns, strict=True)]))

    def at(self, row: int) -> str:
        return self.spellings[self.codes[row]]

    def sample(self, count: int) -> list[str]:
        """The first spellings."""
        return self.spellings[:count]

    def keys(self) -> Array:
        """A whole number for each row, which equal cells share. Equal numbers may share one too, however spelt."""
        return self.codes.astype(np.uint64)

    def text(self) -> list[str]:
        return np.array(self.spellings, dtype=object)[self.codes].tolist()

    def each(self, read: Callable[[str], Any], dtype: Any = bool) -> Array:
        """What `read` makes of each row's cell."""
        return np.fromiter(map(read, self.spellings), dtype, len(self.spellings))[self.codes]

    def matching(self, hint: str, test: Callable[[str], object]) -> Array:
        """Whether each row passes a slow test. Only cells whose lower case has the pattern `hint` are put to it."""
        has_hint = re.compile(hint, re.MULTILINE).search
        if not has_hint("\n".join(self.spellings).lower()):
            return np.zeros(len(self), bool)
        return self.each(lambda cell: bool(has_hint(cell.lower()) and test(cell)))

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


class Figures(Cells):
    """A column that holds only plain numbers and blanks. Its text is fetched if it is ever needed."""

    def __init__(self, numbers: Array, fetch: Callable[[], Cells], rows: Array | None = None) -> None:
        self.numbers, self.fetch, self.rows = numbers, fetch, rows

    def __len__(self) -> int:
        return len(self.numbers)

    @functools.cached_property
    def _as_written(self) -> Cells:
        return self.fetch() if self.rows is None else self.fetch().take(self.rows)

    spellings = property(lambda self: self._as_written.spellings)  # type: ignore[assignment]
    codes = property(lambda self: self._as_written.codes)  # type: ignore[assignment]

    def at(self, row: int) -> str:
        return _spelt(self.numbers[row])

    def sample(self, count: int) -> list[str]:
        return list(map(_spelt, itertools.islice(filter(math.isfinite, self.numbers), count)))

    def keys(self) -> Array:
        return self.numbers.view(np.uint64)

    def matching(self, hint: str, test: Callable[[str], object]) -> Array:
        return np.zeros(len(self), bool)

    def equal(self, cell: str) -> Array:
        if not cell:
            return np.isnan(self.numbers)
        return self._as_written.equal(cell) if is_number(cell) else np.zeros(len(self), bool)

    def take(self, rows: Array) -> Cells:
        places = np.arange(len(self)) if self.rows is None else self.rows
        return Figures(self.numbers[rows], self.fetch, places[rows])

    def by_value(self) -> Cells:
        """As text, but not as written: 007 is 7."""
        import pandas as pd

        codes, values = pd.factorize(self.numbers, use_na_sentinel=False)
        return Cells(list(map(_spelt, values.tolist())), codes)


def _spelt(number: float) -> str:
    return written(number) if number == number else ""


class Collector:
    """Builds a column, a block of cells at a time."""

    def __init__(self) -> None:
        self.places = defaultdict[str, int](itertools.count().__next__)
        self.blocks = [np.empty(0, np.int32)]

    def add(self, cells: Sequence[str]) -> None:
        self.blocks.append(np.fromiter(map(self.places.__getitem__, cells), np.int32, len(cells)))

    def cells(self) -> Cells:
        return Cells(list(self.places), np.concatenate(self.blocks))
