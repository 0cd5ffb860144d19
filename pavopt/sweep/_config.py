"""A sweep file, and the cases that it spells out."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pavopt._core import bad_cells
from pavopt._core.document import leaves, open_document, slips_in
from pavopt._core.errors import InputError, brief
from pavopt._core.files import PathLike
from pavopt._core.numbers import key_of
from pavopt._core.stored import FIT_WARNINGS
from pavopt.study.cases import Case, cases_of
from pavopt.study.inventory import KEYS, Inventory, read_inventory
from pavopt.study.values import RELIABILITY, Kind, Mistake, at, check_keys

MOST_CASES = 200_000
_NUMBER = Kind(low=-1e15, fraction=True)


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


def _lost_scatter(document: Mapping[str, Any], cases: list[Case]) -> list[str]:
    """A number in place of a random value makes it certain, which is seldom meant."""
    random = {path.rpartition(".")[0] for path, _ in leaves(document) if path.endswith((".cv", ".std"))}
    fixed = {
        path
        for case in cases
        for path, value in case.values.items()
        if path in random and not isinstance(value, dict) and not case.values.keys() & {f"{path}.cv", f"{path}.std"}
    }
    return [
        f"{path} is random in the study, but fixed in these cases. To keep its scatter, set {path}.mean."
        for path in sorted(fixed)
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


def _rows(inventory: Inventory, network: Mapping[str, Any] | None) -> tuple[list[Case], list[str]]:
    """The table's cases, and its notes."""
    if (table := inventory.table) is None:
        return [Case({}, {})], []
    rows, used = cases_of(table, inventory.document, inventory.columns, weight := (network or {}).get("weight"))
    labels = rows[0].labels
    if len(carried := table.unused([*used, *inventory.used, weight])) > 1:
        table.notes.append(f"Not key paths, so only carried through: {', '.join(carried)}.")
    length = next((name for name in labels if key_of(name).startswith("length")), None)
    if network and length and not any("costs.quantity" in row.values for row in rows):
        table.notes.append(
            "Every section is priced for the same costs.quantity. To price each by its length, add "
            f'[columns] "costs.quantity" = "{length}".'
        )
    inherited = (one for row in rows for one in row.labels.get(FIT_WARNINGS, "").split(" | ") if one)
    return rows, [*(f"From the survey's fit: {one}" for one in dict.fromkeys(inherited)), *table.warnings, *table.notes]


@bad_cells.together()
def read_config(source: PathLike | Mapping[str, Any]) -> Config:
    config, folder = open_document(source, None)
    try:
        check_keys(config, (*KEYS, "vary", "network"), ("study",))
        with at("vary"):
            axes = dict(_axes(config.get("vary", {})))
        with at("network"):
            network = _network(config["network"], config) if "network" in config else None
        inventory = read_inventory(config, folder, MOST_CASES)
    except Mistake as mistake:
        raise InputError(".".join(map(str, mistake.keys)) + str(mistake)) from None
    if not axes and "cases" not in config:
        raise InputError("A sweep needs a [vary] table, a table of cases, or both.")
    (rows, notes), document = _rows(inventory, network), inventory.document
    if both := axes.keys() & {path for row in rows for path in row.values}:
        raise InputError(f"{min(both)} is both in vary and a column of cases. Give it once.")
    if (count := len(rows) * math.prod(map(len, axes.values()))) > MOST_CASES:
        raise InputError(f"This sweep has {count:,} cases, and the limit is {MOST_CASES:,}. Split it.")
    cases = [
        replace(row, values=row.values | dict(zip(axes, point, strict=True)))
        for row in rows
        for point in itertools.product(*axes.values())
    ]
    notes = [*slips_in(source), *_lost_scatter(document, cases), *notes]
    return Config(inventory.title, document, inventory.folder, cases, list(axes), network, notes)
