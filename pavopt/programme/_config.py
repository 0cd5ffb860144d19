"""A programme's file: a sweep's keys, the rules, and the treatments."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.document import open_document, slips_in
from pavopt._core.errors import InputError, brief, one_of
from pavopt._core.files import PathLike
from pavopt._core.limits import MOST_YEARS
from pavopt._core.units import SYSTEMS
from pavopt.study.inventory import KEYS, Inventory, read_inventory
from pavopt.study.treatments import ACTIONS, read_treatment
from pavopt.study.values import RELIABILITY, Kind, Mistake, at, check_keys

MOST_SECTIONS, MOST_TREATMENTS, MOST_WORKS = 200_000, 50, 6
_AMOUNT = Kind(random=False, chosen=False)
_INFLATION = Kind(low=-0.1, high=0.5, fraction=True, random=False, chosen=False)
_RULES = ("years", "first_year", "id", "budget", "reliability", "inflation", "carry_over", "weight", "most", "min_gap")


class Treatment(NamedTuple):
    name: str
    action: str  # "overlay" or "maintenance"
    keys: dict[str, Any]
    where: str | None
    min_age: float
    carbon: float


class Limit(NamedTuple):
    """A floor or a ceiling on the cash that some sections get: a list by year, or one figure for all the years."""

    where: str
    side: str  # "least" or "most"
    cash: list[float] | float


class Config(NamedTuple):
    inventory: Inventory
    cases: Path
    treatments: list[Treatment]
    years: int
    first_year: int
    id: list[str]
    budget: list[float] | None
    reliability: list[float] | None
    inflation: float
    carry_over: bool
    weight: str | None
    most: int
    min_gap: int
    carbon: float | None
    committed: Path | None
    limits: list[Limit]
    notes: list[str]

    @property
    def inflated(self) -> Array:
        """By year: the cash that one unit at today's prices costs."""
        return (1 + self.inflation) ** np.arange(self.years)


def _whole(table: Mapping[str, Any], key: str, default: int, low: int, high: int) -> int:
    if type(value := table.get(key, default)) not in (int, float) or not low <= value <= high or value % 1:
        raise Mistake(f" = {brief(value)} must be a whole number from {low:,} to {high:,}.", key)
    return int(value)


def _text(table: Mapping[str, Any], key: str) -> Any:
    if not isinstance(value := table.get(key), str | None) or value == "":
        raise Mistake(f" = {brief(value)} must be text, in quotes.", key)
    return value


def _number(table: Mapping[str, Any], key: str, kind: Kind = _AMOUNT, years: int | None = None) -> Any:
    """With `years`, it may be a list of so many."""
    with at(key):
        if (value := table.get(key)) is None or not (years and isinstance(value, list)):
            return value if value is None else kind.number(value, "us")
        if len(value) != years:
            raise Mistake(f" lists {len(value)} values for {years} years. Give one for each, or one for all.")
        return [kind.number(item, "us") for item in value]


def _tables(table: Mapping[str, Any], key: str, most: int) -> list[dict[str, Any]]:
    found = [found] if isinstance(found := table.get(key, []), dict) else found
    if not isinstance(found, list) or not all(isinstance(one, dict) for one in found) or len(found) > most:
        raise Mistake(f" must be a list of at most {most} tables, each under a heading in double brackets.", key)
    return found


def _treatment(table: Mapping[str, Any], units: str) -> Treatment:
    check_keys(table, ("name", *ACTIONS, "where", "min_age", "carbon"), ["name"])
    if len(actions := [name for name in ACTIONS if name in table]) != 1:
        raise Mistake(" needs one of overlay and maintenance.")
    with at(action := actions[0]):
        keys = read_treatment(action, table[action], units)
    age, carbon = _number(table, "min_age", Kind("time", 0, MOST_YEARS)), _number(table, "carbon")
    return Treatment(_text(table, "name").strip(), action, keys, _text(table, "where"), age or 0, carbon or 0)


def _treatments(config: Mapping[str, Any], units: str) -> list[Treatment]:
    found: list[Treatment] = []
    for i, table in enumerate(_tables(config, "treatments", MOST_TREATMENTS), 1):
        with at("treatments"), at(i):
            found.append(_treatment(table, units))
            if found[-1].name.casefold() in [one.name.casefold() for one in found[:-1]]:
                raise Mistake(f" = {brief(found[-1].name)} is given twice.", "name")
    if not found:
        raise Mistake(" is empty. Give at least one, under [[treatments]].", "treatments")
    return found


def _limits(rules: Mapping[str, Any], years: int) -> list[Limit]:
    found = []
    for i, table in enumerate(_tables(rules, "limits", 300), 1):
        with at("limits"), at(i):
            check_keys(table, ("where", "least", "most"), ["where"])
            if not (sides := [side for side in ("least", "most") if side in table]):
                raise Mistake(" needs least, most or both.")
            found += [Limit(_text(table, "where"), side, _number(table, side, years=years)) for side in sides]
    return found


def _rules(rules: Any, folder: Path) -> dict[str, Any]:
    if not isinstance(rules, dict):
        raise Mistake(" must be a table, under the heading [programme].")
    check_keys(rules, (*_RULES, "carbon", "committed", "limits"), ["years"])
    years, names = _whole(rules, "years", 0, 1, 50), rules.get("id", [])
    goals = {
        "budget": _number(rules, "budget", years=years),
        "reliability": _number(rules, "reliability", RELIABILITY, years),
    }
    if all(value is None for value in goals.values()):
        raise Mistake(" needs a budget, a reliability to hold, or both.")
    if not all(isinstance(name, str) for name in (names if isinstance(names, list) else [names])):
        raise Mistake(f" = {brief(names)} must be a header in quotes, or a list of them.", "id")
    if not isinstance(carry_over := rules.get("carry_over", False), bool):
        raise Mistake(f" = {brief(carry_over)} must be true or false.", "carry_over")
    committed = _text(rules, "committed")
    return {key: [value] * years if isinstance(value, float) else value for key, value in goals.items()} | {
        "years": years,
        "first_year": _whole(rules, "first_year", 0, 0, 9000),
        "id": names if isinstance(names, list) else [names],
        "inflation": _number(rules, "inflation", _INFLATION) or 0.0,
        "carry_over": carry_over,
        "weight": _text(rules, "weight"),
        "most": _whole(rules, "most", 1, 1, MOST_WORKS),
        "min_gap": _whole(rules, "min_gap", 1, 1, MOST_YEARS),
        "carbon": _number(rules, "carbon"),
        "committed": committed and folder / committed,
        "limits": _limits(rules, years),
    }


def read_config(source: PathLike | Mapping[str, Any]) -> Config:
    config, folder = open_document(source, None)
    try:
        check_keys(config, (*KEYS, "programme", "treatments"), ("study", "cases", "programme", "treatments"))
        with at("programme"):
            rules = _rules(config["programme"], folder)
        inventory = read_inventory(config, folder, MOST_SECTIONS)
        one_of("The study's units", units := inventory.document.get("units"), SYSTEMS)
        treatments = _treatments(config, str(units))
    except Mistake as mistake:
        raise InputError(".".join(map(str, mistake.keys)) + str(mistake)) from None
    if rules["carbon"] is not None and (
        lacking := [one["name"] for one in _tables(config, "treatments", MOST_TREATMENTS) if "carbon" not in one]
    ):
        raise InputError(f"programme.carbon is a cap, but {brief(lacking[0])} has no carbon. Give it one, even if 0.")
    return Config(inventory, folder / config["cases"], treatments, notes=list(slips_in(source)), **rules)
