"""A table whose rows are cases of one study, and whose columns set its keys."""

import difflib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pavopt._core import bad_cells
from pavopt._core.document import entries, parse_value, with_dotted_name
from pavopt._core.errors import InputError, brief, row_list
from pavopt._core.numbers import BLANKS, key_of
from pavopt._core.units import SYSTEMS, factor
from pavopt.study._formula_units import SHARES, for_key, is_multiple
from pavopt.study.keys import reference
from pavopt.study.schema import TOP_KEYS
from pavopt.tables import Table
from pavopt.tables.amounts import Amount
from pavopt.tables.formula import Formula, Header

# What most of an inventory's values lie between, in mm and MPa.
_USUAL = {
    r".*thickness": ("length", 25, 1000),
    r".*subgrade[._]modulus": ("stress", 10, 1000),
    r".*(asphalt|overlay)\.modulus": ("stress", 300, 40_000),
    r".*modulus": ("stress", 3, 60_000),
}
NO_QUANTITY = "costs.quantity is blank, so its works cannot be priced."


@dataclass(frozen=True)
class Case:
    labels: dict[str, str]  # the table's other columns, as they were written
    values: dict[str, Any]  # by key path
    weight: float = 1.0
    assumed: tuple[str, ...] = ()  # the keys that were blank, and so keep the study's value


class Column(NamedTuple):
    """Where a key's values come from: a header or a formula, and a unit where the header has none."""

    column: str | None = None
    formula: str | None = None
    unit: str | None = None


class _InHeaderUnit(str):
    """A number, and the unit that its header gave it. A message shows that they were not written together."""

    def __repr__(self) -> str:
        number, _, unit = self.partition(" ")
        return f"{number} (in {unit}, by its header or [columns])"


def _is_like_a_key(parts: list[str], is_mapped: bool) -> bool:
    """A key with a slip in it is refused later, by name. SHAPE.LEN, or a join's Traffic.OBJECTID, is a label."""
    top, *rest = map(key_of, parts)
    if not (near := difflib.get_close_matches(top, TOP_KEYS, n=1, cutoff=0.8)):
        return False
    if not is_mapped or not rest:
        return bool(rest) or top in ("years", "seed", "correlations")
    known = {key.path.split(".")[1] for key in reference(near[0]) if "." in key.path}
    return bool(not known or known & {"N", "NAME"} or difflib.get_close_matches(rest[0], known, n=1, cutoff=0.7))


def _path(heading: str, document: Mapping[str, Any], is_mapped: bool) -> str | None:
    """The key path that a header means, in any letter case or spacing; None if it is a label."""
    parts = [part.strip() for part in heading.split(".")]
    if not (all(parts) and _is_like_a_key(parts, is_mapped)):
        return None
    if key_of(parts[0]).startswith("activit") and "activities" not in document:  # a join's, such as Activities.Code
        return None
    keys, here = [], document
    while parts:
        members = dict(entries(here)) if isinstance(here, dict | list) else {}
        part, *parts = with_dotted_name(parts, members)
        keys.append(next((key for key in members if key_of(key) == key_of(part)), key_of(part)))
        here = members.get(keys[-1], {})
    return ".".join(keys)


def _cell(value: float | str, unit: str) -> Any:
    if isinstance(value, float):
        if unit:
            return _InHeaderUnit(f"{value:.15g} {unit}")
        return int(value) if value.is_integer() and abs(value) < 2**53 else value
    if value.lower() in BLANKS and value.lower() != "none":
        return None
    try:
        return parse_value(value.lower() if value.lower() in ("true", "false") else value)
    except InputError:
        return value  # the case is then refused, and the others go on


def _key_columns(table: Table, document: Mapping[str, Any], columns: Mapping[str, Column]) -> dict[str, Column]:
    """The source for each key: as `columns` maps them, and then the headers that are key paths themselves."""
    sources = {
        path: one._replace(column=one.column and table.heading(one.column).text) for path, one in columns.items()
    }
    mapped = {one.column for one in sources.values()}
    for heading in table.headings:
        if "." in heading.own_name:
            heading = heading.with_trailing_unit()
        path = _path(heading.own_name, document, bool(columns)) or _path(heading.name, document, bool(columns))
        if path and heading.text not in mapped:
            if path in sources:
                raise InputError(f"{table.name} has two columns for {path}.")
            sources[path] = Column(heading.text)
    return sources


def _unit(table: Table, path: str, source: Column, numbers: list[float], system: Any) -> str:
    """The unit of a column's bare numbers, judged from the whole column."""
    name = brief(source.column or source.formula)
    heading = table.without_multiple(source.column)[1] if source.column else None
    if source.unit is not None:
        if heading and heading.unit and heading.unit != source.unit:
            table.notes.append(f"{name} is read in {source.unit or 'no unit'}, as [columns] says, not {heading.unit}.")
        return source.unit
    if heading and (unit := heading.with_trailing_unit().unit):
        return unit
    if heading and numbers and SHARES.fullmatch(path):
        large, is_named = np.abs(numbers) > 1, re.search(r"(?i)%|percent|pct", heading.text)
        is_percent = large.any() if is_named else large.mean() > 0.5
        if is_named or large.any():
            few = "few are" if large.any() else "none is"
            reading = "percentages" if is_percent else f'fractions, since {few} over 1. If not, add unit = "%"'
            table.notes.append(f"{name} is read as {reading}.")
        return "%" * bool(is_percent)
    usual = next((one for key, one in _USUAL.items() if re.fullmatch(key, path.removesuffix(".mean"))), None)
    if usual and system in SYSTEMS and (present := [number for number in numbers if number]):
        unit = SYSTEMS[system][usual[0]]
        low, high = np.percentile(present, [10, 90]) * factor(unit, SYSTEMS["si"][usual[0]])
        if high < usual[1] or low > usual[2]:
            table.notes.append(
                f"{name} names no unit, so it is read in {unit}, and {np.median(present):,.4g} {unit} is implausible "
                f"for {path}. If it is in another, give its unit in the header or in [columns]."
            )
    return ""


