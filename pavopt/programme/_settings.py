"""A programme's file as typed objects: the inventory, the treatments, and each scenario's rules."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt.study.inventory import Inventory
from pavopt.study.programme_file import Level, Source
from pavopt.study.treatments import Offer
from pavopt.tables.reading import Options
from pavopt.tables.shapes import Shapes


class Limit(NamedTuple):
    """A rule on some of the cash."""

    where: str | None
    treatments: tuple[int, ...] | None  # None for them all
    side: str  # "least", "most" or "change"
    cash: list[float] | float  # by year, or one figure for all the years together
    by: str | None = None


class Target(NamedTuple):
    key: str  # where it was written
    measure: str
    where: str | None
    side: str
    levels: dict[int, Level]  # by the programme's year, from 0
    by: str | None = None


class Fund(NamedTuple):
    name: str
    budget: list[float]  # by year
    where: str | None
    treatments: tuple[int, ...] | None


class Bundle(NamedTuple):
    """How blocks are joined into projects. Sizes are in the unit of `costs.quantity`."""

    street: str
    ends: tuple[str, ...]
    measure: str | None  # whose rating the spread is of
    spread: float
    least: float
    most: float


class Basis(NamedTuple):
    """The keys that a forecast depends on. Scenarios that agree in these share one."""

    years: int
    first_year: int
    most: int
    min_gap: int
    id: tuple[str, ...]
    project: str | None
    bundle: Bundle | None
    when: str | None
    history: Source | None
    committed: Source | None
    works: Source | None  # an agency's own list, which leaves nothing to choose


@dataclass(frozen=True)
class Rules:
    basis: Basis
    budget: list[float] | None  # with funds, their sum
    funds: list[Fund]
    seeks_least_cost: bool
    is_unlimited: bool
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


class Shown(NamedTuple):
    """How sections are shown to people. It is the same in every scenario."""

    label: tuple[str, ...]
    group: str | None
    shapes: Source | None


@dataclass
class Config:
    """`notes` and `doubts` gather the result's warnings: those about rows and cells, and those about the rules."""

    inventory: Inventory
    folder: Path
    treatments: list[Offer]
    rules: Rules
    scenarios: dict[str, Rules]
    shown: Shown
    notes: list[str]
    doubts: list[str]
    maps: dict[tuple[str, ...], Shapes | None] = field(default_factory=dict)  # once read, by the id's headers

    @property
    def all_rules(self) -> list[Rules]:
        return [self.rules, *self.scenarios.values()]

    def options_for(self, source: Source, id_headers: Sequence[str]) -> Options:
        """A table's own, with the inventory's order of dates where it leaves that open."""
        assert self.inventory.table
        return source.options._replace(id_headers=tuple(id_headers), likely_dates=self.inventory.table.date_order)
