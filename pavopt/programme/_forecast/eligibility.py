"""Which plans each project may have: those with its committed works, and with no other that a treatment bars."""

import functools
import itertools
from collections.abc import Callable

import numpy as np

from pavopt._core.arrays import Array, slices
from pavopt._core.errors import brief
from pavopt.condition.network import SOUND, Measure
from pavopt.programme._forecast.menu import Menu
from pavopt.programme._forecast.projects import Projects
from pavopt.programme._forecast.prospects import Prospects
from pavopt.programme._forecast.reading import Reading
from pavopt.programme._forecast.surfaces import Past
from pavopt.study.treatments import Offer
from pavopt.tables.formula import Formula

_CELLS = 5_000_000


def ages_at(menu: Menu, plans: Array, years: Array, age: Array) -> Array:
    """Of the surface, after all the works of those `plans`, where it was `age` in year 0. The arrays broadcast."""
    laid = menu.last_overlay[plans]
    return np.where(np.isnan(laid), age + years, years - laid)


class _Tests:
    def __init__(self, reading: Reading, projects: Projects, menu: Menu, prospects: Prospects, past: Past) -> None:
        self.reading, self.projects, self.menu, self.prospects, self.past = reading, projects, menu, prospects, past
        self.table, self.quantity = reading.table.take(projects.position), reading.quantity[projects.position]
        each = [{one.rating for one in family.law.measures()} for family in prospects.families]
        self.measures = {name: Measure("median", name) for name in reading.scales if all(name in own for own in each)}
        self.measures["reliability"] = SOUND

    def _pooled(self, values: Array) -> Array:
        return self.projects.pooled(values, self.quantity)

    def variables(self, moments: Array, ages: Array) -> dict[str, Callable[[], Array]]:
        """Each is (moments, sections), and is worked out at most once."""

        @functools.cache
        def variable(name: str) -> Array:
            self.reading.asked.add(name)
            if name not in self.measures:
                return self._pooled(ages)
            return self._pooled(self.prospects.means(self.measures[name], moments[:, None], dtype=float).round(9))

        return {name: functools.partial(variable, name) for name in (*self.measures, "age")}

    def passed(self, treatment: Offer, ages: Array, variables: dict[str, Callable[[], Array]]) -> Array:
        """(moments, sections)."""
        what = f"treatments.{treatment.name}"
        passes = self.reading.test(treatment.where, f"{what}.where")[self.projects.position]
        passes = passes & (ages >= treatment.min_age - 1e-9)
        if treatment.when:
            formula = Formula(treatment.when, self.table, f"{what}.when", variables, self._pooled)
            passes &= formula.test()
            self.reading.used += formula.used
        return passes

    def of_last_works(self) -> Array:
        """(plans, projects): whether each plan's last work passes, after its others."""
        menu, horizon = self.menu, self.prospects.horizon
        passes = np.ones((menu.size, self.projects.count), bool)
        last = (menu.slots[1:] >= 0).sum(axis=1) - 1
        plans = np.arange(1, menu.size)
        year, treatment = np.divmod(menu.slots[plans, last], len(menu.is_overlay))
        moments, moment = np.unique(self.prospects.moments[plans, year], return_inverse=True)
        for part in slices(len(moments), _CELLS // len(self.quantity)):
            before, years = np.divmod(moments[part, None], horizon + 1)
            ages = ages_at(menu, before, years, np.nan_to_num(self.past.age))
            variables, is_late = self.variables(moments[part], ages), years - self.past.last_work >= menu.min_gap
            for number, one in enumerate(self.reading.config.treatments):
                own = (treatment == number) & (moment >= part.start) & (moment < part.stop)
                passed = self.projects.all(self.passed(one, ages, variables) & is_late)
                passes[plans[own]] = passed[moment[own] - part.start]
        return passes


def eligible_plans(
    reading: Reading, projects: Projects, menu: Menu, prospects: Prospects, past: Past, committed: Array
) -> Array:
    """(plans, projects). `committed` is each project's least plan, whose works are exempt from every test."""
    passes = _Tests(reading, projects, menu, prospects, past).of_last_works()
    is_promised = np.vstack([menu.has_slot[committed].T, np.zeros(projects.count, bool)])
    eligible, promises_kept = np.ones_like(passes), np.zeros(passes.shape, np.int8)
    for slot, so_far in zip(menu.slots.T, menu.first_works.T[1:], strict=True):
        has_it = np.flatnonzero(slot >= 0)
        eligible[has_it] &= passes[so_far[has_it]] | is_promised[slot[has_it]]
        promises_kept += is_promised[slot]
    for earlier, later in itertools.pairwise(menu.slots.T):
        gaps = later // len(menu.is_overlay) - earlier // len(menu.is_overlay)
        close = np.flatnonzero((later >= 0) & (gaps < menu.min_gap))
        eligible[close] &= is_promised[earlier[close]] & is_promised[later[close]]
    eligible &= promises_kept == is_promised.sum(axis=0, dtype=np.int8)
    offered = menu.work_treatments[eligible.any(axis=1)]
    for number, one in enumerate(reading.config.treatments):
        if one.when and number not in offered:
            reading.config.notes.append(
                f"No section is ever eligible for {brief(one.name)}. Check its when, {brief(one.when)}, and its units."
            )
    return eligible
