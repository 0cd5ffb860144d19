"""A table whose rows are cases of one study, and whose columns set its keys."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pavopt._core.document import entries, parse_value, with_dotted_name
from pavopt._core.errors import InputError
from pavopt._core.numbers import key_of
from pavopt.study.schema import TOP_KEYS
from pavopt.tables import Table


@dataclass(frozen=True)
class Case:
    labels: dict[str, str]  # the table's other columns, as they were written
    values: dict[str, Any]  # by key path
    weight: float = 1.0


def _path(heading: str, document: Mapping[str, Any]) -> str | None:
    """The key path that a header means, in any letter case or spacing; None if it is a label."""
    parts = [part.strip() for part in heading.split(".")]
    if not all(parts) or (len(parts) == 1 and key_of(heading) not in ("years", "seed", "correlations")):
        return None
    if key_of(parts[0]) not in TOP_KEYS and not re.fullmatch(r"\w{4,}(\.\w+)+", heading):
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
        return f"{value:.15g} {unit}" if unit else int(value) if value.is_integer() and abs(value) < 2**53 else value
    try:
        return parse_value(value.lower() if value.lower() in ("true", "false") else value)
    except InputError:
        return value  # the case is then refused, and the others go on


def _key_columns(table: Table, document: Mapping[str, Any], columns: Mapping[str, str]) -> dict[str, str]:
    """The header for each key: as `columns` maps them, and then those that are key paths themselves."""
    by_key = dict(zip(table.columns, (heading.text for heading in table.headings), strict=True))
    headers = {path: by_key[table.key(header)] for path, header in columns.items()}
    for heading in table.headings:
        path = _path(heading.own_name, document) or _path(heading.name, document)
        if path and heading.text not in [headers[mapped] for mapped in columns]:
            if path in headers:
                raise InputError(f"{table.name} has two columns for {path}.")
            headers[path] = heading.text
    return headers


def cases_of(
    table: Table, document: Mapping[str, Any], columns: Mapping[str, str], weight: str | None = None
) -> list[Case]:
    """A case for each row. A blank cell leaves the study's value."""
    headers, units = _key_columns(table, document, columns), {heading.text: heading.unit for heading in table.headings}
    if not headers:
        raise InputError(
            f"{table.name} has no column named by a key path, such as traffic.first_year_esal. "
            'Name one so, or map it in [columns]: "traffic.aadt" = "AADT 2023".'
        )
    values = {
        path: [None if cell == "" else _cell(cell, units[header]) for cell in table.values(header)]
        for path, header in headers.items()
    }
    labels = {header: table.text(header) for header in units if header not in headers.values()}
    if len(labels) > 1:
        table.notes.append(f"Not key paths, so only carried through: {', '.join(labels)}.")
    weights = table.numbers(weight, blanks=False) if weight else np.ones(len(table))
    if weight and (wrong := np.flatnonzero(weights <= 0)).size:
        raise table.fault(weight, wrong[0], "must be positive, as a weight")
    return [
        Case(
            {name: cells[i] for name, cells in labels.items()} or {"row": str(table.rows[i])},
            {path: cells[i] for path, cells in values.items() if cells[i] is not None},
            float(weights[i]),
        )
        for i in range(len(table))
    ]
