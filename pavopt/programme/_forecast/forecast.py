"""What the first step hands to every scenario. `forecasting.py` makes it."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief, suggest
from pavopt._core.numbers import key_of
from pavopt.condition.network import GOOD, POOR, SOUND, Measure
from pavopt.programme._forecast.committed import Committed
from pavopt.programme._forecast.jobs import Worked
from pavopt.programme._forecast.menu import Menu
from pavopt.programme._forecast.own_list import Breach
from pavopt.programme._forecast.projects import Projects
from pavopt.programme._forecast.prospects import Prospects
from pavopt.programme._forecast.reading import Reading
from pavopt.programme._forecast.studies import Study
from pavopt.programme._forecast.surfaces import Past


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
    prices: Array  # (sections, treatments): of the works themselves, today
    committed: Committed
    past: Past
    eligible: Array  # (plans, projects)
    breaches: Sequence[Breach] = ()  # by an agency's own list
    by_block: "Forecast | None" = None  # the same sections unbundled, whose sums then serve both
    also_eligible: Array | None = None  # (plans, sections): what that one's bundles may have
    _means: dict[tuple[Measure, int], Array] = field(default_factory=dict)
    _tables: dict[tuple[Measure, int], ByYear] = field(default_factory=dict)

    @functools.cached_property
    def sections(self) -> Array:
        return np.arange(len(self.prices))

    @functools.cached_property
    def quantity(self) -> Array:
        return self.reading.quantity[self.projects.position]

    @functools.cached_property
    def mobilisation(self) -> Array:
        """(sections, treatments). A project's is shared among its sections by their quantities."""
        share = self.quantity / self.projects.spread(self.projects.total(self.quantity))
        return np.outer(share, [offer.mobilisation for offer in self.reading.config.treatments])

    @functools.cached_property
    def cost(self) -> Array:
        """(sections, treatments), at today's prices."""
        return np.asarray(self.prices + self.mobilisation)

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
    def _may_have(self) -> Array:
        """(plans, projects)."""
        return self.eligible if self.also_eligible is None else self.eligible | self.also_eligible

    @functools.cached_property
    def _is_needed(self) -> Array:
        """(plans, sections): the eligible plans, and each without one of its works, which gives that work's benefit."""
        is_needed = self._may_have.copy()
        is_needed[0] = True
        for plan, smaller in enumerate(self.menu.without):
            is_needed[smaller] |= self._may_have[plan]
        return self.projects.spread(is_needed)

    def mean(self, measure: Measure, years: int) -> Array:
        """(plans, sections): over the ends of so many of the first years. Plans that no choice needs are left wrong."""
        if self.by_block:
            return self.by_block.mean(measure, years)
        if (measure, years) not in self._means:
            moments = self.prospects.moments[:, 1 : years + 1]
            self._means[measure, years] = self.prospects.means(measure, moments, self._is_needed)
        return self._means[measure, years]

    def by_year(self, measure: Measure, years: int) -> ByYear:
        """For so many of the first years."""
        if self.by_block:
            return self.by_block.by_year(measure, years)
        if (measure, years) not in self._tables:
            moments, rows = self.prospects.distinct(measure, self.prospects.moments[:, 1 : years + 1])
            wanted = np.zeros((len(moments), self.projects.count), bool)
            for own, is_eligible in zip(rows, self._may_have, strict=True):
                wanted[own] |= is_eligible
            table = self.prospects.means(measure, moments[:, None], self.projects.spread(wanted))
            self._tables[measure, years] = ByYear(table, rows)
        return self._tables[measure, years]
