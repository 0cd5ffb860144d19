"""A surface under its law: integrated for the answer, and drawn for the check."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import log_ndtr

from pavopt._core.arrays import Array, slices
from pavopt.condition.law import Law
from pavopt.lifecycle._costs import INSTANT
from pavopt.lifecycle._decisions import Plans
from pavopt.lifecycle._demand import years_to_carry
from pavopt.lifecycle._intervals import Chances, Intervals
from pavopt.lifecycle._life import LifeCycle
from pavopt.lifecycle._peers import LeastIf, Part, Simulated
from pavopt.lifecycle._samples import scales_with_mean, values_at, vector_for
from pavopt.lifecycle._surface.advice import surface_warnings
from pavopt.lifecycle._surface.clauses import SurfaceClauses
from pavopt.lifecycle._warranty.jobs import ClausesFrom, Jobs
from pavopt.reliability.estimator import REPLICATES, jackknife_indices, normal_points

_CELLS_AT_ONCE = 2**15  # plans times intervals
_PATHS_AT_ONCE = 2**15
_TRAFFICS = 256


def _covered_years(intervals: Intervals) -> Array:
    """(plans, intervals, traffics): each interval's end, or the cover's if its ESALs have run out by then."""
    years, cover = intervals.timeline.year[..., None], intervals.cover
    if not (cover and cover.esals):
        return years
    vector = vector_for(intervals.plans)
    values = values_at(intervals.plans, vector, normal_points(len(vector), _TRAFFICS))
    if cover.ends == "traffic":  # what is still covered at the horizon falls in the last year
        years = np.where(years >= intervals.timeline.horizon - 1e-9, 1e6, years)
    return np.minimum(years, years_to_carry(values, cover.esals)[:, None])


class Surface(Part):
    stream = 2
    needs_method = False

    def __init__(self, life: LifeCycle, law: Law) -> None:
        self.life, self.law = life, law

    def _chances(self, intervals: Intervals) -> Chances:
        schedule, covered = intervals.plans.schedule(), _covered_years(intervals)
        rows = slice(0 if intervals.query.modes else -1, None)
        sound = self.law.sound(schedule, intervals.timeline.year, intervals.period)[rows]
        never_failed = self.law.never_failed(schedule, covered.reshape(len(covered), -1))[rows]
        never_failed = never_failed.reshape(-1, *covered.shape).mean(axis=3)
        with np.errstate(divide="ignore"):
            return Chances(np.log(sound), np.log(never_failed), np.zeros(sound.shape[:2]))

    def chances(self, intervals: Intervals) -> Chances:
        plans, cover = intervals.plans, intervals.cover
        at_once = _CELLS_AT_ONCE // intervals.period.shape[1]
        if cover and cover.esals:
            at_once = at_once // _TRAFFICS if scales_with_mean(self.life) else 1
        if plans.size <= at_once:
            return self._chances(intervals)
        batches = [self._chances(Intervals(plans.take(rows), intervals.query)) for rows in slices(plans.size, at_once)]
        return Chances(*(np.concatenate(field, axis=1) for field in zip(*batches, strict=True)))

    def simulated(self, asked: Sequence[Intervals], samples: int, rng: np.random.Generator) -> Simulated:
        plans, size = asked[0].plans, samples // REPLICATES
        moments = [(one.timeline.year, one.period, _covered_years(one)) for one in asked]
        failures = [np.zeros((2, REPLICATES, one.period.size)) for one in asked]
        for replicates in slices(REPLICATES, _PATHS_AT_ONCE // size):
            copies = np.zeros(replicates.stop - replicates.start, int)  # of the plan, as each gets paths of its own
            drawn = self.law.draw(plans.take(copies).schedule(), size, rng)
            for (years, surface, in_cover), counts in zip(moments, failures, strict=True):
                counts[0, replicates] = drawn.failed(years[copies], surface[copies])
                counts[1, replicates] = drawn.ever_failed(in_cover[copies])

        def log_chance(failed: Array) -> Array:
            return np.asarray(log_ndtr(jackknife_indices(np.stack([failed, size - failed], axis=-1)))[:, None])

        entry = np.zeros((1 + REPLICATES, 1))
        chances = [Chances(log_chance(failed), log_chance(ever_failed), entry) for failed, ever_failed in failures]
        return Simulated(chances, samples, samples)

    def clauses(self, jobs: Jobs, *, is_check: bool) -> ClausesFrom:
        return SurfaceClauses(jobs, self.law)

    def findings(self, plans: Plans) -> dict[str, Any]:
        """The ratings by year, and on either side of each of the works."""
        horizon, schedule = self.life.years, plans.schedule()
        works = np.unique(np.r_[schedule.overlay_years[0], schedule.seal_years[0]])
        around_works = (works[works < horizon, None] + [0, INSTANT]).ravel()
        outlook = self.law.outlook(schedule, np.r_[np.arange(horizon + 1), around_works][None])
        if outlook is None:
            return {}

        def listed(table: Mapping[str, Array], moments: slice) -> dict[str, list[float]]:
            return {key: values[0, moments].tolist() for key, values in table.items()}

        yearly, at_works = slice(horizon + 1), slice(horizon + 1, None)
        return {
            "ratings": {name: listed(figures, yearly) for name, figures in outlook.ratings.items()},
            "shares": outlook.shares and listed(outlook.shares, yearly),
            "rating_terms": {
                name: terms | {"at_works": {"years": around_works.tolist()} | listed(outlook.ratings[name], at_works)}
                for name, terms in self.law.terms().items()
            },
        }

    def warnings(self, plans: Plans, least_if: LeastIf) -> Iterator[str]:
        return surface_warnings(plans, self.law)

    def assumptions(self) -> Iterator[str]:
        yield self.law.assumption()
        if self.life.is_maintained:
            yield self.law.seal_assumption(self.life.maintenance.sealing)
