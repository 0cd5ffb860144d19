"""One life cycle under one reliability method, for batches of plans. `survival` multiplies its parts' chances."""

import dataclasses
import functools
import itertools
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import NamedTuple, Self

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import ConvergenceError, InputError, one_of
from pavopt._core.limits import MOST_SAMPLES
from pavopt._core.statistics import generator
from pavopt.condition.treatments import Schedule
from pavopt.lifecycle._costs import (
    beyond_budget,
    carbon,
    claim_times,
    cover_times,
    cover_years,
    risk_cost,
    spending,
)
from pavopt.lifecycle._costs import is_priced_by_job as is_priced_by_job
from pavopt.lifecycle._decisions import Decisions, Plans
from pavopt.lifecycle._intervals import Intervals, Query, Survival
from pavopt.lifecycle._life import LifeCycle
from pavopt.lifecycle._peers import Part
from pavopt.lifecycle._samples import vector_for
from pavopt.lifecycle._strategy.menu import with_works
from pavopt.lifecycle._structure.engines import ENDS, engine_of
from pavopt.lifecycle._structure.part import NO_SURVIVORS, Structure
from pavopt.lifecycle._structure.wear import Fidelity
from pavopt.lifecycle._surface.part import Surface
from pavopt.lifecycle._warranty.claims import Claims, are_independent
from pavopt.lifecycle._warranty.jobs import Jobs, Lot, stepped_clauses
from pavopt.lifecycle._warranty.smooth import smooth_risk
from pavopt.lifecycle._warranty.spread import jobs_at_once
from pavopt.reliability.estimator import METHODS, Estimator, normal_points
from pavopt.uncertainty import RandomVector

MEASURES = ("minimum", "mean")
EXACT = Fidelity()
_JOBS_IN_A_SEARCH, _SECTIONS_IN_A_SEARCH = 2**12, 16


class Outcome(NamedTuple):
    """What a goal needs to know about each plan; NaN where the method failed."""

    spending: Array  # what a budget caps
    risk: Array
    others: Array  # users' costs, less the credit for remaining life
    log_reliability: Array  # (plans, k): ln of each value whose least is the measure
    extras: Mapping[str, Array] = {}  # those asked for: "user", "carbon", a rating's mean, and so on
    breaches: Array | None = None  # how many of a schedule's works break their rules, if it has any

    @property
    def total(self) -> Array:
        return self.spending + self.risk + self.others

    @property
    def reliability(self) -> Array:
        return np.exp(self.log_reliability.min(axis=-1))


def cover_query(life: LifeCycle) -> Query:
    """For the hazards that `Claims` takes."""
    return Query(cover_times(life), covered=True, modes=life.terms.needs_each_mode)


def queries(life: LifeCycle, measure: str, by_job: bool) -> list[Query]:
    """For the road, and last for its warranty's claims. One serves both where it can."""
    road, cover = Query(average=measure == "mean"), life.warranty
    if by_job:
        return [road, cover_query(life)]
    if cover and (cover.esals or cover_years(life) < life.years or (life.has_memory and life.overlays)):
        return [road, Query(claim_times(life), covered=True)]
    return [road._replace(times=claim_times(life))]


def rating_means(life: LifeCycle, schedule: Schedule, names: Collection[str]) -> dict[str, Array]:
    """(plans,): for those names that are ratings, the mean over the years from 0, just before each one's works."""
    if (law := life.surface) is None:
        return {}
    years = np.broadcast_to(np.arange(life.years + 1.0), (len(schedule.years), life.years + 1))
    return {
        name: law.rating(name, "mean", schedule, years).mean(axis=1) for name in law.rating_ranges() if name in names
    }


