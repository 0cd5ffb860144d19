"""The files' rows, one under another."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief, row_list
from pavopt._core.numbers import key_of
from pavopt.surveys.headers import Columns, Slice, Wanted, checked, lacking, slices_of
from pavopt.surveys.surveys import Surveys
from pavopt.tables import Table
from pavopt.tables.cells import Cells
from pavopt.tables.dates import NO_DATE, DateColumn, Dates, proved_orders
from pavopt.tables.ids import bare_id, ids_of

_DATES = ("surveyed", "built")


class Part(NamedTuple):
    file: int
    table: Table
    slice: Slice


def _shown(table: Table, header: str, rows: Array) -> str:
    cells = table.labels(header).take(rows).spellings
    return ", ".join(brief(cell, 30) for cell in cells[:3]) + (" and the like" if len(cells) > 3 else "")


class Stack:
    def __init__(self, parts: list[Part]) -> None:
        self.parts, self.warnings, self.units = parts, list[str](), dict[str, str]()
        self.notes: list[str] = []
        self.date_column = functools.cache(DateColumn)

    def _warn_of(self, table: Table, header: str, is_bad: Array, why: str) -> None:
        if is_bad.any():
            rows = row_list(table.rows[is_bad].tolist())
            self.warnings.append(f"{table.name}: in {header}, {_shown(table, header, is_bad)} {why}: {rows}.")

    def _each(self, key: str, read: Callable[[Table, str], Array]) -> list[Array]:
        """A column that several years share is read once."""
        read = functools.cache(read)
        return [
            read(table, own.headers[key]) if key in own.headers else np.full(len(table), np.nan)
            for _, table, own in self.parts
        ]

    def has(self, key: str) -> bool:
        return any(key in part.slice.headers for part in self.parts)

    def numbers(self, key: str, unit: str | None) -> Array:
        """In `unit`, or else in the first that the files name."""
        units = [table.unit(own.headers[key]) for _, table, own in self.parts if key in own.headers]
        if named := next(filter(None, units), ""):
            self.units[key] = unit = unit or named
            if not all(units):
                self.notes.append(f"Some columns of {key} name no unit, and are read in {unit}.")

        def read(table: Table, header: str) -> Array:
            numbers, is_remark = table.numbers_among_remarks(header, unit)
            self._warn_of(table, header, is_remark, "is no number, and is left out")
            return numbers

        return np.concatenate(self._each(key, read))

    def labels(self, key: str) -> list[Cells]:
        return [
            table.labels(own.headers[key]) if key in own.headers else Cells([""], np.zeros(len(table), int))
            for _, table, own in self.parts
        ]

    def _check_ids_agree(self, columns: Sequence[Cells]) -> None:
        """Files that make their ids from other headers, and share none, would split each road's history in two."""
        first_of: dict[tuple[str, ...], Table] = {}
        ids = defaultdict[tuple[str, ...], set[str]](set)
        for part, column in zip(self.parts, columns, strict=True):
            headers = tuple(map(key_of, part.slice.id_headers))
            first_of.setdefault(headers, part.table)
            ids[headers].update(column.spellings)
        for (headers, names), (next_headers, next_names) in itertools.pairwise(ids.items()):
            if set(map(bare_id, names)).isdisjoint(map(bare_id, next_names)):
                message = (
                    f"{first_of[headers].name} has ids from {' and '.join(headers)}, such as {brief(max(names))}, and "
                    f"{first_of[next_headers].name} from {' and '.join(next_headers)}, such as "
                    f"{brief(max(next_names))}. They share none."
                )
                if len(headers) != len(next_headers):
                    raise InputError(f"{message} Each file needs every part of the id.")
                self.warnings.append(message)

    def sections(self) -> Cells:
        """A spreadsheet may have saved one year's 007 as 7."""
        read = functools.cache(ids_of)
        columns = [read(part.table, tuple(part.slice.id_headers)) for part in self.parts]
        names = Cells.joined(columns)
        if len({part.file for part in self.parts}) == 1:
            return names
        self._check_ids_agree(columns)
        alike = defaultdict[str, list[str]](list)
        for name in names.spellings:
            alike[bare_id(name)].append(name)
        twins = [own for own in alike.values() if len(own) > 1]
        in_each = [set(column.spellings) for column in columns] if twins else []
        twins = [own for own in twins if not any(len(seen.intersection(own)) > 1 for seen in in_each)]
        if twins:
            self.notes.append(
                f"The files spell {len(twins):,} ids in more than one way, such as {brief(twins[0][0])} and "
                f"{brief(twins[0][1])}. Each is taken as one section."
            )
        usual = {name: own[0] for own in twins for name in own}
        return names.respelt(usual.get(name, name) for name in names.spellings)

    def _dates(self, table: Table, header: str) -> Dates:
        columns = (
            self.date_column(one, own.headers[key])
            for _, one, own in self.parts
            for key in _DATES
            if key in own.headers
        )
        dates = self.date_column(table, header).dates(proved_orders(columns))
        if dates.is_unread.sum() > np.isfinite(dates.years).sum():
            raise table.fault(header, int(dates.is_unread.argmax()), NO_DATE)
        self._warn_of(table, header, dates.is_unread, "is no date, and is left out")
        self._warn_of(table, header, dates.is_stand_in, "stands for a missing date, and is left out")
        return dates

    def years(self, key: str) -> tuple[Array, bool]:
        """And whether all are whole. Beside dates, a year alone stands for its middle."""
        read, columns = functools.cache(self._dates), list[tuple[Array, bool]]()
        for _, table, own in self.parts:
            usual = own.year if key == "surveyed" and own.year else np.nan
            years, is_whole = (
                read(table, own.headers[key])[:2] if key in own.headers else (np.full(len(table), np.nan), True)
            )
            columns.append((np.where(np.isnan(years), usual + (0 if is_whole else 0.5), years), is_whole))
        are_whole = all(is_whole for _, is_whole in columns)
        return np.concatenate([years + 0.5 * (is_whole and not are_whole) for years, is_whole in columns]), are_whole


