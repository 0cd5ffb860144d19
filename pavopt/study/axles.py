"""Axle tables, as people save them: a row for each kind and load, or a column for each kind."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from pavopt._core import bad_cells
from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief
from pavopt._core.files import PathLike
from pavopt._core.numbers import key_of, read_number
from pavopt._core.units import SYSTEMS, factor
from pavopt.tables import Table
from pavopt.tables.reading import Options, read_with

MOST_AXLES = 2000
_MOST_GROUPS = 12  # on one truck
_KINDS = {
    "steer": "(steer(ing)?|front)( steer(ing)?| single)?( single wheel)?|(single )?single wheel|single steer(ing)?",
    "single": "single( dual wheel)?|1",
    "tandem": "tandem( dual wheel)?|2",
    "tridem": "(tridem|tri|triple|triaxle)( dual wheel)?|3",
    "quad": "(quad|quadrem|quadruple)( dual wheel)?|4",
}
_FILLERS = {"axle", "group", "rear", "drive", "trailer", "with", "per", "truck"}
_SYNONYMS = {"tyre": "wheel", "tire": "wheel", "twin": "dual"}
_KIND_COLUMNS = ("axle", "axle type", "type", "axle group", "group", "kind")
_LOAD_COLUMNS = ("load", "axle load", "group load", "weight", "axle weight", "load range", "load group", "load bin")
_PER_TRUCK = ("per_truck", "axles per truck", "per vehicle")
_COUNT_COLUMNS = (*_PER_TRUCK, "frequency", "share")
_ENDS = ("from|min(imum)?|lower", "to|max(imum)?|upper")
_HARMLESS = re.compile(r"(.*_)?(total|sum|cumulative|esals?|lef|ealf|factor|id|no|bin|class|mid(point)?)(_.*)?")
_SUSPECT = re.compile(r"load|weight|per_truck|per_vehicle|frequency|steer|single|tandem|tridem|quad")
_BIN = re.compile(
    r"(?:[<≤]=?|under|below|up to) ?(?P<below>\d.*)|(?:[>≥]=?|over|above) ?(?P<above>\d.*)|(?P<plus>\d.*?) ?\+"
    r"|(?P<low>\d.*?) ?(?:-|–|to) ?(?P<high>\d.*)",
    re.IGNORECASE,
)
_AS_SHARES = (
    "they are shares of the axles, which do not say how many a truck has. Multiply each by the axles of its kind "
    "on the average truck, and give that as per_truck"
)


def axle_kind(word: Any) -> str | None:
    words = [word.removesuffix("s") for word in key_of(str(word)).split("_")]
    name = " ".join(_SYNONYMS.get(word, word) for word in words if word not in _FILLERS)
    return next((kind for kind, spellings in _KINDS.items() if re.fullmatch(spellings, name)), None)


def _column(table: Table, names: Sequence[str], meaning: str) -> str:
    if found := next((name for name in names if name in table), None):
        return found
    why = " It has a wheel's load: give each group's whole load." * any("wheel" in column for column in table.columns)
    raise InputError(
        f"{table.name} has no column {names[0]!r}, {meaning}.{why * (names is _LOAD_COLUMNS)} It has: "
        f"{', '.join(table.columns[:20])}."
    )


def _bins(table: Table, column: str, unit: str) -> Array:
    """The middle of each range. An open one is taken to be as wide as its neighbour."""
    ends = np.full((len(table), 2), np.nan)
    for i, cell in enumerate(table.text(column)):
        found = _BIN.fullmatch(cell)
        texts = (
            (found["low"] or found["above"] or found["plus"], found["high"] or found["below"]) if found else [cell] * 2
        )
        readings = {side: read_number(text) for side, text in enumerate(texts) if text is not None}
        if not all(one.values for one in readings.values()):
            raise table.fault(column, i, "is not a load, nor a range such as 80-90 or <85")
        given = next((one.unit for one in readings.values() if one.unit), table.unit(column) or unit)
        for side, one in readings.items():
            ends[i, side] = next(iter(one.values.values())) * factor(given, unit)
    widths, middles = ends[:, 1] - ends[:, 0], ends.mean(axis=1)
    table.refuse(column, widths < 0, "must run from its lower load to its higher")
    closed = np.flatnonzero(widths > 0)
    for i in np.flatnonzero(np.isnan(widths)).tolist():
        if not closed.size:
            raise table.fault(column, i, "is an open range, and no other shows how wide it is. Give one load")
        half = widths[closed[abs(closed - i).argmin()]] / 2
        middles[i] = max(ends[i, 1] - half, ends[i, 1] / 2) if np.isnan(ends[i, 0]) else ends[i, 0] + half
        caution = " The heaviest axles do most of the damage, so check this." * bool(np.isnan(ends[i, 1]))
        table.notes.append(f"{brief(table.text(column)[i])} is taken as {middles[i]:,.5g} {unit}.{caution}")
    return middles


def _loads(table: Table, unit: str) -> tuple[Array, list[str]]:
    """The loads, and the columns that tell of them."""
    ends = [
        column
        for end in _ENDS
        for column in table.columns
        if re.fullmatch(rf"((axle_)?(load|weight)_)?({end})(_(axle_)?(load|weight|limit|bound))?", column)
    ]
    if len(ends) == 2 and not any(name in table for name in _LOAD_COLUMNS):
        return np.mean([table.numbers(column, unit, blanks=False) for column in ends], axis=0), ends
    column = _column(table, _LOAD_COLUMNS, "for each group's whole load")
    if any(_BIN.fullmatch(cell) for cell in table.text(column)):
        return _bins(table, column, unit), [column, *ends]
    return table.numbers(column, unit, blanks=False), [column, *ends]


def _counts(table: Table, column: str, *, blanks: bool) -> Array:
    counts = np.nan_to_num(table.numbers(column, blanks=blanks)) / (100 if table.unit(column) == "%" else 1)
    table.refuse(column, counts < 0, "must be 0 or more")
    return counts


def _kinds(table: Table, column: str | None) -> list[str]:
    """A kind that is written once, in its column or as a subheading, stands for the rows below it."""
    words = dict(zip(table.rows.tolist(), table.text(column) if column else [""] * len(table), strict=True))
    kinds, kind = list[str](), None
    for row, word in sorted((words | {n: text for n, text in table.subheadings.items() if axle_kind(text)}).items()):
        kind = axle_kind(word) if word else kind
        if row in words:
            if kind is None:
                column = _column(table, _KIND_COLUMNS, "for each row's kind of axle")
                raise table.fault(column, len(kinds), f"is not a kind of axle. Use one of: {', '.join(_KINDS)}")
            kinds.append(kind)
    return kinds


def _check_unused(table: Table, used: list[str | None], on_row: Array, *, by_column: bool) -> None:
    """Refuse what was not read and could change the answer. `on_row` is each row's groups on a truck."""
    parts = {}
    for header in table.unused(used):
        key = table.key(header)
        if not _HARMLESS.fullmatch(key) and table.is_numeric(header) and (by_column or _SUSPECT.search(key)):
            raise InputError(
                f"{table.name}: the column {brief(header)} was not understood, and may hold axles or loads. Give one "
                f"column of loads, and name each kind as one of: {', '.join(_KINDS)}. Remove any other."
            )
        filled = np.array(table.text(header)) != ""
        parts[f"the column {brief(header)}"] = np.array(table.text(header))[
            np.maximum.accumulate(np.where(filled, np.arange(len(table)), 0))
        ]
    for row, text in table.subheadings.items():
        if table.rows[0] < row < table.rows[-1] and (by_column or not axle_kind(text)):
            raise InputError(
                f"{table.name}, row {row}: the subheading {brief(text)} divides the table, and is no kind of axle. "
                "Give one table for the average truck of the whole year, with each row's kind."
            )
    for what, labels in parts.items():
        shares = np.bincount(np.unique(labels, return_inverse=True)[1], on_row)
        if len(shares) > 1 and shares.min() > 1.9:  # a truck has at least two groups
            raise InputError(
                f"{table.name}: {what} divides the table into {len(shares)} whole trucks, which would be added up. "
                "Give one table, weighted by their shares of the year's trucks."
            )
    table.name_unused(used)


