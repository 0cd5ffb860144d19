"""A table of text, whose columns are read as numbers on request."""

import functools
import itertools
import os
import re
from collections.abc import Iterator

import numpy as np
from numpy.dtypes import StringDType

from pavopt._arrays import Array
from pavopt._errors import InputError, brief, row_list, suggest
from pavopt._files import PathLike
from pavopt._units import factor, is_common
from pavopt.tables._layout import Heading, find_header, is_unit_row, key_of
from pavopt.tables._numbers import BLANKS, Reading, is_number, read_number
from pavopt.tables._sources import MOST_COLUMNS, MOST_ROWS, open_source, too_long

_MOST_CELLS = 10**8
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|average|avg|mean):?", re.IGNORECASE)
_PLAIN = re.compile(r"[-+0-9.eE\n]*")
_EVIDENCE = 5000  # rows that other columns are searched for a decimal mark


class Table:
    """Columns go by name, in any letter case or spacing. `notes` reports all that was skipped or assumed."""

    def __init__(
        self,
        name: str,
        headings: list[Heading],
        cells: list[Array],
        rows: Array,
        notes: list[str],
        marks: tuple[str | None, str],
    ) -> None:
        self.name, self.rows, self.notes = name, rows, notes
        self._headings, self._cells, (self._decimal, self._delimiter) = headings, cells, marks
        short = [key_of(heading.name) for heading in headings]
        # "IRI (left)" and "IRI (right)" differ only by what looks like a unit.
        self.columns = [
            key if short.count(key) == 1 and key else key_of(h.text) or h.text
            for key, h in zip(short, headings, strict=True)
        ]

    def __len__(self) -> int:
        return len(self.rows)

    def _matches(self, column: str) -> list[int]:
        def squeezed(text: str) -> str:
            return key_of(text).replace("_", "")

        exact = [i for i, heading in enumerate(self._headings) if column == heading.text]
        pairs = enumerate(zip(self.columns, self._headings, strict=True))
        return exact or [
            i for i, (key, heading) in pairs if squeezed(column) in (squeezed(key), squeezed(heading.text))
        ]

    def __contains__(self, column: str) -> bool:
        return bool(self._matches(column))

    def _place(self, column: str) -> int:
        if not (places := self._matches(column)):
            raise InputError(f"{self.name} has no column {brief(column)}. {suggest(key_of(column), self.columns)}")
        if len(places) > 1:
            raise InputError(
                f"{self.name}: columns {places[0] + 1} and {places[1] + 1} are both {brief(column)}. Rename one."
            )
        return places[0]

    def key(self, column: str) -> str:
        """The column's name as `columns` has it."""
        return self.columns[self._place(column)]

    def unit(self, column: str) -> str:
        """The unit in the column's header, or else after its first number; empty if there is none."""
        place = self._place(column)
        first = next((reading for cell in self._cells[place][:100] if (reading := read_number(cell)).values), None)
        return self._headings[place].unit or (first.unit if first and is_common(first.unit) else "")

    def text(self, column: str) -> list[str]:
        """The cells as they were written, so that IDs keep their leading zeros."""
        return self._cells[self._place(column)].tolist()

    def fault(self, column: str, position: int, cause: str) -> InputError:
        """An error about one cell."""
        place = self._place(column)
        cell, heading = self._cells[place][position], self._headings[place].text
        return InputError(
            f"{self.name}, row {self.rows[position]}, column {brief(heading)}: "
            f"{brief(cell) if cell else 'the cell'} {cause}."
        )

    def is_numeric(self, column: str) -> bool:
        """Whether most of the column's filled cells are numbers."""
        cells = self._cells[self._place(column)]
        sample = [cell for cell in cells[cells != ""][:200] if cell.lower() not in BLANKS]
        readings = [read_number(cell) for cell in sample]
        return 2 * sum(bool(one.values) and (not one.unit or is_common(one.unit)) for one in readings) > len(sample)

    @functools.cached_property
    def _marks_in_use(self) -> set[str | None]:
        distinct = {cell for cells in self._cells for cell in cells[:_EVIDENCE].tolist() if "," in cell or "." in cell}
        return {read_number(cell).mark for cell in distinct if is_number(cell)} - {None}

    def _mark(self, column: str, cells: list[str], readings: dict[str, Reading]) -> str:
        """The decimal mark: as given, or proved by this column, or by the others, or usual for the kind of file."""
        if self._decimal:
            return self._decimal
        proofs = {reading.mark: cell for cell, reading in reversed(readings.items()) if reading.mark}
        if len(proofs) > 1:
            first, second = sorted(proofs.values(), key=cells.index)
            raise self.fault(column, cells.index(second), f"has another decimal mark than {brief(first)} above it")
        doubtful = next((cell for cell, reading in readings.items() if reading.is_ambiguous), None)
        if proofs or doubtful is None:
            return next(iter(proofs), ".")
        usual = self._delimiter in (",", "") or (self._delimiter != ";" and "." in doubtful)
        marks = self._marks_in_use or {"."} if usual else self._marks_in_use
        if marks == {"."} or (marks == {","} and ("," in doubtful or self._delimiter not in (",", ""))):
            return str(*marks)
        options = " or ".join(f"{value:g}" for value in readings[doubtful].values.values())
        raise self.fault(
            column,
            cells.index(doubtful),
            f"could be {options}. Say which decimal mark the file uses, with the decimal option",
        )

    def values(self, column: str) -> list[float | str]:
        """Each cell as a number if it is a plain one, and otherwise as its text."""
        cells = self.text(column)
        readings = {cell: read_number(cell) for cell in dict.fromkeys(cells)}
        mark = self._mark(column, cells, readings)
        read: dict[str, float | str] = {
            cell: f"{one.values[mark]:.15g} {one.unit}" if one.unit else one.values[mark]
            for cell, one in readings.items()
            if mark in one.values and (not one.unit or is_common(one.unit))
        }
        return [read.get(cell, cell) for cell in cells]

    def _plain_numbers(self, cells: list[str]) -> Array | None:
        """The quick way, for a column that has only digits and decimal points, or only decimal commas."""
        text = "\n".join(cells)
        mark = "," if "," in text else "."
        proved = (
            self._decimal == mark
            or mark not in text
            or (self._decimal is None and any(read_number(cell).mark == mark for cell in cells[:_EVIDENCE]))
        )
        if not proved or (mark == "," and "." in text) or not _PLAIN.fullmatch(text := text.replace(mark, ".")):
            return None
        try:
            numbers = np.array([cell or "nan" for cell in text.split("\n")], dtype=float)
        except ValueError:
            return None
        return numbers if len(numbers) == len(cells) and not np.isinf(numbers).any() else None

    def _written_numbers(self, column: str, cells: list[str], unit: str) -> Array:
        readings = {cell: read_number(cell) for cell in dict.fromkeys(cells) if cell.lower() not in BLANKS}
        mark, read = self._mark(column, cells, readings), {}
        for cell, reading in readings.items():
            if mark not in reading.values or (reading.unit and not (unit and is_common(reading.unit))):
                raise self.fault(column, cells.index(cell), "is not a number")
            if unit == "%" and not reading.unit and not self._headings[self._place(column)].unit:
                raise self.fault(column, cells.index(cell), "has no % sign, but the cells above it do")
            try:
                read[cell] = reading.values[mark] * factor(reading.unit or unit, unit)
            except InputError:
                raise self.fault(column, cells.index(cell), f"is not in the column's unit, {unit}") from None
        return np.array([read.get(cell, np.nan) for cell in cells])

    def numbers(self, column: str, unit: str | None = None, *, blanks: bool = True) -> Array:
        """The column's numbers, converted to `unit` if it names its own. A blank is NaN, if `blanks` allows."""
        cells, own = self.text(column), self.unit(column)
        numbers = self._plain_numbers(cells)
        numbers = self._written_numbers(column, cells, own) if numbers is None else numbers
        if not blanks and (missing := np.flatnonzero(np.isnan(numbers))).size:
            raise self.fault(column, missing[0], "has no number, and one is needed")
        try:
            return numbers * factor(own, unit) if own and unit else numbers
        except InputError as error:
            raise InputError(
                f"{self.name}, column {brief(self._headings[self._place(column)].text)}: {error}"
            ) from None


