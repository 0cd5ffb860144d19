"""A sweep file, and the cases that it spells out."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pavopt._document import entries, open_document, parse_value
from pavopt._errors import InputError, brief
from pavopt._files import PathLike
from pavopt._numbers import key_of
from pavopt.study.schema import TOP_KEYS
from pavopt.study.values import RELIABILITY, Kind, Mistake, at, check_keys
from pavopt.tables import Table, read_table

MOST_CASES = 200_000
_TABLE_OPTIONS = ("sheet", "encoding", "decimal")
_NUMBER = Kind(low=-1e15, fraction=True)


@dataclass(frozen=True)
class Case:
    labels: dict[str, str]  # the table's other columns, as they were written
    values: dict[str, Any]  # by key path
    weight: float = 1.0


@dataclass(frozen=True)
class Config:
    title: str
    document: dict[str, Any]
    folder: Path
    cases: list[Case]
    grid: list[str]
    network: dict[str, Any] | None
    notes: list[str]


def _range(table: Mapping[str, Any]) -> list[float]:
    check_keys(table, ("min", "max", "step", "count"), ("min", "max"))
    if ("step" in table) == ("count" in table):
        raise Mistake(" needs one of step and count beside min and max.")
    read = {}
    for key, value in table.items():
        with at(key):
            read[key] = _NUMBER.number(value, "us")
    low, high, step = read["min"], read["max"], read.get("step", 1)
    count = read.get("count") or (math.floor((high - low) / step + 1e-9) + 1 if step > 1e-12 else 0)
    if not (low <= high and 1 <= count <= MOST_CASES and count % 1 == 0) or read.get("count") == 0:
        raise Mistake(f" must run from min up to max in 1 to {MOST_CASES:,} values.")
    values = low + step * np.arange(count) if "step" in read else np.linspace(low, high, int(count))
    return [float(f"{value:.12g}") for value in np.where(abs(values) < 1e-12 * max(abs(low), abs(high)), 0, values)]


def _axes(table: Any, above: str = "") -> Iterator[tuple[str, list[Any]]]:
    """Each varied path and its values. TOML nests a dotted key that is not quoted."""
    if not isinstance(table, dict):
        raise Mistake(f" = {brief(table)} must be a list of values, or a range {{ min, max, step }}.")
    for key, value in table.items():
        path = f"{above}.{key}".lstrip(".")
        with at(key):
            if isinstance(value, list) and value:
                yield path, value
            elif isinstance(value, dict) and any(not isinstance(item, list | dict) for item in value.values()):
                yield path, _range(value)
            else:
                yield from _axes(value, path)


def _path(heading: str, document: Mapping[str, Any]) -> str | None:
    """The key path that a header means, in any letter case or spacing; None if it is a label."""
    parts = [part.strip() for part in heading.split(".")]
    if not all(parts) or (len(parts) == 1 and key_of(heading) not in ("years", "seed")):
        return None
    if key_of(parts[0]) not in TOP_KEYS and not re.fullmatch(r"\w{4,}(\.\w+)+", heading):
        return None
    keys, here = [], document
    for part in parts:
        members = dict(entries(here)) if isinstance(here, dict | list) else {}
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


def _rows(table: Table, document: Mapping[str, Any], weight: str | None) -> list[Case]:
    labels, values = {}, {}
    for heading in table.headings:
        if path := _path(heading.name, document):
            if path in values:
                raise InputError(f"{table.name} has two columns for {path}.")
            values[path] = [None if cell == "" else _cell(cell, heading.unit) for cell in table.values(heading.text)]
        else:
            labels[heading.text] = table.text(heading.text)
    if len(labels) > 1:
        table.notes.append(f"Not key paths, so only carried through: {', '.join(labels)}.")
    if not values:
        raise InputError(f"{table.name} has no column named by a key path, such as traffic.first_year_esal.")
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


def _network(table: Any, config: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(table, dict) or ("budget" in table) == ("reliability" in table):
        raise Mistake(" needs one of budget and reliability.")
    check_keys(table, ("budget", "reliability", "weight"))
    if "cases" not in config or config.get("vary"):
        raise Mistake(" shares a budget among the rows of cases, so it needs cases and cannot go with vary.")
    if not isinstance(table.get("weight", ""), str):
        raise Mistake(" must name a column of cases.", "weight")
    goal = "budget" if "budget" in table else "reliability"
    with at(goal):
        return table | {goal: (Kind() if goal == "budget" else RELIABILITY).number(table[goal], "us")}


def read_config(source: PathLike | Mapping[str, Any]) -> Config:
    config, folder = open_document(source, None)
    try:
        check_keys(config, ("title", "study", "cases", *_TABLE_OPTIONS, "vary", "network"), ("study",))
        for key in config.keys() - {"vary", "network"}:
            if not isinstance(config[key], str) and not (key == "study" and isinstance(config[key], dict)):
                raise Mistake(f" = {brief(config[key])} must be text, in quotes.", key)
        with at("vary"):
            axes = dict(_axes(config.get("vary", {})))
        with at("network"):
            network = _network(config["network"], config) if "network" in config else None
    except Mistake as mistake:
        raise InputError(".".join(map(str, mistake.keys)) + str(mistake)) from None
    if not axes and "cases" not in config:
        raise InputError("A sweep needs a [vary] table, a table of cases, or both.")
    study = config["study"]
    document, study_folder = open_document(folder / study if isinstance(study, str) else study, None)
    rows, notes = [Case({}, {})], []
    if "cases" in config:
        table = read_table(folder / config["cases"], **{key: config[key] for key in _TABLE_OPTIONS if key in config})
        if len(table) > MOST_CASES:
            raise InputError(f"{table.name} has {len(table):,} cases, and the limit is {MOST_CASES:,}. Split it.")
        rows, notes = _rows(table, document, (network or {}).get("weight")), table.notes
    if both := axes.keys() & {path for row in rows for path in row.values}:
        raise InputError(f"{min(both)} is both in vary and a column of cases. Give it once.")
    if (count := len(rows) * math.prod(map(len, axes.values()))) > MOST_CASES:
        raise InputError(f"This sweep has {count:,} cases, and the limit is {MOST_CASES:,}. Split it.")
    cases = [
        Case(row.labels, row.values | dict(zip(axes, point, strict=True)), row.weight)
        for row in rows
        for point in itertools.product(*axes.values())
    ]
    return Config(
        config.get("title", str(document.get("title", ""))), document, study_folder, cases, list(axes), network, notes
    )
