"""A table of text, whose columns are read as numbers on request."""

import copy
import functools
import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.bad_cells import refuse
from pavopt._core.errors import InputError, brief, plural, row_list, suggest
from pavopt._core.numbers import BLANKS, Reading, is_number, key_of, read_number, written
from pavopt._core.units import factor, is_common, is_temperature, temperature_in
from pavopt.tables._layout import Heading
from pavopt.tables.cells import Cells, Figures
from pavopt.tables.multiples import multiple_in

_PLAIN = re.compile(r"[-+0-9.eE\n]*")
_EVIDENCE = 5000  # spellings in a column that are searched for a decimal mark


def _squeezed(text: str) -> str:
    return re.sub(r"(?<!\d)_|_(?!\d)", "", key_of(text))  # 4.75 is not 47.5


def _code(value: float | str) -> float | str:
    """So that 999 matches 999.0, and "NR" matches "nr"."""
    if not isinstance(value, str):
        return float(value)
    try:
        return float(value.replace("−", "-").replace(",", "." if re.fullmatch(r"-?\d+,\d\d?", value) else ""))
    except ValueError:
        return value.strip().casefold()


class Table:
    """A user's table, as `read_table` gives it. Columns go by name, in any letter case or spacing.

    `warnings` names the rows that were left out.

    Args:
        name: Its file's, for messages.
        headings: Each column's header, with any unit.
        cells: Each column's cells.
        rows: Each row's number in the file.
        notes: All else that was skipped or assumed.
        marks: The decimal mark if one was given, and the separator.
    """

    shapes: list[Any] | None = None  # GeoJSON's geometries, by row
    crs: Any = None  # their reference system, if the file names one
    date_order: str | None = None  # if the user gave one
    likely_date_order: str | None = None  # if the user gave one for a table beside it
    missing: tuple[float | str, ...] = ()  # the codes for a blank
    has_options = True  # whether a message may offer one

    def __init__(
        self,
        name: str,
        headings: list[Heading],
        cells: list[Cells],
        rows: Array,
        notes: list[str],
        marks: tuple[str | None, str],
    ) -> None:
        self.name, self.rows, self.notes = name, rows, notes
        self.headings, self.cells, (self._decimal, self._delimiter) = headings, cells, marks
        self.warnings: list[str] = []
        self.subheadings: dict[int, str] = {}  # the rows that were taken as notes, by number
        short = [key_of(heading.name) for heading in headings]
        uses = Counter(short)
        # "IRI (left)" and "IRI (right)" differ only by what looks like a unit.
        self.columns = [
            key if uses[key] == 1 and key else key_of(h.text) or h.text for key, h in zip(short, headings, strict=True)
        ]

    def __len__(self) -> int:
        return len(self.rows)

    @functools.cached_property
    def _places(self) -> list[dict[str, list[int]]]:
        """The columns by their exact text, by their names, and by their names without a group's."""
        places: list[dict[str, list[int]]] = [defaultdict(list) for _ in range(3)]
        for i, (key, heading) in enumerate(zip(self.columns, self.headings, strict=True)):
            places[0][heading.text].append(i)
            for name in {_squeezed(key), _squeezed(heading.text)}:
                places[1][name].append(i)
            places[2][_squeezed(heading.own_name)].append(i)
        return places

    def _matches(self, column: str) -> list[int]:
        exact, named, members = self._places
        return exact.get(column) or named.get(_squeezed(column)) or members.get(_squeezed(column), [])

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

    def heading(self, column: str) -> Heading:
        return self.headings[self._place(column)]

    def unused(self, used: Iterable[str | None]) -> list[str]:
        """The headers of the other columns that hold anything."""
        taken = {self._place(column) for column in used if column}
        return [one.text for i, one in enumerate(self.headings) if i not in taken and any(self.cells[i].sample(2))]

    def name_unused(self, used: Iterable[str | None]) -> None:
        if unused := self.unused(used):
            self.notes.append(f"Columns not used: {', '.join(unused)}.")

    def note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def with_missing(self, codes: Iterable[float | str] | float) -> "Table":
        """The table with more codes for a blank. They never apply to text, so a section may be called 999."""
        table = copy.copy(self)
        table.missing = (*self.missing, *map(_code, [codes] if isinstance(codes, str | int | float) else codes))
        return table

    def take(self, positions: Array) -> "Table":
        """The table with only these rows."""
        table = copy.copy(self)
        table.rows, table.cells = self.rows[positions], [cells.take(positions) for cells in self.cells]
        table.shapes = self.shapes and [self.shapes[i] for i in positions]
        return table

    def with_trailing_units(self) -> "Table":
        """The table with load_kN as "load (kN)". Only for a reader that knows what its columns measure."""
        headings = [heading.with_trailing_unit() for heading in self.headings]
        table = Table(self.name, headings, self.cells, self.rows, self.notes, (self._decimal, self._delimiter))
        for name in ("warnings", "subheadings", "has_options", "date_order", "likely_date_order", "missing"):
            setattr(table, name, getattr(self, name))
        return table

    def unit(self, column: str) -> str:
        """The unit in the column's header, or else after its first number; empty if there is none."""
        place = self._place(column)
        first = next((reading for cell in self.cells[place].sample(100) if (reading := read_number(cell)).values), None)
        return self.headings[place].unit or (first.unit if first and is_common(first.unit) else "")

    def without_multiple(self, column: str) -> tuple[float, Heading]:
        """What its cells are multiplied by, as 1,000 under "Cost ($000)"; and its heading once they have been."""
        heading = self.heading(column)
        size, header = multiple_in(heading.text)
        return (size, Heading.read(header)) if size != 1 else (size, heading)

    def note_multiple(self, column: str, size: float) -> None:
        if size != 1:
            self.note(f"{brief(self.heading(column).text)} is multiplied by {size:,.0f}, as its header says.")

    def text(self, column: str) -> list[str]:
        """The cells as they were written, so that IDs keep their leading zeros."""
        return self.labels(column).text()

    def labels(self, column: str) -> Cells:
        """The same, with each spelling held once."""
        return self.cells[self._place(column)]

    def filled(self, column: str) -> Cells:
        """The same, with a blank for each code for one."""
        cells = self.labels(column)
        if isinstance(cells, Figures) and self.missing:
            cells = cells.by_value()
        if not (codes := {cell for cell in cells.spellings if _code(cell) in self.missing} if self.missing else None):
            return cells
        count = int(cells.each(codes.__contains__).sum())
        shown = sorted({written(code) if isinstance(code := _code(cell), float) else cell for cell in codes})
        self.note(
            f"In {self.heading(column).text}, {' or '.join(shown)} is a code for missing, and counts as blank, "
            f"in {count:,} {plural('row', count)}."
        )
        return cells.respelt("" if cell in codes else cell for cell in cells.spellings)

    def fault(self, column: str, position: int, cause: str) -> InputError:
        """An error about one cell."""
        place = self._place(column)
        cell, heading = self.cells[place].at(position), self.headings[place].text
        return InputError(
            f"{self.name}, row {self.rows[position]}, column {brief(heading)}: "
            f"{brief(cell) if cell else 'the cell'} {cause}{'.' * (not cause.endswith('?'))}"
        )

    def refuse(self, column: str, is_bad: Array, cause: str) -> None:
        """Name all these cells, if there are any. Within `bad_cells.together`, the caller goes on."""
        if not is_bad.any():
            return
        first, *others = np.flatnonzero(is_bad).tolist()
        cells = self.labels(column)
        named = [f"{self.rows[row]} {brief(cells.at(row), 30)}".removesuffix(" ''") for row in others[:21]]
        more = f" The same goes for {row_list(named + others[21:])}." if others else ""
        refuse(InputError(f"{self.fault(column, first, cause)}{more}"))

    def is_numeric(self, column: str) -> bool:
        """Whether most of the column's filled cells are numbers."""
        cells = self.labels(column)
        sample = [cells.at(row) for row in np.flatnonzero(~cells.equal(""))[:200]]
        sample = [cell for cell in sample if cell.lower() not in BLANKS]
        readings = [read_number(cell) for cell in sample]
        return 2 * sum(bool(one.values) and (not one.unit or is_common(one.unit)) for one in readings) > len(sample)

    @functools.cached_property
    def _marks_in_use(self) -> set[str | None]:
        distinct = {cell for cells in self.cells for cell in cells.sample(_EVIDENCE) if "," in cell or "." in cell}
        return {read_number(cell).mark for cell in distinct if is_number(cell)} - {None}

    def _mark(self, column: str, cells: Cells, readings: dict[str, Reading]) -> str:
        """The decimal mark: as given, or proved by this column, or by the others, or usual for the kind of file."""
        if self._decimal:
            return self._decimal
        proofs = {reading.mark: cell for cell, reading in reversed(readings.items()) if reading.mark}
        if len(proofs) > 1:
            first, second = sorted(proofs.values(), key=cells.first)
            raise self.fault(column, cells.first(second), f"has another decimal mark than {brief(first)} above it")
        doubtful = next((cell for cell, reading in readings.items() if reading.is_ambiguous), None)
        if proofs or doubtful is None:
            return next(iter(proofs), ".")
        usual = self._delimiter in (",", "") or (self._delimiter != ";" and "." in doubtful)
        marks = self._marks_in_use or {"."} if usual else self._marks_in_use
        if marks == {"."} or (marks == {","} and ("," in doubtful or self._delimiter not in (",", ""))):
            return str(*marks)
        options = " or ".join(f"{value:g}" for value in readings[doubtful].values.values())
        remedy = (
            "Say which decimal mark the file uses, with the decimal option"
            if self.has_options
            else "Save the table as xlsx, or with commas between its columns"
        )
        raise self.fault(column, cells.first(doubtful), f"could be {options}. {remedy}")

    def values(self, column: str) -> list[float | str]:
        """Each cell as a number if it is a plain one, and otherwise as its text."""
        cells = self.filled(column)
        readings = {cell: read_number(cell) for cell in cells.spellings}
        mark = self._mark(column, cells, readings)
        read: dict[str, float | str] = {
            cell: f"{one.values[mark]:.15g} {one.unit}" if one.unit else one.values[mark]
            for cell, one in readings.items()
            if mark in one.values and (not one.unit or is_common(one.unit))
        }
        return [read.get(cell, cell) for cell in cells.text()]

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
            numbers = np.array([cell or "nan" for cell in (text.split("\n") if mark == "," else cells)], dtype=float)
        except ValueError:
            return None
        return numbers if len(numbers) == len(cells) and not np.isinf(numbers).any() else None

    def _written_numbers(self, column: str, cells: Cells, unit: str) -> tuple[Array, dict[str, str]]:
        """By spelling; and what is wrong with each that is not blank, and gives no number."""
        readings = {cell: read_number(cell) for cell in cells.spellings if cell.lower() not in BLANKS}
        mark, read, faults = self._mark(column, cells, readings), {}, {}
        for cell, reading in readings.items():
            if mark not in reading.values or (reading.unit and not (unit and is_common(reading.unit))):
                faults[cell] = "is not a number"
            elif unit == "%" and not reading.unit and not self.heading(column).unit:
                raise self.fault(column, cells.first(cell), "has no % sign, but the cells above it do")
            else:
                try:
                    read[cell] = reading.values[mark] * factor(reading.unit or unit, unit)
                except InputError:
                    faults[cell] = f"is not in the column's unit, {unit}"
        return np.array([read.get(cell, np.nan) for cell in cells.spellings]), faults

    def _numbers(self, column: str, unit: str | None) -> tuple[Array, Cells, dict[str, str]]:
        cells, own, faults = self.filled(column), self.unit(column), dict[str, str]()
        numbers = cells.numbers.copy() if isinstance(cells, Figures) else self._plain_numbers(cells.spellings)
        if numbers is None:
            numbers, faults = self._written_numbers(column, cells, own)
        try:
            if own and unit:
                numbers = temperature_in(numbers, own, unit) if is_temperature(unit) else numbers * factor(own, unit)
        except InputError as error:
            raise InputError(f"{self.name}, column {brief(self.heading(column).text)}: {error}") from None
        return numbers if isinstance(cells, Figures) else numbers[cells.codes], cells, faults

    def numbers(self, column: str, unit: str | None = None, *, blanks: bool = True) -> Array:
        """The column's numbers, converted to `unit` if it names its own. A blank is NaN, if `blanks` allows."""
        numbers, cells, faults = self._numbers(column, unit)
        is_faulty = cells.each(faults.__contains__) if faults else np.zeros(len(numbers), bool)
        for cause in dict.fromkeys(faults.values()):
            self.refuse(column, cells.each(faults.get, object) == cause, cause)
        if not blanks:
            self.refuse(column, np.isnan(numbers) & ~is_faulty, "has no number, and one is needed")
        return numbers

    def numbers_among_remarks(self, column: str, unit: str | None = None) -> tuple[Array, Array]:
        """The same, and which cells have a remark in place of a number. A column that is mostly words is refused."""
        numbers, cells, faults = self._numbers(column, unit)
        is_remark = cells.each(faults.__contains__) if faults else np.zeros(len(numbers), bool)
        if is_remark.sum() > np.isfinite(numbers).sum():
            raise self.fault(column, int(is_remark.argmax()), "is not a number, and nor are most of its column")
        return numbers, is_remark
