"""The law of lives over a network.

Where the overlays' laws are shared, so are the `base` and `slope` of `surfaces.py`, and each section has only its first
surface's R at a few ages:

    R[section, moment] = base[moment] + slope[moment] · first[section, age[moment]]
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt.condition.latest import predates_overlay
from pavopt.condition.lives.surfaces import FirstSurface, Linear, OverlayLaw, Surfaces
from pavopt.condition.network import Measure, NetworkIntegral, SharedError, Summing
from pavopt.condition.sections import Done, Sections
from pavopt.condition.treatments import Action, Schedule, are_seals

if TYPE_CHECKING:
    from pavopt.condition.lives.law import Condition


class _Past(NamedTuple):
    """What the works that are done leave behind, by row."""

    age: Array  # the years of wear on its surface
    since: Array  # the years of wear since its rating
    extends: Array  # the largest of the seals on that surface, or 1
    law: Array  # (2, rows): the median and log_std of an overlay that its rating does not show; otherwise NaN


def _past(sections: Sections, done: Sequence[Done], treatments: Sequence[Action], laws: Array, wear: Array) -> _Past:
    count = len(sections.age)
    extends = [treatment.extends for treatment in treatments]
    past = _Past(sections.age.copy(), sections.since.copy(), np.ones(count), np.full((2, count), np.nan))
    for row, year, treatment in done:
        if treatments[treatment].is_overlay:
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


def _with_works_since(law: "Condition", sections: Sections, treatments: Sequence[Action]) -> Sections:
    """A surface that a history shows to be newer than its last rating had the best rating when it was laid."""
    now = sections.now.get("condition", np.full(len(sections.age), np.nan))
    if not (law.remaining and (history := sections.history) and "condition" in history.readings):
        return sections._replace(now={"condition": now})
    is_seal = are_seals(history.works.kind, {one.name: one.is_overlay for one in treatments})
    surfacings = history.works.take(np.flatnonzero(~is_seal))
    since_works = np.maximum(history.year_0 - surfacings.last_dates(len(now)), 0)
    is_relaid = since_works < sections.since
    now = np.where(is_relaid, law.remaining.condition[0], now)
    return sections._replace(now={"condition": now}, since=np.where(is_relaid, since_works, sections.since))


class LivesOverNetwork(NetworkIntegral):
    samples = 2**20

    def __init__(
        self, law: "Condition", schedule: Schedule, horizon: int, sections: Sections, done: Sequence[Done]
    ) -> None:
        sections = _with_works_since(law, sections, schedule.treatments)
        count, now = len(sections.age), sections.now["condition"]
        self.schedule, self.horizon = schedule, horizon
        self.alike = np.arange(len(schedule.years) * (horizon + 1))

        # The overlays' laws, as (3, treatments, rows).
        is_shared = not any(key.startswith("overlay.") for key in sections.laws)
        laws = np.ones((3, len(schedule.treatments), 1 if is_shared else count))
        for number, treatment in enumerate(schedule.treatments):
            if treatment.is_overlay:
                laws[:, number] = law.overlay_law(treatment, treatment.millimetres, sections.laws)
        self.laws = np.broadcast_to(laws, (*laws.shape[:2], count))

        # Each section's first surface.
        self.past = _past(sections, done, schedule.treatments, self.laws, law.wear_of(now))
        is_relaid = ~np.isnan(self.past.law[0])
        as_rated = law.first_surface(now, self.past.age, self.past.since, sections.laws)
        self.first = FirstSurface(*np.where(is_relaid, [*self.past.law, self.past.age], as_rated))
        self.is_stale = is_relaid & ~np.isnan(now)

        # Each surface's age at each moment. The first one's depends on its past seal.
        past_seals, self.past_seal = np.unique(self.past.extends, return_inverse=True)
        years = np.arange(horizon + 1.0)[None]
        surfaces = [Surfaces.scheduled(schedule, (), extends) for extends in past_seals]
        self.first_age = np.array([one.age(0, years).round(9).ravel() for one in surfaces])
        self.overlays = schedule.only(schedule.is_overlay).treatment
        self.overlay_ages = [surfaces[0].age(j + 1, years).ravel() for j in range(self.overlays.shape[1])]
        self.on_top = surfaces[0].on_top(years)
        self.linear = self._linear(self.alike, np.zeros_like(self.alike)) if is_shared else None

    def _linear(self, moments: Array, rows: Array) -> Linear:
        plan, on_top = moments // (self.horizon + 1), self.on_top.ravel()[moments]
        base, slope = np.zeros(len(moments)), np.ones(len(moments))
        for number, ages in enumerate(self.overlay_ages):
            cells = np.flatnonzero(on_top > number)
            law = OverlayLaw(*self.laws[:, self.overlays[plan[cells], number], rows[cells]])
            base[cells], slope[cells] = Linear(base[cells], slope[cells]).under(law, ages[moments[cells]])
        return Linear(base, slope)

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
        surfaces = Surfaces.scheduled(self.schedule.take(plans), laws, self.past.extends[rows])
        fails_in = surfaces.simulated(self._first(rows[:, None]), samples, rng)
        years = np.arange(1.0, self.horizon + 1)
        return np.asarray(fails_in[self.on_top[plans, 1:], np.arange(len(rows))[:, None]] > years[:, None])
