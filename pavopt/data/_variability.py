"""`pavopt fit variability`."""

import dataclasses
import itertools
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from pavopt._core import bad_cells
from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt._core.files import plain
from pavopt._core.stored import stamped
from pavopt._core.units import is_common
from pavopt.data._columns import Source, as_table, measured_columns
from pavopt.tables import Table
from pavopt.uncertainty import Variability, fit_variability

_MOST_GROUPS = 10_000
_MOST_CORRELATED = 50  # columns
_MOST_FITS = 100_000  # columns times groups


def _study_line(column: str, found: Variability, unit: str) -> str:
    def written(value: float) -> str:
        return f'"{value:.6g} {unit}"' if unit != "%" and is_common(unit) else f"{value:.6g}"

    key = column if column.isascii() else f'"{column}"'
    if found.dist is None:
        return f"{key} = {written(found.mean)}"
    spread = f"cv = {found.cv:.4g}" if found.cv and found.cv <= 1 and found.mean > 0 else f"std = {written(found.std)}"
    return f'{key} = {{ mean = {written(found.mean)}, {spread}, dist = "{found.dist}" }}'


def _group(table: Table, numbers: dict[str, Array], rows: Array, drop_outliers: bool) -> dict[str, Any]:
    columns, used = {}, {}
    for column, everything in numbers.items():
        values = everything[rows]
        filled = np.flatnonzero(~np.isnan(values))
        columns[column] = {"count": len(filled), "blanks": len(values) - len(filled), "unit": table.unit(column)}
        if len(filled) > 1:
            found = fit_variability(values[filled], drop_outliers=drop_outliers)
            outlying = np.flatnonzero(np.isin(values, found.outliers))
            columns[column] |= dataclasses.asdict(found)
            columns[column] |= {
                "outlier_rows": table.rows[rows[outlying]],
                "study": _study_line(column, found, table.unit(column)),
            }
            if drop_outliers:
                values[outlying] = np.nan
            used[column] = values
    correlations = []
    for (a, x), (b, y) in itertools.combinations(used.items(), 2) if len(numbers) <= _MOST_CORRELATED else ():
        both = ~np.isnan(x + y)
        if both.sum() > 2 and np.ptp(x[both]) and np.ptp(y[both]):
            correlations.append({"between": [a, b], "rho": np.corrcoef(x[both], y[both])[0, 1], "count": both.sum()})
    return {"rows": len(rows), "columns": columns, "correlations": correlations}


@bad_cells.together()
def variability(
    table: Source, columns: Sequence[str] | None = None, by: Sequence[str] = (), *, drop_outliers: bool = False
) -> dict[str, Any]:
    """Each column's scatter, tests, best distribution and correlations, in its own unit.

    Args:
        table: A file, or what `pavopt.tables.read_table` gives.
        columns: Those to describe. By default, all that hold numbers.
        by: Columns to group the rows by.
        drop_outliers: Whether to leave out values beyond 1.5 interquartile ranges. That understates the scatter.
    """
    table, by = as_table(table), [by] if isinstance(by, str) else by
    numbers = {
        column: table.numbers(column)
        for column in measured_columns(table, [columns] if isinstance(columns, str) else columns, by)
    }
    members: dict[tuple[str, ...], Any] = defaultdict(list) if by else {(): np.arange(len(table))}
    for position, labels in enumerate(zip(*map(table.text, by), strict=True)):
        members[labels].append(position)
    if len(members) > _MOST_GROUPS:
        raise InputError(f"{', '.join(by)} makes {len(members):,} groups, and the limit is {_MOST_GROUPS:,}.")
    if len(members) * len(numbers) > _MOST_FITS:
        raise InputError(
            f"{len(numbers):,} columns in {len(members):,} groups is over the limit of {_MOST_FITS:,} fits. "
            "Name the columns."
        )
    if len(numbers) > _MOST_CORRELATED:
        table.notes.append(f"Correlations are left out for over {_MOST_CORRELATED} columns. Name those that you want.")
    groups = [
        {"group": dict(zip(map(table.key, by), labels, strict=True))}
        | _group(table, numbers, np.asarray(rows), drop_outliers)
        for labels, rows in members.items()
    ]
    if not any("mean" in column for group in groups for column in group["columns"].values()):
        raise InputError(
            f"{table.name} has no {'group' if by else 'column'} with two measurements of {', '.join(numbers)}."
        )
    fields = {
        "rows": len(table),
        "outliers_dropped": drop_outliers,
        "groups": groups,
        "warnings": table.warnings,
        "notes": table.notes,
    }
    return stamped("variability", plain(fields))
