"""Axle tables, as people save them: a row for each kind and load, or a column for each kind."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt._core.files import PathLike
from pavopt._core.numbers import key_of
from pavopt._core.units import SYSTEMS, factor
from pavopt.tables import Table, read_table

MOST_AXLES = 2000
_KINDS = {
    "steer": "steer|steering|front|single_wheel|single_tyre|single_tire",
    "single": "single|1",
    "tandem": "tandem|2",
    "tridem": "tridem|tri|triple|triaxle|3",
    "quad": "quad|quadrem|quadruple|4",
}
_KIND_COLUMNS = ("axle", "axle type", "type", "axle group", "group", "kind")
_LOAD_COLUMNS = ("load", "axle load", "group load", "weight", "axle weight", "load range")
_COUNT_COLUMNS = ("per_truck", "axles per truck", "per vehicle", "frequency", "share")


def axle_kind(word: Any) -> str | None:
    name = re.sub(r"^axles?_|_?axles?$", "", key_of(str(word)))
    return next((kind for kind, spellings in _KINDS.items() if re.fullmatch(spellings, name)), None)


def _column(table: Table, names: Sequence[str], meaning: str) -> str:
    if found := next((name for name in names if name in table), None):
        return found
    why = " It has a wheel's load: give each group's whole load." * any("wheel" in column for column in table.columns)
    raise InputError(
        f"{table.name} has no column {names[0]!r}, {meaning}.{why * (names is _LOAD_COLUMNS)} It has: "
        f"{', '.join(table.columns[:20])}."
    )


def _loads(table: Table, unit: str) -> Array:
    column = _column(table, _LOAD_COLUMNS, "for each group's whole load")
    bins = [
        re.fullmatch(r"(\d[\d.]*) ?(?:-|–|to) ?(\d[\d.]*)", cell.replace(",000", "000")) for cell in table.text(column)
    ]
    if not all(bins):
        return table.numbers(column, unit, blanks=False)
    with suppress(ValueError):  # a range of loads stands for its middle
        return (
            np.array([float(one[1]) + float(one[2]) for one in bins if one])
            / 2
            * factor(table.unit(column) or unit, unit)
        )
    return table.numbers(column, unit, blanks=False)


def _counts(table: Table, column: str, *, blanks: bool) -> Array:
    counts = np.nan_to_num(table.numbers(column, blanks=blanks)) / (100 if table.unit(column) == "%" else 1)
    if (wrong := np.flatnonzero(counts < 0)).size:
        raise table.fault(column, wrong[0], "must be 0 or more")
    return counts


def read_axles(source: PathLike | Table, units: str) -> list[dict[str, Any]]:
    """Rows of `axle`, `load` in the study's units, and `per_truck`."""
    table = source if isinstance(source, Table) else read_table(source)
    if len(table) > MOST_AXLES:
        raise InputError(
            f"{table.name} has {len(table):,} rows, and an axle table takes {MOST_AXLES:,}. Group the loads."
        )
    loads = _loads(table, SYSTEMS[units]["force"]).tolist()
    if by_kind := {column: kind for column in table.columns if (kind := axle_kind(column))}:
        rows = [
            (kind, *pair)
            for column, kind in by_kind.items()
            for pair in zip(loads, _counts(table, column, blanks=True).tolist(), strict=True)
        ]
    else:
        column, kinds = _column(table, _KIND_COLUMNS, "for each row's kind of axle"), list[str]()
        for i, word in enumerate(table.text(column)):
            # A kind that is written once stands for the rows below it.
            if not (kind := axle_kind(word) if word or not kinds else kinds[-1]):
                raise table.fault(column, i, f"is not a kind of axle. Use one of: {', '.join(_KINDS)}")
            kinds.append(kind)
        counts = _counts(
            table, _column(table, _COUNT_COLUMNS, "for the groups of that load on each truck"), blanks=False
        )
        rows = list(zip(kinds, loads, counts.tolist(), strict=True))
    if not any(count for *_, count in rows):
        raise InputError(f"{table.name} has no axles: every count is 0.")
    return [{"axle": kind, "load": float(f"{load:.12g}"), "per_truck": count} for kind, load, count in rows if count]
