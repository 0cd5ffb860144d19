"""A programme's file as typed objects: the inventory, the treatments, and each scenario's rules."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.document import open_document, slips_in
from pavopt._core.errors import InputError, brief, one_of, suggest
from pavopt._core.files import PathLike
from pavopt._core.units import SYSTEMS
from pavopt.study import programme_file as schema
from pavopt.study.inventory import Inventory, read_inventory
from pavopt.study.programme_file import NONE, UNLIMITED, Level, Source
from pavopt.study.schema import validated
from pavopt.study.treatments import ACTIONS, Offer, read_treatment, set_aside
from pavopt.study.values import Mistake, at
from pavopt.tables.reading import Options

MOST_SECTIONS = 200_000
_NO_UNITS = {"units": "us"}  # none of a programme's own numbers has one
_SIDES = ("least", "most")


class Limit(NamedTuple):
    """A floor or a ceiling on some of the cash: a list by year, or one figure for all the years."""

    where: str | None
    treatment: int | None
    side: str  # "least" or "most"
    cash: list[float] | float


class Target(NamedTuple):
    key: str  # where it was written
    measure: str
    where: str | None
    side: str
    levels: dict[int, Level]  # by the programme's year, from 0


class Basis(NamedTuple):
    """The keys that a forecast depends on. Scenarios that agree in these share one."""

    years: int
    first_year: int
    most: int
    min_gap: int
    id: tuple[str, ...]
    project: str | None
    history: Source | None
    committed: Source | None


@dataclass(frozen=True)
class Rules:
    basis: Basis
    budget: list[float] | None
    seeks_least_cost: bool
    measure: str | None
    reliability: list[float] | None
    targets: list[Target]
    limits: list[Limit]
    inflation: float
    carry_over: bool
    weight: str | None
    carbon: float | None
    backlog: int | None
    previous: Source | None
    steady: float

    def are_like(self, other: "Rules") -> bool:
        """Whether they differ only in where their targets were written."""
        mine, theirs = (
            replace(one, targets=[target._replace(key="") for target in one.targets]) for one in (self, other)
        )
        return mine == theirs

    @property
    def inflated(self) -> Array:
        """By year: the cash that one unit at today's prices costs."""
        return (1 + self.inflation) ** np.arange(self.basis.years)


class Config(NamedTuple):
    inventory: Inventory
    folder: Path
    treatments: list[Offer]
    rules: Rules
    scenarios: dict[str, Rules]
    notes: list[str]  # which the result has among its warnings

    @property
    def all_rules(self) -> list[Rules]:
        return [self.rules, *self.scenarios.values()]

    def options_for(self, source: Source, id_headers: Sequence[str]) -> Options:
        """A table's own, with the inventory's order of dates where it leaves that open."""
        assert self.inventory.table
        return source.options._replace(id_headers=tuple(id_headers), likely_dates=self.inventory.table.date_order)


def _treatment(table: schema.TreatmentTable, units: str) -> Offer:
    if len(actions := [name for name in ACTIONS if getattr(table, name) is not None]) != 1:
        raise Mistake(" needs one of overlay and maintenance.")
    with at(action := actions[0]):
        keys, formulas = read_treatment(action, getattr(table, action), units)
    return Offer(table.name.strip(), action, keys, formulas, table.where, table.when, table.min_age, table.carbon)


def _treatments(tables: list[schema.TreatmentTable], units: str) -> list[Offer]:
    treatments: list[Offer] = []
    for table in tables:
        with at("treatments"), at(table.name):
            if table.name.strip().casefold() in [one.name.casefold() for one in treatments]:
                raise Mistake(" is given twice.")
            treatments.append(_treatment(table, units))
    return treatments


def _treatment_called(name: str | None, treatments: list[Offer], key: str) -> int | None:
    names = [one.name for one in treatments]
    for number, known in enumerate(names):
        if name and known.casefold() == name.strip().casefold():
            return number
    if name:
        raise Mistake(f" = {brief(name)} is not a treatment. {suggest(name, names)}", key)
    return None


def _by_year(value: Any, years: int, key: str) -> Any:
    if value is None or isinstance(value, str):
        return None
    if isinstance(value, list) and len(value) != years:
        raise Mistake(f" lists {len(value)} values for {years} years. Give one for each, or one for all.", key)
    return value if isinstance(value, list) else [value] * years


def _sides(table: schema.Limit | schema.Target) -> dict[str, Any]:
    sides = {side: getattr(table, side) for side in _SIDES if getattr(table, side) is not None}
    if not sides:
        raise Mistake(" needs least, most or both.")
    return sides