def _check_counts(table: Table, rows: list[tuple[str, float, float]], *, is_named: bool) -> None:
    """`is_named`: the header says that they are for each truck."""
    by_kind = defaultdict(list)
    for kind, _, count in rows:
        by_kind[kind].append(count)
    sums = np.array([sum(counts) for counts in by_kind.values()])
    for whole in (1, 100):
        each = min(map(len, by_kind.values())) > 1 and np.allclose(sums, whole, rtol=0.015)
        if (each or np.isclose(sums.sum(), whole, rtol=0.015)) and not (is_named and whole == 1):
            raise InputError(f"{table.name}: the counts add up to 100%{' for each kind' * each}, so {_AS_SHARES}.")
    if sums.sum() > _MOST_GROUPS or sum(by_kind["steer"]) > 1.9:
        raise InputError(
            f"{table.name} gives the average truck {sums.sum():,.4g} groups of axles, {sum(by_kind['steer']):,.3g} "
            "of them steering. per_truck is the count over the number of trucks, in one table for the whole year."
        )


@bad_cells.together()
def read_axles(source: PathLike | Table, units: str, notes: list[str]) -> list[dict[str, Any]]:
    """Rows of `axle`, `load` in the study's units, and `per_truck`. `notes` gains what was skipped or assumed."""
    table = (source if isinstance(source, Table) else read_with(source, Options(offered=False))).with_trailing_units()
    if len(table) > MOST_AXLES:
        raise InputError(
            f"{table.name} has {len(table):,} rows, and an axle table takes {MOST_AXLES:,}. Group the loads."
        )
    loads, of_loads = _loads(table, SYSTEMS[units]["force"])
    by_kind = {one.text: kind for one in table.headings if (kind := axle_kind(one.name) or axle_kind(one.own_name))}
    if by_kind:
        of_kinds, of_counts = None, list(by_kind)
        kinds = [[kind] * len(table) for kind in by_kind.values()]
    else:
        of_kinds = next((name for name in _KIND_COLUMNS if name in table), None)
        kinds = [_kinds(table, of_kinds)]
        of_counts = [_column(table, _COUNT_COLUMNS, "for the groups of that load on each truck")]
    counts = [_counts(table, column, blanks=bool(by_kind)) for column in of_counts]
    _check_unused(table, [*of_loads, of_kinds, *of_counts], np.sum(counts, axis=0), by_column=bool(by_kind))
    rows = [
        row
        for named, own in zip(kinds, counts, strict=True)
        for row in zip(named, loads.tolist(), own.tolist(), strict=True)
        if row[2]
    ]
    if not rows:
        raise InputError(f"{table.name} has no axles: every count is 0.")
    _check_counts(table, rows, is_named=of_counts[0] in _PER_TRUCK)
    notes += [f"The axle table: {note}" for note in (*table.warnings, *table.notes)]
    return [{"axle": kind, "load": float(f"{load:.12g}"), "per_truck": count} for kind, load, count in rows]