def _listing(rows: list[int], what: str) -> list[str]:
    return [f"{what}: {row_list(rows)}."] if rows else []


def _headings(name: str, header: list[str], units: list[str]) -> list[Heading]:
    width = max(i for i, cell in enumerate(header, 1) if cell)
    headings = [Heading.read(cell or f"column {i}") for i, cell in enumerate(header[:width], 1)]
    for i, (heading, cell) in enumerate(zip(headings, units, strict=False)):
        if (unit := cell.strip("()[]-")) and unit != heading.unit:
            if heading.unit:
                raise InputError(f"{name}, column {brief(heading.text)}: the row below the header says {brief(unit)}.")
            headings[i] = Heading(f"{heading.text} ({unit})", heading.name, unit)
    return headings


def _body(
    numbered: Iterator[tuple[int, list[str]]], name: str, header: list[str], width: int, drop: bool, notes: list[str]
) -> Iterator[tuple[int, list[str]]]:
    """The rows of data, each of the header's width. All others are reported in `notes`."""
    seen, names = set(), (header + [""] * width)[:width]
    blank, repeated, short, headers, totals = ([] for _ in range(5))
    for number, row in numbered:
        if number > MOST_ROWS + 1000 or number * width > _MOST_CELLS:
            raise (
                too_long(name)
                if number > MOST_ROWS
                else InputError(f"{name} has over {_MOST_CELLS:,} cells, the limit.")
            )
        if not any(row):
            blank.append(number)
            continue
        if len(row) != width:
            if any(row[width:]):
                raise InputError(
                    f"{name}, row {number}, column {max(i for i, cell in enumerate(row, 1) if cell)}: "
                    "the header has only "
                    f"{width} columns. Name the column, or quote a cell that holds the separator."
                )
            short += [number] * (len(row) < width)
            row = (row + [""] * width)[:width]
        if row == names:
            headers.append(number)
        elif row[0][:1].isalpha() and _TOTAL.fullmatch(row[0]):
            totals.append(number)
        else:
            if (digest := hash(tuple(row))) in seen:
                repeated.append(number)
                if drop:
                    continue
            seen.add(digest)
            yield number, row
    notes += _listing(blank, "Blank, and skipped") + _listing(headers, "Repeating the header, and skipped")
    notes += _listing(totals, "Holding totals, and skipped") + _listing(
        short, "Shorter than the header, and filled with blanks"
    )
    notes += _listing(repeated, f"Duplicates of an earlier row, and {'dropped' if drop else 'kept'}")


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
    numbered = ((number, [cell.strip() for cell in row]) for number, row in enumerate(source.rows, 1))
    head = list(itertools.islice(numbered, 200))
    if any(any(row[MOST_COLUMNS:]) for _, row in head):
        raise InputError(f"{name} has more than {MOST_COLUMNS:,} columns, which is the limit.")
    if (top := find_header([row for _, row in head])) is None:
        raise InputError(f"{name} has no header: it needs a row that names the columns, above the numbers.")
    header, notes = head[top][1], source.notes
    notes += _listing([number for number, row in head[:top] if any(row)], "Above the header, and taken as a title")
    units = head[top + 1][1] if top + 1 < len(head) and is_unit_row(head[top + 1][1]) else []
    headings = _headings(name, header, units)
    body = _body(
        itertools.chain(head[top + 1 + bool(units) :], numbered), name, header, len(headings), drop_duplicates, notes
    )
    rows, blocks = [], []
    while block := list(itertools.islice(body, 5000)):  # in blocks, as Python's strings are several times larger
        rows.append(np.array([number for number, _ in block]))
        blocks.append(np.array([row for _, row in block], dtype=StringDType()))
    if not blocks:
        raise InputError(f"{name} has a header in row {head[top][0]}, but no rows below it.")
    if not source.delimiter:  # a workbook's rows simply end at their last cell
        notes[:] = [note for note in notes if "Shorter than" not in note]
    cells = [np.concatenate([block[:, i] for block in blocks]) for i in range(len(headings))]
    return Table(name, headings, cells, np.concatenate(rows), notes, (decimal, source.delimiter))