def _limits(table: schema.Programme, treatments: list[Offer]) -> list[Limit]:
    limits = []
    for number, limit in enumerate(table.limits, 1):
        with at("limits"), at(number):
            treatment = _treatment_called(limit.treatment, treatments, "treatment")
            for side, cash in _sides(limit).items():
                cash = _by_year(cash, table.years, side) if isinstance(cash, list) else cash
                limits.append(Limit(limit.where, treatment, side, cash))
    return limits


def _targets(table: schema.Programme, path: str) -> list[Target]:
    targets = []
    for number, target in enumerate(table.targets, 1):
        with at("targets"), at(number):
            years = [year - table.first_year for year in target.years] if target.years else list(range(table.years))
            if years[0] < 0:
                raise Mistake(f" has {target.years[0]}, which is before first_year, {table.first_year}.", "years")
            for side, given in _sides(target).items():
                if isinstance(given, list) and len(years) != len(given) == table.years > years[-1]:
                    given = [given[year] for year in years]
                levels = dict(zip(years, _by_year(given, len(years), side), strict=True))
                targets.append(Target(f"{path}.targets.{number}", target.measure, target.where, side, levels))
    return targets


def _rules(table: schema.Programme, treatments: list[Offer], path: str) -> Rules:
    budget, reliability = (_by_year(getattr(table, key), table.years, key) for key in ("budget", "reliability"))
    has_money = budget is not None or table.budget == UNLIMITED
    if not (has_money or reliability or table.targets):
        raise Mistake(" needs a budget, targets or a reliability to hold, or both.")
    if table.carbon not in (None, NONE) and (lacking := [one.name for one in treatments if one.carbon is None]):
        raise Mistake(f" is a cap, but {brief(lacking[0])} has no carbon. Give it one, even if 0.", "carbon")
    project = None if table.project == NONE else table.project
    timing = table.years, table.first_year, table.most, table.min_gap
    return Rules(
        Basis(*timing, tuple(table.id), project, table.history, table.committed),
        budget=budget,
        seeks_least_cost=bool(reliability) or not has_money,
        measure=table.measure,
        reliability=reliability,
        targets=_targets(table, path),
        limits=_limits(table, treatments),
        inflation=table.inflation,
        carry_over=table.carry_over,
        weight=None if table.weight == NONE else table.weight,
        carbon=None if table.carbon == NONE else table.carbon,
        backlog=_treatment_called(table.backlog, treatments, "backlog"),
        previous=table.previous,
        steady=table.steady,
    )


def _given(table: Any) -> Any:
    """A script may write None for a key that it leaves out."""
    if isinstance(table, list):
        return list(map(_given, table))
    return {key: _given(x) for key, x in table.items() if x is not None} if isinstance(table, dict) else table


def _scenarios(document: Mapping[str, Any], treatments: list[Offer], first_year: int) -> dict[str, Rules]:
    scenarios, tables = dict[str, Rules](), document.get("scenarios") or []
    for number, own in enumerate([tables] if isinstance(tables, dict) else tables, 1):
        name = own["name"].strip() if isinstance(own.get("name"), str) else ""
        if not name or name in scenarios:
            raise Mistake(" needs a name of its own, in quotes.", "scenarios", number)
        keys = _given(document["programme"] | {key: value for key, value in own.items() if key != "name"})
        path = f"scenarios.{name}"
        with at(path):
            table = validated(schema.Programme, keys, _NO_UNITS, f"{path}.")
            if table.first_year != first_year:
                raise Mistake(
                    f" = {table.first_year} must be the programme's, {first_year}, which is the inventory's today. To "
                    "see what a delay costs, give the first years no money: budget = [0, 0, 2_000_000, …].",
                    "first_year",
                )
            scenarios[name] = _rules(table, treatments, path)
    return scenarios


def read_config(source: PathLike | Mapping[str, Any]) -> Config:
    document, folder = open_document(source, None)
    cleaned = {key: _given(value) if key in ("programme", "scenarios") else value for key, value in document.items()}
    file = validated(schema.ProgrammeFile, cleaned, _NO_UNITS)
    try:
        inventory = read_inventory(document, folder, MOST_SECTIONS, file.programme.id)
        one_of("The study's units", units := inventory.document.get("units"), SYSTEMS)
        treatments = _treatments(file.treatments, str(units))
        with at("programme"):
            rules = _rules(file.programme, treatments, "programme")
        scenarios = _scenarios(document, treatments, rules.basis.first_year)
    except Mistake as mistake:
        raise InputError(".".join(map(str, mistake.keys)) + str(mistake)) from None
    assert inventory.table
    warnings = [*slips_in(source), *set_aside(inventory.document), *inventory.table.warnings]
    return Config(inventory, folder, treatments, rules, scenarios, warnings)
