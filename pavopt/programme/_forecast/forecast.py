"""The whole first step, and what it hands to every scenario."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief, suggest
from pavopt._core.numbers import key_of
from pavopt.condition.network import GOOD, POOR, SOUND, Measure
from pavopt.programme._config import Basis, Config
from pavopt.programme._forecast import jobs
from pavopt.programme._forecast.committed import Committed, let_together, read_committed
from pavopt.programme._forecast.eligibility import eligible_plans
from pavopt.programme._forecast.jobs import Worked
from pavopt.programme._forecast.menu import Menu, Plan
from pavopt.programme._forecast.projects import Projects
from pavopt.programme._forecast.prospects import Prospects
from pavopt.programme._forecast.reading import Reading
from pavopt.programme._forecast.runner import Runner
from pavopt.programme._forecast.studies import Study
from pavopt.programme._forecast.surfaces import Past, families_of, past_of

MOST_PLANS, MOST_PAIRS, MOST_FORECASTS = 10_000, 60_000_000, 100_000_000


class ByYear(NamedTuple):
    """One measure at some years' ends, under every plan."""

    table: Array  # (rows, sections)
    rows: Array  # (plans, years), from the first year


@dataclass(frozen=True)
class Forecast:
    """Sections are the valid rows, in the order of `projects`."""

    reading: Reading
    projects: Projects
    menu: Menu
    studies: list[Study]
    worked: list[Worked]  # by study
    prospects: Prospects
    cost: Array  # (sections, treatments), at today's prices
    committed: Committed
    past: Past
    eligible: Array  # (plans, projects)
    _means: dict[Measure, Array] = field(default_factory=dict)
    _tables: dict[tuple[Measure, int], ByYear] = field(default_factory=dict)

    @functools.cached_property
    def sections(self) -> Array:
        return np.arange(len(self.cost))

    @functools.cached_property
    def quantity(self) -> Array:
        return self.reading.quantity[self.projects.position]

    @functools.cached_property
    def ids(self) -> Array:
        return self.reading.ids[self.projects.position]

    @functools.cached_property
    def measures(self) -> list[Measure]:
        """Those that every section has."""
        each = [family.law.measures() for family in self.prospects.families] or [[]]
        common = [one for one in each[0] if all(one in own for own in each)]
        return common if SOUND in common or self.prospects.structure is None else [*common, SOUND]

    def measure(self, name: str, key: str) -> Measure:
        for measure in reversed(self.measures):
            if key_of(measure.name) == key_of(name):
                return measure
        lacking = dict.fromkeys((GOOD.name, POOR.name), "needs ratings with good and poor, or condition.bands")
        lacking[SOUND.name] = "needs a rating with a limit, as otherwise no surface can fail"
        why = lacking.get(key_of(name), "is not forecast")
        raise InputError(f"{key} = {brief(name)} {why}. {suggest(name, [one.name for one in self.measures])}")

    @functools.cached_property
    def _is_needed(self) -> Array:
        """(plans, sections): the eligible plans, and each without one of its works, which gives that work's benefit."""
        is_needed = self.eligible.copy()
        is_needed[0] = True
        for plan, smaller in enumerate(self.menu.without):
            is_needed[smaller] |= self.eligible[plan]
        return self.projects.spread(is_needed)

    def mean(self, measure: Measure) -> Array:
        """(plans, sections): over the ends of all the study's years. Plans that no choice can need are left wrong."""
        if measure not in self._means:
            self._means[measure] = self.prospects.means(measure, self.prospects.moments[:, 1:], self._is_needed)
        return self._means[measure]

    def by_year(self, measure: Measure, years: int) -> ByYear:
        """For so many of the first years."""
        if (measure, years) not in self._tables:
            moments, rows = self.prospects.distinct(measure, self.prospects.moments[:, 1 : years + 1])
            wanted = np.zeros((len(moments), self.projects.count), bool)
            for own, is_eligible in zip(rows, self.eligible, strict=True):
                wanted[own] |= is_eligible
            table = self.prospects.means(measure, moments[:, None], self.projects.spread(wanted))
            self._tables[measure, years] = ByYear(table, rows)
        return self._tables[measure, years]