def _notes(tables: Sequence[Table]) -> list[str]:
    """One that every file has is given once."""
    shared = [note for note in tables[0].notes if all(note in table.notes for table in tables)]
    return shared + [f"{table.name}: {note}" for table in tables for note in table.notes if note not in shared]


def stacked(
    tables: Sequence[Table],
    wanted: Wanted,
    columns: Columns | None,
    units: dict[str, str],
    remembered: Columns | None,
    other_ids: Sequence[Sequence[str]],
) -> Surveys:
    """The arguments are those of `read_surveys`."""
    if not tables:
        raise InputError("Name at least one table of surveys.")
    given, mapped = checked(columns, wanted), checked(remembered, wanted)
    named_id = given.get("section") or mapped.get("section", [])
    id_choices = [given.get("section", []), mapped.get("section", []), ["section"], *other_ids]
    mapped |= {key: [*headers, *mapped.get(key, ())] for key, headers in given.items()}
    stack = Stack(
        [Part(i, table, one) for i, table in enumerate(tables) for one in slices_of(table, wanted, mapped, id_choices)]
    )
    stack.warnings += [f"{table.name}: {warning}" for table in tables for warning in table.warnings]
    absent = [header for header in named_id if not any(header in table for table in tables)]
    if 0 < len(absent) < len(named_id):
        stack.warnings.append(f"No file has {' or '.join(map(brief, absent))}, so that is no part of the sections' id.")
    for key in [*(wanted.ratings if remembered is None else ()), *given]:
        if not stack.has(key) and not (key == "surveyed" and any(one in tables[0] for one in mapped[key])):
            raise lacking(tables[0], key, mapped)

    (surveyed, are_whole), (built, is_built_whole) = map(stack.years, _DATES)
    if are_whole != is_built_whole and np.isfinite(built).any():
        stack.notes.append(f"{_DATES[is_built_whole]} has whole years, and each is taken at its middle.")
        built += 0.5 if is_built_whole else -0.5  # so that ages are right, and the surveys keep their years
    numbers = [*wanted.ratings, *wanted.numbers, *filter(stack.has, wanted.optional_numbers)]
    labels = [*wanted.labels, *filter(stack.has, wanted.optional_labels)]
    surveys = Surveys(
        [table.name for table in tables],
        np.concatenate([np.full(len(part.table), part.file, np.int16) for part in stack.parts]),
        np.concatenate([part.table.rows for part in stack.parts]),
        stack.sections(),
        surveyed,
        built,
        np.full(len(built), np.nan),
        {key: stack.numbers(key, units.get(key)) for key in numbers},
        {key: Cells.joined(stack.labels(key)) for key in labels},
        stack.units,
        stack.parts[0].slice.id_headers,
        warnings=stack.warnings,
        are_whole=are_whole,
    )
    surveys.notes.extend([*_notes(tables), *stack.notes])

    # In a column for each year, a blank only says that there was no survey.
    is_yearly = np.concatenate(
        [np.full(len(part.table), sum(one.file == part.file for one in stack.parts) > 1) for part in stack.parts]
    )
    is_rated = surveys.has_any(wanted.ratings)
    return surveys.take(np.flatnonzero(is_rated | ~is_yearly)) if is_yearly.any() else surveys
