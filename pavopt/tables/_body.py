"""The rows below a header, sorted into data and the rest, with an account of every row that is not data.

Whole columns are tested at once, and only the few rows that are then in question are read one by one.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief
from pavopt.tables._asides import Totals
from pavopt.tables._footnotes import notes_among
from pavopt.tables._sources import MOST_ROWS, too_long
from pavopt.tables._workbook import NO_VALUE
from pavopt.tables.cells import Cells, Collector, tidy

SHORT = "Shorter than the header, and filled with blanks"
_MOST_CELLS = 10**8
_BLOCK = 500  # rows; so few stay in the cache, and are gone before Python's collector looks them over


def _repeats(columns: Sequence[Array]) -> Array:
    """Whether each row of these whole numbers repeats an earlier one."""
    key = np.zeros(len(columns[0]), np.uint64)
    for column in columns:  # a hash of 64 bits, stirred as in SplitMix
        key += column
        for factor in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
            key ^= key >> np.uint64(31)
            key *= np.uint64(factor)
    is_repeat = np.full(len(key), not np.diff(np.sort(key)).all())
    if is_repeat.any():
        is_repeat[np.unique(key, return_index=True)[1]] = False
    return is_repeat


class Body:
    """`rows` has each row's number, as a spreadsheet shows it. `remarks` has what was done, and to which rows;
    `doubts` has the same for what could lose data.

    It is made from rows of text, or from columns that are split already.
    """

    def __init__(
        self, name: str, header: list[list[str]], first_row: int, rows: Iterator[list[str]] | list[Cells]
    ) -> None:
        self.name, self.header, self.width = name, header, len(header[0])
        self.remarks = defaultdict[str, list[object]](list)
        self.doubts = defaultdict[str, list[object]](list)
        self.subheadings: dict[int, str] = {}  # by row
        self.short: list[int] = []
        self.overlong: dict[int, int] = {}  # by row, its last filled column
        self.columns = rows if isinstance(rows, list) else self._gathered(rows, first_row)
        self.rows = first_row + np.arange(len(self.columns[0]))
        self._check_size(len(self.rows))

    def _check_size(self, rows: int) -> None:
        if rows > MOST_ROWS + 1000:
            raise too_long(self.name)
        if rows * self.width > _MOST_CELLS:
            raise InputError(f"{self.name} has over {_MOST_CELLS:,} cells, which is the limit. Split it.")

    def _fitted(self, number: int, row: list[str]) -> list[str]:
        if len(row) < self.width:
            self.short.append(number)
            return row + [""] * (self.width - len(row))
        if beyond := [i for i, cell in enumerate(row[self.width :], self.width + 1) if tidy(cell)]:
            self.overlong[number] = beyond[-1]
        return row[: self.width]

    def _gathered(self, rows: Iterator[list[str]], number: int) -> list[Cells]:
        collectors = [Collector() for _ in range(self.width)]
        while block := list(itertools.islice(rows, _BLOCK)):
            if set(map(len, block)) != {self.width}:
                block = [self._fitted(i, row) for i, row in enumerate(block, number)]
            self._check_size(number := number + len(block))
            for collector, cells in zip(collectors, zip(*block, strict=True), strict=True):
                collector.add(cells)
        return [collector.cells().tidied() for collector in collectors]

    def _cells(self, position: int) -> list[str]:
        return [column.at(position) for column in self.columns]

    def _named(self, position: int) -> str:
        return f"{self.rows[position]} {brief(next(filter(None, self._cells(position))), 30)}"

    def _drop(self, is_dropped: Array) -> None:
        if is_dropped.any():
            self.rows = self.rows[~is_dropped]
            self.columns = [column.take(~is_dropped) for column in self.columns]

    def _repeats_header(self) -> Array:
        repeats = np.zeros(len(self.rows), bool)
        for line in self.header:
            if (starts_alike := self.columns[0].equal(line[0])).any():
                alike = [column.equal(cell) for column, cell in zip(self.columns[1:], line[1:], strict=True)]
                repeats |= np.all([starts_alike, *alike], axis=0)
        return repeats

    def _drop_asides(self, ids: Sequence[int]) -> None:
        """Blank rows, headers and notes."""
        is_cell_blank = np.array([column.equal("") for column in self.columns])
        is_blank = np.asarray(is_cell_blank.all(axis=0))
        is_header = self._repeats_header() & ~is_blank
        is_aside = is_blank | is_header
        self.remarks["Blank, and skipped"] = self.rows[is_blank].tolist()
        self.remarks["Repeating the header, and skipped"] = self.rows[is_header].tolist()
        for position in notes_among(self.columns, ids, is_cell_blank | is_header):
            is_aside[position] = True
            self.subheadings[int(self.rows[position])] = next(filter(None, self._cells(position)))
            self.doubts["Taken as a note, and left out"].append(self._named(position))
        for number, last in self.overlong.items():
            if is_blank[position := number - self.rows[0]] or not is_aside[position]:
                raise InputError(
                    f"{self.name}, row {number}, column {last}: the header has only {self.width} columns. "
                    "Name the column, or quote a cell that holds the separator."
                )
        self.remarks[SHORT] = [number for number in self.short if not is_aside[number - self.rows[0]]]
        self._drop(is_aside)

    def _duplicates(self) -> Array:
        """Whether each row repeats an earlier one, as it was written: 1.1 and 1.10 may be two ids."""
        is_repeat = _repeats([column.keys() for column in self.columns])
        return _repeats([column.codes.astype(np.uint64) for column in self.columns]) if is_repeat.any() else is_repeat

    def _drop_totals(self, ids: Sequence[int]) -> None:
        totals, positions = Totals(self.columns, ids), np.arange(len(self.rows))
        is_total = totals.rows()
        self.doubts["Taken as totals or statistics, and left out"] = list(map(self._named, positions[is_total]))
        data = positions[~is_total]
        if len(data) and totals.looks_like_one(data[-1], data[:-1]):
            self.doubts["Kept as data, though it looks like a total; delete it if it is"] = [self._named(data[-1])]
        self._drop(is_total)

    def check_computed(self) -> None:
        """For a workbook."""
        for column in self.columns:
            if uncomputed := next((cell for cell in column.spellings if NO_VALUE in cell), None):
                raise InputError(
                    f"{self.name}, cell {uncomputed.partition(NO_VALUE)[2]}: its formula has no stored value. Open "
                    "the workbook in a spreadsheet and save it again."
                )

    def keep_data(self, ids: Sequence[int], drop_duplicates: bool) -> None:
        """`ids` are the columns that name a row."""
        self._drop_asides(ids)
        is_repeat, fate = self._duplicates(), "dropped" if drop_duplicates else "kept"
        self.remarks[f"Duplicates of an earlier row, and {fate}"] = self.rows[is_repeat].tolist()
        self._drop(is_repeat & drop_duplicates)
        if len(self.rows):
            self._drop_totals(ids)
