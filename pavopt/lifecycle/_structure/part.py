"""A structure under a reliability method. Its plans go through the engines in batches that fit the memory."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pavopt._core.arrays import slices
from pavopt._core.cache import Cache
from pavopt.lifecycle._decisions import Plans
from pavopt.lifecycle._intervals import Chances, Intervals
from pavopt.lifecycle._life import LifeCycle
from pavopt.lifecycle._peers import LeastIf, Part, Simulated
from pavopt.lifecycle._samples import random_vector, scales_with_mean
from pavopt.lifecycle._structure import advice
from pavopt.lifecycle._structure.at_means import damage_at_means
from pavopt.lifecycle._structure.clauses import StructureClauses
from pavopt.lifecycle._structure.engine import Engine
from pavopt.lifecycle._structure.engines import engine_for, engine_of
from pavopt.lifecycle._structure.sensitivity import sensitivities
from pavopt.lifecycle._structure.simulation import simulated
from pavopt.lifecycle._structure.wear import Fidelity
from pavopt.lifecycle._warranty.jobs import ClausesFrom, Jobs
from pavopt.reliability.estimator import Estimator
from pavopt.uncertainty import RandomVector

NO_SURVIVORS = "traffic.carried: hardly any pavement like this one would have survived so much traffic"
_MOST_PLANS = 2**14  # in one engine


class Structure(Part):
    """The `fidelity` is granted only where it serves. Up to `kept` values are cached."""

    stream = 1
    needs_method = True

    def __init__(self, life: LifeCycle, estimator: Estimator, fidelity: Fidelity, kept: int) -> None:
        self.life, self.estimator = life, estimator
        self.may_fit = life.road.is_worth_fitting and not life.is_fixed
        self.shares_points = estimator.is_sampling and not estimator.uses_design_points
        self.fidelity = Fidelity(
            fit=fidelity.fit if self.shares_points and self.may_fit else "",
            rough=fidelity.rough and estimator.is_sampling,
        )
        kept = kept if scales_with_mean(life) else kept // 4  # each plan then has samples of its own
        # Where the model is cheap and the points are few, looking a period up takes longer than working it out.
        self.cache = Cache(kept) if estimator.is_sampling or life.has_memory else None

    @functools.cached_property
    def _common_vector(self) -> RandomVector | None:
        truncate = self.estimator.uses_design_points
        return random_vector(self.life, None, truncate=truncate) if scales_with_mean(self.life) else None

    def _engines(self, intervals: Intervals) -> Iterator[Engine]:
        """For as many plans at a time as memory allows."""
        vector, truncate = self._common_vector, self.estimator.uses_design_points
        options = {"fidelity": self.fidelity, "cache": self.cache, "smooth_modes": not self.shares_points}

        def engines_of(many: Intervals, at_once: int) -> Iterator[Engine]:
            if at_once >= many.plans.size:
                yield engine_for(many, vector, truncate, **options)
                return
            for rows in slices(many.plans.size, at_once):
                yield engine_of(many.plans.take(rows), many.query, vector, truncate, **options)

        for whole in engines_of(intervals, 1 if vector is None else _MOST_PLANS):
            at_once = whole.plans_at_once(self.estimator.samples if self.estimator.is_sampling else 32)
            yield from [whole] if at_once >= whole.plans.size else engines_of(whole.intervals, at_once)

    def _chances(self, engine: Engine) -> Chances:
        beta, reason = self.estimator.indices(engine)
        beta = beta.reshape(-1, *engine.period.shape)[0 if engine.query.modes else -1 :]
        chances = engine.chances(beta)
        has_failed = np.isnan(beta).any(axis=0)
        if np.isinf(chances.entry).any():
            self.failure = f"{NO_SURVIVORS}."
        elif has_failed.any():
            year = engine.timeline.year[has_failed][0]
            self.failure = f'reliability.method = "{self.estimator.method}" failed at year {year:.3g}: {reason}.'
        return chances

    def chances(self, intervals: Intervals) -> Chances:
        batches = [self._chances(engine) for engine in self._engines(intervals)]
        if len(batches) == 1:
            return batches[0]
        return Chances(*(np.concatenate(field, axis=1) for field in zip(*batches, strict=True)))

    def simulated(self, asked: Sequence[Intervals], samples: int, rng: np.random.Generator) -> Simulated:
        return simulated(asked, samples, rng, may_fit=self.may_fit)

    def clauses(self, jobs: Jobs, *, is_check: bool) -> ClausesFrom:
        fidelity, cache = self.fidelity, self.cache
        if is_check or not self.shares_points:
            fidelity = Fidelity("quadratic") if self.may_fit else Fidelity()
        engine = functools.partial(
            engine_of,
            jobs.plans,
            vector=jobs.vector if scales_with_mean(self.life) else None,
            truncate=self.estimator.uses_design_points and not is_check,
            fidelity=fidelity,
            cache=Cache() if is_check or cache is None else cache,
        )
        return StructureClauses(jobs, engine)

    def findings(self, plans: Plans) -> dict[str, Any]:
        return damage_at_means(plans) | {"in_the_field": advice.in_the_field(plans)}

    def sensitivities(self, plans: Plans) -> dict[str, Any]:
        return sensitivities(plans)

    def warnings(self, plans: Plans, least_if: LeastIf) -> Iterator[str]:
        yield from advice.forgotten_damage(plans, least_if)
        yield from advice.of_stages(plans)
        cover = self.life.warranty
        if cover and cover.esals and self.life.surface and not self.life.is_fixed:
            yield (
                "With warranty.esals, the structure's and the surface's claims are taken as independent, though one "
                "traffic decides both. That understates them slightly."
            )

    def ways_out(self, plans: Plans, least_if: LeastIf) -> Iterator[str]:
        return advice.ways_out(plans, least_if)

    def assumptions(self) -> Iterator[str]:
        yield from self.life.road.assumptions
        if self.life.surface:
            yield "The surface fails independently of the structure."
        if self.life.is_maintained:
            yield (
                "Maintenance restores no structure."
                if self.life.has_memory
                else "Each maintenance action is taken to restore the road's whole capacity."
            )