def menu_of(config: Config, basis: Basis, let: tuple[Plan, ...] = ()) -> Menu:
    """What is too large is refused here, before any work."""
    menu = Menu(tuple(one.is_overlay for one in config.treatments), basis.years, basis.most, basis.min_gap, let)
    count = len(config.inventory.table or ())
    fewer = "Lower programme.most, raise programme.min_gap, or offer fewer treatments"
    if menu.size > MOST_PLANS:
        raise InputError(f"Each section would have {menu.size:,} plans, and the limit is {MOST_PLANS:,}. {fewer}.")
    if count * menu.size > MOST_PAIRS:
        raise InputError(
            f"{count:,} sections of {menu.size:,} plans are over the limit of {MOST_PAIRS:,} in all. {fewer}."
        )
    return menu


def _work_out(reading: Reading, menu: Menu, runner: Runner) -> dict[int, Worked]:
    """By study, for those that valid rows have. A study that turns out to be invalid is its rows' fault."""
    needed = np.unique(reading.study[reading.valid()]).tolist()
    settings = [study.settings for number in needed if (study := reading.studies[number])]
    if (horizon := settings[0]["years"]) < menu.years:
        raise InputError(f"programme.years = {menu.years} is more than the study's years, {horizon}.")
    if len(needed) * menu.size * horizon > MOST_FORECASTS:
        raise InputError(
            f"{len(needed):,} different studies of {menu.size:,} plans over {horizon} years are over the limit of "
            f"{MOST_FORECASTS:,} forecasts. Round the inventory's values, so that sections share a study."
        )
    timing = [menu.years, menu.most, menu.min_gap, *menu.close]
    texts = [jobs.job_of(one, reading.config.treatments, menu=timing) for one in settings]
    outcomes = runner.run("Working out the plans", jobs.work_out, texts, is_quick="pavement" not in settings[0])
    reasons = {number: one["reason"] for number, one in zip(needed, outcomes, strict=True) if "reason" in one}
    for position in np.flatnonzero(np.isin(reading.study, list(reasons))).tolist():
        reading.faults.setdefault(position, reasons[reading.study[position]])
    return {number: Worked.of(one["result"]) for number, one in zip(needed, outcomes, strict=True) if "result" in one}


def _costs(reading: Reading, position: Array, worked: Sequence[Worked], study: Array) -> Array:
    prices = np.array([one.prices for one in worked])[study]
    for number, formulas in enumerate(reading.prices):
        for key, values in formulas.items():
            prices[:, number] += np.array([one.per_unit[number][key] for one in worked])[study] * values[position]
    return np.asarray(reading.quantity[position, None] * prices)


def forecast(config: Config, basis: Basis, runner: Runner) -> Forecast:
    reading = Reading(config, basis)
    menu = menu_of(config, basis, let_together(reading))
    by_study = _work_out(reading, menu, runner)
    projects = Projects.read(reading)
    kept, study = np.unique(reading.study[projects.position], return_inverse=True)
    studies = [one for number in kept if (one := reading.studies[number])]
    worked = [by_study[number] for number in kept]

    committed = read_committed(reading, projects, menu)
    past = past_of(committed.done, menu, reading.surfaces, projects.position)
    families = families_of(studies, study, config.treatments, menu, reading.surfaces, projects.position, past)
    structure = np.array([jobs.unpacked(one.structure) for one in worked]) if worked[0].structure else None
    prospects = Prospects(menu.moments(studies[0].settings["years"]), families, structure, study)

    eligible = eligible_plans(reading, projects, menu, prospects, past, committed.plans)
    cost = _costs(reading, projects.position, worked, study)
    return Forecast(reading, projects, menu, studies, worked, prospects, cost, committed, past, eligible)
