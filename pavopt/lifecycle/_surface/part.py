"""A surface under its law: integrated for the answer, and drawn for the check."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import log_ndtr

from pavopt._core.arrays import Array, slices
from pavopt.condition.law import Law
from pavopt.condition.treatments import SAME_DATE, Schedule
from pavopt.lifecycle._costs import INSTANT
from pavopt.lifecycle._decisions import Plans
from pavopt.lifecycle._demand import years_to_carry
from pavopt.lifecycle._intervals import Chances, Intervals
from pavopt.lifecycle._life import LifeCycle
from pavopt.lifecycle._peers import LeastIf, Part, Simulated
from pavopt.lifecycle._samples import scales_with_mean, values_at, vector_for
from pavopt.lifecycle._surface.advice import surface_warnings
from pavopt.lifecycle._surface.clauses import SurfaceClauses
from pavopt.lifecycle._timeline import select
from pavopt.lifecycle._warranty.jobs import ClausesFrom, Jobs
from pavopt.reliability.estimator import REPLICATES, jackknife_indices, normal_points

_CELLS_AT_ONCE = 2**15  # plans times intervals
_READINGS_AT_ONCE = 2**20  # dates times roads
_DECIMALS = 10  # of a year, so that one date is drawn once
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


def _years_on_surface(intervals: Intervals) -> Array:
    """(plans, intervals): each one's end. Where a period has only just begun, it is a moment after that overlay."""
    overlays = intervals.plans.overlay_years()
    laid = np.column_stack([np.full(len(overlays), -np.inf), np.minimum(overlays, intervals.timeline.horizon)])
    return np.maximum(intervals.timeline.year, select(laid, intervals.period) + 2 * SAME_DATE)


def _failures(has_failed: Array, dates: Array, schedule: Schedule) -> tuple[Array, Array]:
    """(dates, roads): whether each road is failed then, and whether it has ever been found so.

    A road is at its worst just before some works, so those dates and the present one are enough.
    """
    ever_failed = has_failed & schedule.is_in_use(dates[None])[0, :, None]
    so_far = np.zeros(has_failed.shape[1], bool)
    for row, is_before_works in enumerate(np.isin(dates, schedule.years[schedule.years > 0].round(_DECIMALS))):
        if is_before_works:
            so_far |= has_failed[row]
        ever_failed[row] |= so_far
    return has_failed, ever_failed


class Surface(Part):
    stream = 2
    needs_method = False

    def __init__(self, life: LifeCycle, law: Law) -> None:
        self.life, self.law = life, law

    def _chances(self, intervals: Intervals) -> Chances:
        schedule, covered = intervals.plans.schedule(), _covered_years(intervals)
        rows = slice(0 if intervals.query.modes else -1, None)

        def by_row(chances: Array) -> Array:
            return np.broadcast_to(chances, (len(self.law.modes) + 1, *np.shape(chances)[-2:]))[rows]

        sound = by_row(self.law.sound(schedule, _years_on_surface(intervals)))
        never_failed = by_row(self.law.never_failed(schedule, covered.reshape(len(covered), -1)))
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
        schedule, size = asked[0].plans.schedule(), samples // REPLICATES
        sound_at = [_years_on_surface(intervals)[0].round(_DECIMALS) for intervals in asked]
        lasted_to = [_covered_years(intervals)[0].round(_DECIMALS) for intervals in asked]
        works = schedule.years[np.isfinite(schedule.years)].round(_DECIMALS)
        dates = np.unique(np.concatenate([works, *sound_at, *map(np.ravel, lasted_to)]))

        failed, ever_failed = counts = np.zeros((2, len(dates), REPLICATES))
        at_once = max(_READINGS_AT_ONCE // (len(dates) * REPLICATES), 2)  # roads of each replicate
        for roads in slices(size, at_once):
            has_failed = np.asarray(self.law.draw(schedule, dates, REPLICATES * (roads.stop - roads.start), rng), bool)
            by_replicate = np.reshape(_failures(has_failed, dates, schedule), (*counts.shape, -1))
            counts += np.count_nonzero(by_replicate, axis=3)

        def log_chance(failures: Array) -> Array:
            """From the counts (intervals, replicates)."""
            by_replicate = np.stack([failures.T, size - failures.T], axis=-1)
            return np.asarray(log_ndtr(jackknife_indices(by_replicate))[:, None])

        chances = [
            Chances(
                sound=log_chance(failed[np.searchsorted(dates, years)]),
                never_failed=log_chance(ever_failed[np.searchsorted(dates, in_cover)].mean(axis=1)),
                entry=np.zeros((1 + REPLICATES, 1)),
            )
            for years, in_cover in zip(sound_at, lasted_to, strict=True)
        ]
        return Simulated(chances, samples, samples)

    def clauses(self, jobs: Jobs, *, is_check: bool) -> ClausesFrom:
        return SurfaceClauses(jobs, self.law)

    def findings(self, plans: Plans) -> dict[str, Any]:
        """The ratings by year, and on either side of each of the works."""
        horizon, schedule = self.life.years, plans.schedule()
        works = np.unique(schedule.years)
        around_works = (works[works < horizon, None] + [0, INSTANT]).ravel()
        dates = np.r_[np.arange(horizon + 1), around_works]
        if self.life.has_no_old_road:  # year 0 is then the job as it is laid
            dates[dates == 0] = INSTANT
        outlook = self.law.outlook(schedule, dates[None])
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
                for name, terms in outlook.terms.items()
            },
        }

    def warnings(self, plans: Plans, least_if: LeastIf) -> Iterator[str]:
        return surface_warnings(plans, self.law)

    def assumptions(self) -> Iterator[str]:
        yield self.law.advice.assumption()
        if self.life.is_maintained:
            seals = self.life.maintenance._seals
            yield from dict.fromkeys(self.law.advice.seal_assumption(seal._treatment) for seal in seals)
