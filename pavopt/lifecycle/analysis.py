"""One life cycle under one reliability method, for batches of plans. A plan's way to R(t) starts in `survival`."""

import dataclasses
import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array, slices
from pavopt._core.cache import Cache
from pavopt._core.errors import ConvergenceError, InputError, one_of
from pavopt._core.limits import MOST_SAMPLES
from pavopt.lifecycle._capacity import CapacityEngine
from pavopt.lifecycle._costs import (
    beyond_budget,
    claim_times,
    cover_times,
    cover_years,
    is_priced_by_job,
    risk_cost,
    spending,
)
from pavopt.lifecycle._damage import DamageEngine
from pavopt.lifecycle._decisions import Decisions, Plans
from pavopt.lifecycle._engine import Engine, Query, Survival
from pavopt.lifecycle._life import LifeCycle
from pavopt.lifecycle._samples import random_vector, scales_with_mean
from pavopt.lifecycle._warranty.claims import Claims, are_independent
from pavopt.lifecycle._warranty.jobs import Jobs
from pavopt.lifecycle._warranty.smooth import smooth_risk
from pavopt.lifecycle._warranty.spread import JOBS_AT_ONCE
from pavopt.lifecycle._wear import Fidelity
from pavopt.reliability.estimator import METHODS, Estimator, normal_points
from pavopt.uncertainty import RandomVector

MEASURES = ("minimum", "mean")
NO_SURVIVORS = "traffic.carried: hardly any pavement like this one would have survived so much traffic"
ENDS, EXACT = Query(), Fidelity()
_MOST_PLANS = 2**14  # in one engine


def engine_of(
    plans: Plans, query: Query = ENDS, vector: RandomVector | None = None, truncate: bool = False, **options: Any
) -> Engine:
    """Without a `vector` that serves every plan, for a single plan, with one of its own."""
    own = random_vector(plans.life, plans.only(), truncate=truncate) if vector is None else vector
    kind = DamageEngine if plans.life.road.has_memory else CapacityEngine
    return kind(plans, query, own, vector is not None, **options)


class Outcome(NamedTuple):
    """What a goal needs to know about each plan; NaN where the method failed."""

    spending: Array  # what a budget caps
    risk: Array
    others: Array  # users' costs, less the credit for remaining life
    log_reliability: Array  # (plans, k): ln of each value whose least is the measure

    @property
    def total(self) -> Array:
        return self.spending + self.risk + self.others

    @property
    def reliability(self) -> Array:
        return np.exp(self.log_reliability.min(axis=-1))


def queries(life: LifeCycle, measure: str, by_job: bool) -> list[Query]:
    """For the road, and last for its warranty's claims. One serves both where it can."""
    road, cover = Query(average=measure == "mean"), life.warranty
    if by_job:
        return [road, Query(cover_times(life), covered=True)]
    if cover and (cover.esals or cover_years(life) < life.years or (life.road.has_memory and life.overlays)):
        return [road, Query(claim_times(life), covered=True)]
    return [road._replace(times=claim_times(life))]