def has_usual_quantity(document: Mapping[str, Any]) -> bool:
    """Whether the study's own may stand for a blank. A quantity of 1 only says what the prices are for."""
    costs = document.get("costs")
    quantity = costs.get("quantity", 1) if isinstance(costs, Mapping) else 1
    return not re.fullmatch(r"1(\.0*)?( .*)?", str(quantity))


def _in_one_unit(table: Table, amounts: list[Any]) -> list[Any]:
    """Prices are for one unit of road, so every row's quantity must be in the same one."""
    found = [re.fullmatch(r"([-+\d.eE]+) *(\S.*)", one) if isinstance(one, str) else None for one in amounts]
    if (first := next((one[2] for one in found if one), None)) is None:
        return amounts
    converted = list(amounts)
    for i, one in enumerate(found):
        try:
            if one and one[2] != first:
                lanes = [bool(re.match("(?i)lane", unit)) for unit in (one[2], first)]
                plain = [re.sub("(?i)^lane[- ]?", "", unit) if all(lanes) else unit for unit in (one[2], first)]
                converted[i] = f"{float(one[1]) * factor(*plain):.12g} {first}"
            elif isinstance(amounts[i], int | float):
                raise InputError
        except ValueError:
            cause = f"is not in {first}, as other rows are, nor in a unit that converts to it"
            bad_cells.refuse(
                InputError(f"{table.name}, row {table.rows[i]}: costs.quantity = {brief(amounts[i])} {cause}.")
            )
    table.notes.append(f"costs.quantity is in {first}, so the study's prices are taken to be for one {first}.")
    return converted


def column_values(table: Table, source: Column) -> list[float | str]:
    """Its cells, with numbers in full where the header gives them in thousands or millions."""
    assert source.column
    cells, size = table.values(source.column), table.without_multiple(source.column)[0]
    if size == 1 or (source.unit and is_multiple(source.unit)):
        return cells
    table.note_multiple(source.column, size)
    return [float(f"{cell * size:.15g}") if isinstance(cell, float) else cell for cell in cells]


def _worked_out(formula: Formula, path: str, source: Column, system: object) -> tuple[list[float | str], Column]:
    """A formula's cells, with "" for a blank; and its source, which is a column if the formula is only that."""
    found, table = formula.result(), formula.table
    if isinstance(found, str):
        return [found] * len(table), source
    if isinstance(found, Header):
        source = source._replace(column=found.text)
        return column_values(table, source), source
    if not isinstance(found, Amount):
        return np.where(found, "true", "false").tolist(), source
    try:
        numbers = for_key(found, path, source.unit, system, remarks := list[str]()).numbers
    except InputError as error:
        raise formula.fault(str(error)) from None
    formula.note(remarks)
    return [number if number == number else "" for number in numbers.tolist()], source


@bad_cells.together()
def key_values(
    table: Table, document: Mapping[str, Any], columns: Mapping[str, Column], *, may_be_none: bool = False
) -> tuple[dict[str, list[Any]], set[str]]:
    """Each key's value in each row, or None where it is blank; and the headers that were read for them."""
    if not (sources := _key_columns(table, document, columns)) and not may_be_none:
        raise InputError(
            f"{table.name} has no column named by a key path, such as traffic.first_year_esal. "
            'Name one so, or map it in [columns]: "traffic.aadt" = "AADT 2023".'
        )
    values, used = {}, set[str]()
    for path, source in sources.items():
        if source.column:
            cells, used = column_values(table, source), used | {source.column}
        else:
            formula = Formula(source.formula or "", table, f"columns.{path}")
            cells, source = _worked_out(formula, path, source, document.get("units"))
            used |= set(formula.used)
        unit = _unit(table, path, source, [cell for cell in cells if isinstance(cell, float)], document.get("units"))
        read = {cell: _cell(cell, unit) for cell in set(cells)}
        values[path] = [read[cell] for cell in cells]
        if path == "costs.quantity":
            values[path] = _in_one_unit(table, values[path])
        blank = [row for row, value in zip(table.rows.tolist(), values[path], strict=True) if value is None]
        if blank and (path != "costs.quantity" or has_usual_quantity(document)):
            table.notes.append(f"{path} is blank in {row_list(blank)}. The study's value stands there, if it has one.")
    return values, used


def cases_of(
    table: Table, document: Mapping[str, Any], columns: Mapping[str, Column], weight: str | None = None
) -> tuple[list[Case], set[str]]:
    """A case for each row, and the headers that were read. Those that set no key by themselves are its labels."""
    values, used = key_values(table, document, columns)
    whole = {one.column for one in _key_columns(table, document, columns).values()}
    labels = {one.text: table.text(one.text) for one in table.headings if one.text not in whole}
    weights = table.numbers(weight, blanks=False) if weight else np.ones(len(table))
    if weight:
        table.refuse(weight, weights <= 0, "must be positive, as a weight")
    return [
        Case(
            {name: cells[i] for name, cells in labels.items()} or {"row": str(table.rows[i])},
            {path: cells[i] for path, cells in values.items() if cells[i] is not None},
            float(weights[i]),
            tuple(path for path, cells in values.items() if cells[i] is None),
        )
        for i in range(len(table))
    ], used
