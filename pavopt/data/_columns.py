"""Choosing columns and rows from a table, and reading a command's own numbers."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief, row_list
from pavopt._core.files import PathLike
from pavopt._core.numbers import read_number
from pavopt._core.units import factor
from pavopt.tables import Table
from pavopt.tables.reading import as_table as as_table

Source = PathLike | Table
_LABEL = re.compile(r"(.*_)?(id|no|code|run)|section|sample|core|column_\d+")
_AGES = {
    "age": "year",
    "age_years": "year",
    "years": "year",
    "year": "year",
    "age_months": "month",
    "months": "month",
    "month": "month",
}


def measured_columns(table: Table, named: Sequence[str] | None, taken: Iterable[str | None] = ()) -> list[str]:
    """The named columns, or else all that hold numbers and are neither labels nor `taken`."""
    if named:
        table.name_unused([*named, *taken])
        return list(dict.fromkeys(map(table.key, named)))
    used = {table.key(column) for column in taken if column}
    others = [column for column in table.columns if column not in used]
    found = [column for column in others if not _LABEL.fullmatch(column) and table.is_numeric(column)]
    if not found:
        raise InputError(
            f"{table.name} has no {'other ' * bool(used)}column of numbers. Its columns are: "
            f"{', '.join(table.columns[:30])}."
        )
    if skipped := [column for column in others if column not in found and column != "run"]:
        table.notes.append(f"Taken as labels or text, and not used: {', '.join(skipped)}.")
    return found


def age_column(table: Table) -> str | None:
    name = next((name for name in _AGES if name in table), None)
    is_calendar = name == "year" and (not table.is_numeric(name) or (table.numbers(name) > 1000).any())
    return None if is_calendar else name


def ages(table: Table, *, blanks: bool = False) -> Array:
    """In years."""
    if (column := age_column(table)) is None:
        raise InputError(
            f'{table.name} has no age column. Name it "age", or "age (months)". It has: '
            f"{', '.join(table.columns[:30])}."
        )
    years = table.numbers(column, "year", blanks=blanks)
    years = years / 12 if _AGES[column] == "month" and not table.unit(column) else years
    cause = 'is not an age from 0 to 100 years. For months, name the column "age (months)"'
    table.refuse(column, (years < 0) | (years > 100), cause)
    return years


def complete_rows(table: Table, columns: dict[str, Array]) -> Array:
    """Which rows have a number in each column. The others are reported."""
    blank = np.isnan(list(columns.values()))
    if (lacking := blank.any(axis=0)).any():
        names = ", ".join(name for name, missing in zip(columns, blank, strict=True) if missing.any())
        if lacking.all():
            raise InputError(f"{table.name} has no row with every value filled in. Blank cells are in: {names}.")
        table.warnings.append(f"Left out for a blank in {names}: {row_list(table.rows[lacking].tolist())}.")
    return np.asarray(~lacking)


def group_labels(table: Table, column: str) -> Array:
    """For a test that leaves whole groups out."""
    labels, number = np.unique(table.text(column), return_inverse=True)
    table.refuse(column, table.labels(column).equal(""), "is blank, and each row needs its group")
    if len(labels) < 2:
        raise InputError(f"{table.name}: {brief(column)} has only one value, so no group can be left out.")
    return number


def units_of(table: Table, columns: Iterable[str]) -> dict[str, str]:
    return {column: unit for column in columns if (unit := table.unit(column))}


def quantity(name: str, value: Any, unit: str) -> float:
    """A number, or text such as "6 mm", in `unit`."""
    if isinstance(value, str):
        number, _, given = value.strip().partition(" ")
        reading = read_number(number)
        if "." not in reading.values or "," in number:
            raise InputError(
                f'{name} = {brief(value)} must be a number with a decimal point, or one with its unit, such as "6 mm".'
            )
        given = given.strip() or reading.unit
        try:
            value = reading.values["."] * (factor(given, unit) if given else 1)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    if not math.isfinite(value):
        raise InputError(f"{name} = {value} must be a finite number.")
    return float(value)
