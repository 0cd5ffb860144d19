"""The distinct studies among an inventory's rows, and their laws of condition."""

import functools
import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.document import with_values
from pavopt._core.errors import InputError
from pavopt.condition.laws import for_any_section, law_from, readings_in
from pavopt.condition.network import NetworkLaw
from pavopt.programme._forecast.own_values import Faults
from pavopt.programme._settings import Config
from pavopt.study.schema import resolve
from pavopt.study.treatments import own_kind, without_plan

_SHARED = ("years", "units", "costs.discount_rate", "costs.currency")
_UNREAD = (
    "goal.",
    "optimizer.",
    "warranty.",
    "activities.",
    "overlay.year",
    "overlay.count",
    "maintenance.years",
    "maintenance.every",
)
MOST_STUDIES = 100_000


class Study(NamedTuple):
    """For one unit of road, and for any section."""

    settings: dict[str, Any]
    law: NetworkLaw | None  # the same object for all the studies that have the same one
    usual: dict[str, float]  # what a blank takes: "quantity", "age", "since", and "now.NAME" and "factors.NAME"


def is_of_the_law(path: str) -> bool:
    """Whether it is one of a law's own figures, which may differ by section."""
    return bool(own_kind(path)) and (path.endswith("log_std") or path.split(".")[1] in ("life", "overlay", "remaining"))


@functools.lru_cache(maxsize=256)
def _law(table: str, units: str) -> NetworkLaw:
    law = law_from(json.loads(table)).in_units(units)
    law.scales()
    return law


def _study(settings: dict[str, Any], *, is_rated: bool) -> Study:
    usual = {"quantity": settings["costs"]["quantity"]}
    settings = settings | {"costs": settings["costs"] | {"quantity": 1.0}}
    if not (table := settings.get("condition")):
        return Study(settings, None, usual)
    usual |= {"age": table.get("age", np.nan), "since": table.get("years_since_rating", 0.0)}
    usual |= {f"now.{name}": value for name, value in readings_in(table).items()}
    usual |= {f"factors.{name}": value for name, value in table.get("factors", {}).items()}
    settings["condition"] = for_any_section(table, is_rated=is_rated)
    return Study(settings, _law(json.dumps(settings["condition"]), settings["units"]), usual)


def _check_paths(paths: Sequence[str], document: Mapping[str, Any]) -> None:
    for path in paths:
        is_shared = path in _SHARED or path.rpartition(".")[0] in _SHARED
        if is_shared or path.startswith(_UNREAD):
            why = "is one for the whole network" if is_shared else "is set aside in a programme"
            raise InputError(f"{path} {why}, so no column may set it.")
        if path.startswith("condition.") and "condition" not in document:
            raise InputError(f"A column sets {path}, but the study has no [condition] with its laws.")


def _with_law_completed(config: Config, values: Mapping[str, list[Any]], faults: Faults) -> dict[str, Any]:
    """A law's figure that only a column gives is not blank in any valid row. Its first cell completes the study."""
    document = without_plan(config.inventory.document)
    for path in filter(is_of_the_law, values):
        table, (*above, key) = document, path.split(".")
        for step in above:
            table = table.get(step, {}) if isinstance(table, dict) else {}
        if isinstance(table, dict) and key not in table and "name" not in document["condition"]:
            faults.add(np.array([cell is None for cell in values[path]]), f"{path} is blank, and the study has none.")
            first = next((cell for cell in values[path] if type(cell) in (int, float) and cell > 0), None)
            document = with_values(document, {path: first} if first else {})
    return document


def read_studies(
    config: Config, values: Mapping[str, list[Any]], faults: Faults, *, has_history: bool
) -> tuple[list[Study | None], Array]:
    """The distinct studies, with None for one that is invalid; and which each row has."""
    table = config.inventory.table
    assert table
    _check_paths(list(values), config.inventory.document)
    document = _with_law_completed(config, values, faults)
    shared = {path: cells for path, cells in values.items() if not own_kind(path)}
    rows, numbers = list(zip(*shared.values(), strict=True)) or [()], dict[str, int]()
    study = np.array([numbers.setdefault(repr(row), len(numbers)) for row in rows])
    if len(numbers) > MOST_STUDIES:
        raise InputError(
            f"The columns make {len(numbers):,} different studies, and the limit is {MOST_STUDIES:,}. Round the "
            "inventory's values, so that sections share a study."
        )
    study = np.broadcast_to(study, len(table))
    is_rated = has_history or any(cell is not None for cell in values.get("condition.now", ()))
    studies: list[Study | None] = []
    reasons = {}
    for first in np.unique(study, return_index=True)[1]:
        given = {path: value for path, value in zip(shared, rows[first], strict=True) if value is not None}
        try:
            settings = resolve(with_values(document, given), config.inventory.folder, notes := list[str]())
            studies.append(_study(settings, is_rated=is_rated))
            for note in notes:
                table.note(note)
        except InputError as error:
            reasons[len(studies)] = " ".join(str(error).split("\n"))
            studies.append(None)
    for position in np.flatnonzero(np.isin(study, list(reasons))).tolist():
        faults[position] = reasons[study[position]]
    return studies, study
