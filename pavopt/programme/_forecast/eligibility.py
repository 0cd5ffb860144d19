"""Which plans each project may have: those with its committed works, and with no other that a treatment bars."""

import functools
import itertools
from collections.abc import Callable, Iterator

import numpy as np

from pavopt._core.arrays import Array, slices
from pavopt._core.errors import brief, row_list
from pavopt.condition.network import SOUND, Measure
from pavopt.programme._forecast.menu import Menu
from pavopt.programme._forecast.projects import Projects
from pavopt.programme._forecast.prospects import Prospects
from pavopt.programme._forecast.reading import Reading
from pavopt.programme._forecast.surfaces import Past
from pavopt.study.treatments import Offer
from pavopt.tables.formula import YEAR, Formula

_CELLS = 5_000_000


def ages_at(menu: Menu, plans: Array, years: Array, age: Array) -> Array:
    """Of the surface, after all the works of those `plans`, where it was `age` in year 0. The arrays broadcast."""
    laid = menu.last_overlay[plans]
    return np.where(np.isnan(laid), age + years, years - laid)


Variables = dict[str, Callable[[], Array]]
Verdicts = dict[str, Array]  # by the key of each rule: whether it is passed (moments, sections)


class Tests:
    """The rules that a single work must pass. A project's forecast and its numbers are means over its sections."""

    def __init__(self, reading: Reading, projects: Projects, menu: Menu, prospects: Prospects, past: Past) -> None:
        self.reading, self.projects, self.menu, self.prospects, self.past = reading, projects, menu, prospects, past
        self.table, self.quantity = reading.table.take(projects.position), reading.quantity[projects.position]
        each = [{one.rating for one in family.law.measures()} for family in prospects.families]
        self.measures = {name: Measure("median", name) for name in reading.scales if all(name in own for own in each)}
        self.measures["reliability"] = SOUND
        self._dated: dict[tuple[str, str], Array] = {}  # by a rule and a header beside its year: who has ever passed

    def _pooled(self, values: Array) -> Array:
        return self.projects.pooled(values, self.quantity)

    def _variables(self, moments: Array, years: Array, ages: Array) -> Variables:
        """Each is (moments, sections), and is worked out at most once."""

        @functools.cache
        def variable(name: str) -> Array:
            self.reading.asked.add(name)
            if name not in self.measures:
                return self._pooled(ages)
            return self._pooled(self.prospects.means(self.measures[name], moments[:, None], dtype=float).round(9))

        calendar = np.broadcast_to(self.reading.basis.first_year + years.astype(float), ages.shape)
        return {name: functools.partial(variable, name) for name in (*self.measures, "age")} | {YEAR: lambda: calendar}

    def _when(self, text: str, key: str, variables: Variables) -> Array:
        formula = Formula(text, self.table, key, variables, self._pooled)
        passes = formula.test()
        self.reading.used += formula.used
        for header in formula.beside_year:
            has_passed = self._dated.setdefault((key, header), np.zeros(len(self.quantity), bool))
            has_passed |= passes.any(axis=0)
        if formula.uses_year and YEAR in self.table:
            header = self.table.heading(YEAR).text
            self.reading.config.doubts.append(f"In {key}, year is that of the work. For the column, write {header}.")
        return passes

    def _of_treatment(self, treatment: Offer, ages: Array, variables: Variables) -> Verdicts:
        above = f"treatments.{treatment.name}"
        verdicts = {}
        if treatment.where:
            verdicts[f"{above}.where"] = self.reading.test(treatment.where, f"{above}.where")[self.projects.position]
        if treatment.min_age:
            verdicts[f"{above}.min_age"] = ages >= treatment.min_age - 1e-9
        if treatment.when:
            verdicts[f"{above}.when"] = self._when(treatment.when, f"{above}.when", variables)
        return verdicts

    def verdicts(self) -> Iterator[tuple[dict[int, int], Verdicts]]:
        """On each plan's last work, after its others. They come in batches: some plans, each with its moment's row."""
        menu, horizon, when = self.menu, self.prospects.horizon, self.reading.basis.when
        plans = np.arange(1, menu.size)
        last = (menu.slots[1:] >= 0).sum(axis=1) - 1
        year, treatment = np.divmod(menu.slots[plans, last], len(menu.is_overlay))
        moments, moment = np.unique(self.prospects.moments[plans, year], return_inverse=True)
        for part in slices(len(moments), _CELLS // len(self.quantity)):
            before, years = np.divmod(moments[part, None], horizon + 1)
            ages = ages_at(menu, before, years, np.nan_to_num(self.past.age))
            variables = self._variables(moments[part], years, ages)
            shared = {"programme.min_gap": years - self.past.last_work >= menu.min_gap}
            if when:
                shared["programme.when"] = self._when(when, "programme.when", variables)
            for number, offer in enumerate(self.reading.config.treatments):
                own = (treatment == number) & (moment >= part.start) & (moment < part.stop)
                rows = dict(zip(plans[own].tolist(), (moment[own] - part.start).tolist(), strict=True))
                verdicts = shared | self._of_treatment(offer, ages, variables)
                yield rows, {key: np.broadcast_to(passes, ages.shape) for key, passes in verdicts.items()}

    def of_last_works(self) -> Array:
        """(plans, projects): whether each plan's last work passes every rule, on every section."""
        passes = np.ones((self.menu.size, self.projects.count), bool)
        for rows, verdicts in self.verdicts():
            passed = self.projects.all(functools.reduce(np.logical_and, verdicts.values()))
            passes[list(rows)] = passed[list(rows.values())]
        return passes

    def barred_by_blanks(self) -> Iterator[str]:
        """A street with no water main to wait for has a blank there, and no comparison with a blank holds."""
        for (key, header), has_passed in self._dated.items():
            is_blank = self.table.filled(header).equal("")
            if is_blank.any() and not has_passed[is_blank].any():
                named = row_list(list(self.reading.ids[self.projects.position[is_blank]]), 5, "section")
                yield (
                    f"{header} is blank for {named}, and {key} then bars them in every year. If a blank means that "
                    f"there is nothing to wait for, turn the test round, as in: not (year < `{header}`)."
                )


def eligible_plans(tests: Tests, committed: Array) -> Array:
    """(plans, projects). `committed` is each project's least plan, whose works are exempt from every test."""
    reading, projects, menu = tests.reading, tests.projects, tests.menu
    passes = tests.of_last_works()
    reading.config.doubts += tests.barred_by_blanks()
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
            reading.config.doubts.append(
                f"No section is ever eligible for {brief(one.name)}. Check its when, {brief(one.when)}, and its units."
            )
    if reading.basis.when and not eligible[1:].any():
        reading.config.doubts.append(f"No work is ever allowed. Check programme.when, {brief(reading.basis.when)}.")
    return eligible