class Analysis:
    def __init__(self, life: LifeCycle, estimator: Estimator, fidelity: Fidelity = EXACT, kept: int = 2**22) -> None:
        one_of("reliability.method", estimator.method, METHODS)
        if not (100 <= (samples := estimator.samples) <= MOST_SAMPLES and samples == int(samples)):
            raise InputError(f"reliability.samples = {samples} must be a whole number from 100 to {MOST_SAMPLES:,}.")
        self.life, self.estimator = life, dataclasses.replace(estimator, samples=int(samples))
        self.parts: list[Part] = []
        self.fidelity, self._cache = EXACT, None
        if life.structure:
            structure = Structure(life, self.estimator, fidelity, kept)
            self.parts.append(structure)
            self.fidelity, self._cache = structure.fidelity, structure.cache
        if life.surface:
            self.parts.append(Surface(life, life.surface))
        self.needs_method = any(part.needs_method for part in self.parts)

    @property
    def is_sampled(self) -> bool:
        return self.needs_method and self.estimator.is_sampling

    @property
    def failure(self) -> str:
        """Why the method last failed."""
        return "".join(part.failure for part in self.parts)

    def of(self, life: LifeCycle) -> "Analysis":
        """Another life cycle under the very same estimator, so that differences between them are not noise."""
        return Analysis(life, self.estimator, self.fidelity)

    def smoothed(self) -> Self:
        """The same, with a smooth step in place of the count of failures."""
        is_counted = self.needs_method and (self.estimator.is_sampling or self.life.is_fixed)
        if self.estimator.scatter or not is_counted:
            return self
        road = with_works(self.life, (0,)) if self.life.strategy else self.life
        scatter = self.estimator.scatter_of(engine_of(Decisions(road).middle()))
        return type(self)(self.life, dataclasses.replace(self.estimator, scatter=scatter), self.fidelity)

    def survival(self, plans: Plans, query: Query = ENDS) -> Survival:
        """NaN where the method fails; `failure` then says why."""
        intervals = Intervals(plans, query)
        return intervals.survival([part.chances(intervals) for part in self.parts])

    def sure_survival(self, plans: Plans, query: Query = ENDS) -> Survival:
        """As `survival`, but a failure of the method is an error."""
        found = self.survival(plans, query)
        if any(np.isnan(field).any() for field in found):
            raise (InputError if self.failure.startswith(NO_SURVIVORS) else ConvergenceError)(self.failure)
        return found

    def jobs(self, plans: Plans, lots: Iterable[Lot], *, is_check: bool = False) -> Iterator[Jobs]:
        """That one plan may turn out to be: a batch of them for each lot."""
        vector = vector_for(plans, truncate=self.needs_method and self.estimator.uses_design_points and not is_check)
        stepped = stepped_clauses(plans)
        for lot in lots:
            jobs = Jobs(plans, vector, stepped, lot)
            jobs.parts += [part.clauses(jobs, is_check=is_check) for part in self.parts]
            yield jobs

    @property
    def are_sections_independent(self) -> bool:
        return are_independent(self.life, self.needs_method or bool(self.life.warranty and self.life.warranty.esals))

    def batches_of_claims(
        self, plans: Plans, hazards: Array, jobs: int, sections: int | None = None
    ) -> Iterator[Claims]:
        """One plan's, as `Claims` takes them, without end. Each batch has so many `jobs` of its own."""

        def lot(batch: int) -> Lot:
            points = functools.partial(normal_points, size=jobs, seed=self.estimator.seed, block=batch)
            return Lot(points, int(generator(self.estimator.seed, 5, batch).integers(2**62)))

        for batch in self.jobs(plans, map(lot, itertools.count())):
            yield Claims(batch, hazards, alike=self.are_sections_independent, sections=sections)

    def claims(self, plans: Plans, hazards: Array, jobs: int, sections: int | None = None) -> Claims:
        """The first of those batches."""
        return next(self.batches_of_claims(plans, hazards, jobs, sections))

    def _risk_by_job(self, plans: Plans, hazards: Array, percentile: float | None) -> Array:
        """`hazards` are (rows, plans, times)."""
        jobs = min(max(self.estimator.samples, 512), _JOBS_IN_A_SEARCH, jobs_at_once(self.life))
        each = (
            self.claims(plans.take(slice(i, i + 1)), hazards[:, i], jobs, sections=_SECTIONS_IN_A_SEARCH)
            for i in range(plans.size)
        )
        return np.array([smooth_risk(claims, percentile) for claims in each])

    def _extras(self, plans: Plans, names: Collection[str]) -> dict[str, Array]:
        figures = rating_means(self.life, plans.schedule(), names) if names else {}
        if "user" in names:
            figures["user"] = beyond_budget(plans).get("user", np.zeros(plans.size))
        if "carbon" in names:
            figures["carbon"] = carbon(plans)
        if "reliability_by_year" in names:
            figures["reliability_by_year"] = np.exp(
                self.survival(plans, Query(range(self.life.years + 1))).log_at_times[0]
            )
        return figures

    def outcome(
        self, plans: Plans, measure: str = "minimum", percentile: float | None = None, extras: Collection[str] = ()
    ) -> Outcome:
        """With a `percentile`, the risk is that of the claims, and not their mean."""
        source: Array | slice = slice(None)
        if self.is_sampled and plans.chosen and plans.size > 1:
            # Rounding and bounds make many of a population's plans the same, and each is dear to simulate.
            plans, source = plans.distinct()
        by_job = bool(percentile) or is_priced_by_job(self.life)
        found = [self.survival(plans, query) for query in queries(self.life, measure, by_job)]
        if by_job:
            risk = self._risk_by_job(plans, found[-1].hazard_at_times, percentile)
        else:
            risk = risk_cost(self.life, found[-1].hazard_at_times, found[-1].hazard)[0]
        with np.errstate(divide="ignore"):
            log_reliability = np.log(found[0].mean[0, :, None]) if measure == "mean" else found[0].log_lowest[0]
        planned, others = (sum(costs(plans).values(), np.zeros(plans.size)) for costs in (spending, beyond_budget))
        figures = {name: values[source] for name, values in self._extras(plans, extras).items()}
        return Outcome(planned[source], risk[source], others[source], log_reliability[source], figures)

    def least_margins(self, plans: Plans) -> Array | None:
        """If a structure has nothing random: the margin (plans, periods) of each period's weakest mode."""
        if not (self.needs_method and self.life.is_fixed):
            return None
        engine = engine_of(plans, ENDS, RandomVector({}), cache=self._cache)
        timeline, margins = engine.timeline, engine.shared(np.empty((0, 1))).min(axis=0)
        ends = margins.reshape(engine.period.shape)[:, timeline.ends]
        ends = np.where(self.life.has_memory & (timeline.length == 0), np.inf, ends)
        return np.where(timeline.period[..., None] == np.arange(timeline.periods), ends[..., None], np.inf).min(axis=1)
