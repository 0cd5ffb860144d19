"""The law of lives over a network.

Under any plan, R is linear in the first surface's own R at one age. Where the overlays' laws are shared, so are `base`
and `slope`, and each section has only its first surface's R at a few ages:

    R[section, moment] = base[moment] + slope[moment] · first[section, age[moment]]
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt.condition.courses import Courses, Done, Measure, Plans, SharedError, Summing
from pavopt.condition.latest import predates_overlay
from pavopt.condition.law import Resurfacing, Sections
from pavopt.condition.surfaces import FirstSurface, OverlayLaw, Surfaces, sound_at

if TYPE_CHECKING:
    from pavopt.condition.lives import Condition


class _Past(NamedTuple):
    """What the works that are done leave behind, by row."""

    age: Array  # the years of wear on its surface
    since: Array  # the years of wear since its rating
    extends: Array  # the largest of the seals on that surface, or 1
    law: Array  # (2, rows): the median and log_std of an overlay that its rating does not show; otherwise NaN


def _past(sections: Sections, done: Sequence[Done], plans: Plans, extends: Array, laws: Array, wear: Array) -> _Past:
    count = len(sections.age)
    past = _Past(sections.age.copy(), sections.since.copy(), np.ones(count), np.full((2, count), np.nan))
    for row, year, treatment in done:
        if plans.is_overlay[treatment]:
            median, log_std, on_failed = laws[:, treatment, row]
            if predates_overlay(sections.since[row], sections.has_date(row), wear[row], -year):
                past.law[:, row] = median * (on_failed if wear[row] >= 1 else 1), log_std
            past.age[row], past.extends[row] = -year, 1
        elif extends[treatment] > past.extends[row]:
            slowing = 1 / past.extends[row] - 1 / extends[treatment]
            past.age[row] -= -year * slowing
            past.since[row] -= min(-year, sections.since[row]) * slowing
            past.extends[row] = extends[treatment]
    return past._replace(age=np.maximum(past.age, 0))


def _with_works_since(law: "Condition", sections: Sections) -> Sections:
    """A surface that a history shows to be newer than its last rating had the best rating when it was laid."""
    now = sections.now.get("condition", np.full(len(sections.age), np.nan))
    if not (law.remaining and (history := sections.history) and "condition" in history.readings):
        return sections._replace(now={"condition": now})
    is_seal = np.array([*history.readings["condition"].kinds, ""])[history.kind] == "seal"
    since_works = np.maximum(history.year_0 - history.works, 0)
    is_relaid = (since_works < sections.since) & ~is_seal
    now = np.where(is_relaid, law.remaining.condition[0], now)
    return sections._replace(now={"condition": now}, since=np.where(is_relaid, since_works, sections.since))


class LifeCourses(Courses):
    samples = 2**20

    def __init__(self, law: "Condition", plans: Plans, sections: Sections, done: Sequence[Done]) -> None:
        sections = _with_works_since(law, sections)
        self.plans, count, now = plans, len(sections.age), sections.now["condition"]
        self.alike = np.arange(len(plans.years) * (plans.horizon + 1))
        self.extends = np.array([1.0 if isinstance(one, Resurfacing) else one.extends for one in plans.treatments])
        self.is_shared = not any(key.startswith("overlay.") for key in sections.laws)
        laws = np.ones((3, len(plans.treatments), 1 if self.is_shared else count))
        for number, one in enumerate(plans.treatments):
            if isinstance(one, Resurfacing):
                laws[:, number] = law.overlay_law(one, sections.laws)
        self.laws = np.broadcast_to(laws, (*laws.shape[:2], count))

        self.past = _past(sections, done, plans, self.extends, self.laws, law.wear_of(now))
        is_relaid = ~np.isnan(self.past.law[0])
        as_rated = law.first_surface(now, self.past.age, self.past.since, sections.laws)
        self.first = FirstSurface(*np.where(is_relaid, [*self.past.law, self.past.age], as_rated))
        self.is_stale = is_relaid & ~np.isnan(now)

        past_seals, self.past_seal = np.unique(self.past.extends, return_inverse=True)
        every, years = np.arange(len(plans.years)), np.arange(plans.horizon + 1.0)[None]
        surfaces = [self._surfaces(every, extends, ()) for extends in past_seals]
        self.first_age = np.array([one.age(0, years).round(9).ravel() for one in surfaces])
        self.overlay_years, self.overlays = plans.of_kind(overlays=True)
        self.overlay_ages = [surfaces[0].age(j + 1, years).ravel() for j in range(self.overlays.shape[1])]
        self.linear = self._linear(self.alike, np.zeros_like(self.alike)) if self.is_shared else None

    def _surfaces(self, plans: Array, past_seal: Array | float, laws: Sequence[OverlayLaw]) -> Surfaces:
        overlay_years = np.minimum(self.plans.of_kind(overlays=True)[0][plans], self.plans.horizon + 1)
        seal_years, seals = (column[plans] for column in self.plans.of_kind(overlays=False))
        seal_years = np.column_stack([np.full(len(plans), -1), seal_years])
        extends = np.column_stack([np.broadcast_to(past_seal, len(plans)), self.extends[seals]])
        return Surfaces.scheduled(overlay_years, laws, seal_years, extends)

    def _linear(self, moments: Array, rows: Array) -> tuple[Array, Array]:
        """The base and the slope. Each overlay is weakened if the surface under it had failed."""
        plan, year = np.divmod(moments, self.plans.horizon + 1)
        base, slope = np.zeros(len(moments)), np.ones(len(moments))
        for laid, overlay, ages in zip(self.overlay_years.T, self.overlays.T, self.overlay_ages, strict=True):
            on = np.flatnonzero(laid[plan] < year)
            (median, log_std, on_failed), age = self.laws[:, overlay[plan[on]], rows[on]], ages[moments[on]]
            weakened = sound_at(age, median * on_failed, log_std)
            spared = sound_at(age, median, log_std) - weakened
            base[on], slope[on] = weakened + base[on] * spared, slope[on] * spared
        return base, slope

    def _first(self, rows: Array) -> FirstSurface:
        return FirstSurface(*(column[rows] for column in self.first))

    def at(self, measure: Measure, moments: Array, rows: Array, error: SharedError | None = None) -> Array:
        base, slope = (column[moments] for column in self.linear) if self.linear else self._linear(moments, rows)
        return np.asarray(base + slope * self._first(rows).sound_at(self.first_age[self.past_seal[rows], moments]))

    def summing(self, measure: Measure, weights: Any) -> Summing:
        from scipy import sparse

        if self.linear is None:
            return super().summing(measure, weights)
        base, slope = weights @ self.linear[0], self.linear[1]
        by_past_seal = []
        for first_age in self.first_age:
            ages, age = np.unique(first_age, return_inverse=True)
            by_past_seal.append((ages[:, None], weights @ sparse.csr_array((slope, (self.alike, age)))))

        def sums(rows: Array, wanted: Array) -> Array:
            def under(past_seal: int, some: Array) -> Array:
                ages, slopes = by_past_seal[past_seal]
                return np.asarray(base[:, None] + slopes @ self._first(some).sound_at(ages))

            found = under(0, rows)
            for past_seal in range(1, len(by_past_seal)):
                is_own = self.past_seal[rows] == past_seal
                found[:, is_own] = under(past_seal, rows[is_own])
            return found

        return sums

    def drawn(self, measure: Measure, plans: Array, rows: Array, samples: int, rng: np.random.Generator) -> Array:
        laws = [OverlayLaw(*self.laws[:, overlay, rows]) for overlay in self.overlays[plans].T]
        ends = self._surfaces(plans, self.past.extends[rows], laws).simulated(self._first(rows[:, None]), samples, rng)
        years = np.arange(1.0, self.plans.horizon + 1)
        on_top = (self.overlay_years[plans, :, None] < years).sum(axis=1)
        return np.asarray(ends[on_top, np.arange(len(rows))[:, None]] > years[:, None])
