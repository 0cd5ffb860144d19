"""What each treatment does, and what it costs in each year, on a road that has no structure."""

import dataclasses
from typing import NamedTuple, Self

import numpy as np

from pavopt._core.arrays import Array
from pavopt.condition.treatments import Action
from pavopt.lifecycle._costs import beyond_budget, carbon, discount, spending
from pavopt.lifecycle._decisions import Plans
from pavopt.lifecycle._life import LifeCycle
from pavopt.lifecycle._strategy.menu import with_works
from pavopt.lifecycle.schedules import scheduled, treatment_of


def actions_of(life: LifeCycle) -> list[Action]:
    """The menu, as a law takes it."""
    assert life.strategy
    return [treatment_of(treatment._works, life.units) for treatment in life.strategy.treatments]


def in_each_year(life: LifeCycle, number: int) -> Plans:
    """A plan for each year, in which that treatment is all that is paid for."""
    alone = with_works(life, (number,))
    if life.activities:
        alone = dataclasses.replace(alone, activities=())
    return scheduled(alone, np.arange(life.years, dtype=float)[:, None])


class Prices(NamedTuple):
    """Each is (years, treatments), for the whole quantity. Money is a present value."""

    overlay: Array
    maintenance: Array
    user: Array
    salvage: Array  # the credit, if it is the road's last overlay
    carbon: Array

    @classmethod
    def of(cls, life: LifeCycle) -> Self:
        """Each is priced as if it were the only work of a plain life cycle."""
        assert life.strategy
        tables = np.zeros((len(cls._fields), life.years, len(life.strategy.treatments)))
        for number, treatment in enumerate(life.strategy.treatments):
            alone = in_each_year(life, number)
            costs = spending(alone) | beyond_budget(alone)
            costs["carbon"] = carbon(alone) + life.costs.quantity * treatment.carbon
            for table, name in zip(tables, cls._fields, strict=True):
                table[:, number] = costs.get(name, 0)
        return cls(*tables)

    def totals(self, works: Array, last_overlay: Array) -> dict[str, Array]:
        """By field (plans,), from each work's chance, and that of its being the last (plans, years, treatments)."""
        return {
            name: np.einsum("pyt,yt->p", last_overlay if name == "salvage" else works, table)
            for name, table in self._asdict().items()
        }


def inspection_costs(life: LifeCycle, every: Array) -> Array:
    """(plans, years): the present value of each year's."""
    years = np.arange(life.years)
    price = life.costs.quantity * (life.inspection.cost if life.inspection else 0)
    return np.asarray(price * (years % every[:, None] == 0) * discount(life, years))