class Analysis:
    def __init__(self, life: LifeCycle, estimator: Estimator, fidelity: Fidelity = EXACT, kept: int = 2**22) -> None:
        one_of("reliability.method", estimator.method, METHODS)
        if not (100 <= (samples := estimator.samples) <= MOST_SAMPLES and samples == int(samples)):
            raise InputError(f"reliability.samples = {samples} must be a whole number from 100 to {MOST_SAMPLES:,}.")
        self.life, self.estimator = life, dataclasses.replace(estimator, samples=int(samples))
        self.is_sampled = estimator.is_sampling and life.structure is not None
        self.shares_points = estimator.is_sampling and not estimator.uses_design_points
        self.fidelity = Fidelity(
            fidelity.fit if self.shares_points and life.road.is_worth_fitting and not life.is_fixed else "",
            fidelity.rough and estimator.is_sampling,
        )
        kept = kept if scales_with_mean(life) else kept // 4  # each plan then has samples of its own
        # Where the model is cheap and the points are few, looking a period up takes longer than working it out.
        self.cache = Cache(kept) if estimator.is_sampling or life.road.has_memory else None
        self.failure = ""  # why the method last failed

    @functools.cached_property
    def _common_vector(self) -> RandomVector | None:
        truncate = self.estimator.uses_design_points
        return random_vector(self.life, None, truncate=truncate) if scales_with_mean(self.life) else None

    def of(self, life: LifeCycle) -> "Analysis":
        """Another life cycle under the very same estimator, so that differences between them are not noise."""
        return Analysis(life, self.estimator, self.fidelity)

    def smoothed(self) -> "Analysis":
        """The same, with a smooth step in place of the count of failures."""
        is_counted = self.life.structure is not None and (self.estimator.is_sampling or self.life.is_fixed)
        if self.estimator.scatter or not is_counted:
            return self
        scatter = self.estimator.scatter_of(engine_of(Decisions(self.life).middle()))
        return Analysis(self.life, dataclasses.replace(self.estimator, scatter=scatter), self.fidelity)

    def _engines(self, plans: Plans, query: Query) -> Iterator[Engine]:
        """For as many plans at a time as memory allows."""
        vector, truncate = self._common_vector, self.estimator.uses_design_points
        options = {"fidelity": self.fidelity, "cache": self.cache, "smooth_modes": not self.shares_points}
        for part in slices(plans.size, 1 if vector is None else _MOST_PLANS):
            whole = engine_of(plans.take(part), query, vector, truncate, **options)
            at_once = whole.plans_at_once(self.estimator.samples if self.is_sampled else 32)
            if at_once >= whole.plans.size:
                yield whole
                continue
            for rows in slices(whole.plans.size, at_once):
                yield engine_of(whole.plans.take(rows), query, vector, truncate, **options)

    def survival(self, plans: Plans, query: Query = ENDS) -> Survival:
        """NaN where the method fails; `failure` then says why."""
        parts = []
        for engine in self._engines(plans, query):
            beta, reason = self.estimator.indices(engine) if engine.modes else (np.full(engine.cases, np.inf), "")
            beta = beta.reshape(-1, *engine.period.shape)[0 if query.modes else -1 :]
            parts.append(engine.survival(beta, engine.surface_chances()))
            if np.isinf(parts[-1].log_entry).any():
                self.failure = f"{NO_SURVIVORS}."
            elif (failed := np.isnan(beta).any(axis=0)).any():
                year = engine.timeline.year[failed][0]
                self.failure = f'reliability.method = "{self.estimator.method}" failed at year {year:.3g}: {reason}.'
        return parts[0] if len(parts) == 1 else Survival(*(np.concatenate(f, axis=1) for f in zip(*parts, strict=True)))

    def sure_survival(self, plans: Plans, query: Query = ENDS) -> Survival:
        """As `survival`, but a failure of the method is an error."""
        found = self.survival(plans, query)
        if any(np.isnan(field).any() for field in found):
            raise (InputError if self.failure.startswith(NO_SURVIVORS) else ConvergenceError)(self.failure)
        return found

    def claims(self, plans: Plans, hazard: Array, jobs: int, batch: int = 0) -> Claims:
        """One plan's, from its hazard at `cover_times`. Each `batch` has so many jobs of its own."""
        may_fit = self.life.road.is_worth_fitting and not self.life.is_fixed
        fidelity = Fidelity("quadratic") if may_fit and not self.shares_points else self.fidelity
        vector, truncate, cache = self._common_vector, self.estimator.uses_design_points, self.cache or Cache()
        engine = functools.partial(engine_of, plans, vector=vector, truncate=truncate, fidelity=fidelity, cache=cache)
        points = functools.partial(normal_points, size=jobs, seed=self.estimator.seed, block=batch)
        return Claims(Jobs(plans, engine, points), hazard, alike=are_independent(self.life))

    def _risk_by_job(self, plans: Plans, hazards: Array, percentile: float | None) -> Array:
        jobs = min(max(self.estimator.samples, 512), JOBS_AT_ONCE)
        each = (self.claims(plans.take(slice(i, i + 1)), hazard, jobs) for i, hazard in enumerate(hazards))
        return np.array([smooth_risk(claims, percentile) for claims in each])

    def outcome(self, plans: Plans, measure: str = "minimum", percentile: float | None = None) -> Outcome:
        """With a `percentile`, the risk is that of the claims, and not their mean."""
        source: Array | slice = slice(None)
        if self.is_sampled and plans.chosen and plans.size > 1:
            # Rounding and bounds make many of a population's plans the same, and each is dear to simulate.
            plans, source = plans.distinct()
        by_job = bool(percentile) or is_priced_by_job(self.life)
        found = [self.survival(plans, query) for query in queries(self.life, measure, by_job)]
        if by_job:
            risk = self._risk_by_job(plans, found[-1].hazard_at_times[0], percentile)
        else:
            risk = risk_cost(self.life, found[-1].hazard_at_times, found[-1].hazard)[0]
        with np.errstate(divide="ignore"):
            log_reliability = np.log(found[0].mean[0, :, None]) if measure == "mean" else found[0].log_lowest[0]
        planned, others = (sum(costs(plans).values(), np.zeros(plans.size)) for costs in (spending, beyond_budget))
        return Outcome(planned[source], risk[source], others[source], log_reliability[source])

    def least_margins(self, plans: Plans) -> Array:
        """With nothing random: the margin (plans, periods) of each period's weakest mode and segment."""
        engine = engine_of(plans, ENDS, RandomVector({}), cache=self.cache)
        timeline, margins = engine.timeline, engine.shared(np.empty((0, 1))).min(axis=0)
        ends = margins.reshape(engine.period.shape)[:, timeline.ends]
        ends = np.where(self.life.road.has_memory & (timeline.length == 0), np.inf, ends)
        return np.where(timeline.period[..., None] == np.arange(timeline.periods), ends[..., None], np.inf).min(axis=1)
