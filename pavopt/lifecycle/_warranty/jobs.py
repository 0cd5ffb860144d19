"""Jobs that one plan may turn out to be, and the claims on their sections, drawn by lot.

A section's score is √ρ times its job's, plus √(1 − ρ) times its own; but an inspection's error is all its own. Ratings
are stepped and surveyed as in `condition/ratings/drawing.py`. Any other mode has *trials*: for each stretch between
works, one score of the section's against a limit for each year. A remedy that renews begins new trials, with the
job's scores and fresh ones of the section's own. The inspections and the remedies are in `_kernels/claims.h`.
"""

import functools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.statistics import generator
from pavopt._core.threads import in_chunks
from pavopt._kernels import sections as kernel
from pavopt.condition.law import SteppedRoad
from pavopt.condition.ratings.drawing import score_pool
from pavopt.condition.ratings.joint import none_and_one
from pavopt.lifecycle._decisions import Plans
from pavopt.lifecycle._demand import years_to_carry
from pavopt.lifecycle._samples import values_at
from pavopt.uncertainty import RandomVector

_JOBS_IN_A_CHUNK = 1024
_PARTS = 3  # of a surface's luck: its pace, its level and what it covers
_NOISY = 12  # how much longer a fitted rating takes to step than any other clause


class Clauses(NamedTuple):
    """Those whose scores go together: a structure's between two actions, or one surface's."""

    places: Array  # (clauses,): among the warranty's
    limits: Array  # (clauses, inspections + 1, jobs or 1): past this, it has failed by then. The first is the start.
    job_scores: Array  # (clauses, inspections + 1 or 1, jobs)
    loadings: Array  # (clauses,): on the factor that they have in common


ClausesFrom = Callable[[int], Iterator[Clauses]]  # for a section that was renewed in that year; 0 is as it was built


class Lot(NamedTuple):
    """The luck of one batch of jobs."""

    points: Callable[[int], Array]  # the jobs' normal scores (so many, jobs)
    seed: int  # of their sections'


class RatedClause(NamedTuple):
    place: int
    road: SteppedRoad
    job_scores: Array  # (any, jobs), as `Luck.job` in luck.h
    error: float


class Tally(NamedTuple):
    """On so many `sections` of each job."""

    counts: Array  # (years, clauses, jobs): of claims
    rejected: Array  # (jobs,)
    sections: int

    def plus(self, other: "Tally") -> "Tally":
        return Tally(self.counts + other.counts, self.rejected + other.rejected, self.sections + other.sections)

    def take(self, jobs: Array) -> "Tally":
        return Tally(self.counts[..., jobs], self.rejected[jobs], self.sections)


class Drawn(NamedTuple):
    """Some jobs, as the kernel takes them. The last axis of each array but `trials` is by job."""

    ratings: list[RatedClause]
    trials: Array
    limits: Array  # (trials, years + 1, jobs): on a section's own score, times its weight
    cover_end: Array  # the year in which the covered traffic runs out
    weights: Array  # one that is less likely to have lasted until the cover begins counts for less

    def take(self, jobs: Array) -> "Drawn":
        ratings = [one._replace(job_scores=one.job_scores.take(jobs, axis=1)) for one in self.ratings]
        return Drawn(ratings, self.trials, self.limits.take(jobs, axis=2), self.cover_end[jobs], self.weights[jobs])


def stepped_clauses(plans: Plans) -> dict[int, SteppedRoad]:
    """By their place among the warranty's: the surface's modes that the kernel steps."""
    life, law = plans.life, plans.life.surface
    if law is None:
        return {}
    roads, first = law.stepped(plans.schedule()), len(life.modes) - len(law.modes)
    names = {place: law.modes[number - first] for place, number in enumerate(life.terms.numbers) if number >= first}
    return {place: roads[name] for place, name in names.items() if name in roads}


class Jobs:
    """One batch. Each part of the road adds its trials to `parts`."""

    def __init__(self, plans: Plans, vector: RandomVector, stepped: dict[int, SteppedRoad], lot: Lot) -> None:
        assert plans.life.warranty
        self.plans, self.life, self.vector = plans, plans.life, vector
        self._points, self.seed = lot
        self.cover, self.terms = plans.life.warranty, plans.life.terms
        self.years = np.arange(1.0, self.terms.years + 1)
        self.modes = self.terms.numbers
        self.stepped = stepped
        self.parts: list[ClausesFrom] = []

    @property
    def effort(self) -> int:
        """Of one section, in steps of a plain clause."""
        noisy = sum(road.has_noise for road in self.stepped.values())
        return len(self.years) * (len(self.modes) + (_NOISY - 1) * noisy)

    @functools.cached_property
    def _scores(self) -> tuple[Array, Array]:
        life, variables = self.life, len(self.vector)
        shape = (0, 0, 0)
        if life.surface:
            renewals = int(self.plans.schedule().may_renew.sum())
            parts = 1 if all(life.surface.is_found_at_once([])) else _PARTS
            shape = (parts, max(renewals, len(life.overlays)) + 1, len(life.surface.modes) + 1)
        u = self._points(max(variables + math.prod(shape), 1))
        return u[:variables], u[len(u) - math.prod(shape) :].reshape(*shape, u.shape[1])

    @property
    def input_scores(self) -> Array:
        """(variables, jobs)."""
        return self._scores[0]

    @property
    def surface_scores(self) -> Array:
        """(surfaces, 1 + modes, jobs), with the modes' common factor first."""
        return np.asarray(self._scores[1][0])

    @property
    def size(self) -> int:
        return self.input_scores.shape[1]

    @functools.cached_property
    def cover_end(self) -> Array:
        """(jobs,): the year in which each has carried the covered ESALs."""
        if not self.cover.esals:
            return np.full(self.size, np.inf)
        ends = years_to_carry(values_at(self.plans, self.vector, self.input_scores), self.cover.esals)[0]
        return np.minimum(np.broadcast_to(ends, self.size), 1e6)

    def _wander(self, factor: int, steps: int) -> Array:
        return generator(self.seed, 1, factor).standard_normal((steps, self.size), dtype=np.float32)

    def _ratings(self) -> list[RatedClause]:
        lasting, clauses, wander = self._scores[1], [], functools.cache(self._wander)
        first = len(self.life.modes) - (lasting.shape[2] - 1)
        for place, road in self.stepped.items():
            factor, steps = 1 + self.modes[place] - first, road.has_noise * (len(self.years) + len(road.works))
            of_common = math.sqrt(self.cover.correlation) * road.loading
            of_own = math.sqrt(self.cover.correlation * (1 - road.loading**2))
            scores = np.zeros((_PARTS * road.surfaces + steps, self.size), np.float32)
            for part, by_surface in enumerate(lasting[:, : road.surfaces]):
                rows = slice(part, _PARTS * road.surfaces, _PARTS)
                scores[rows] = of_common * by_surface[:, 0] + of_own * by_surface[:, factor]
            scores[_PARTS * road.surfaces :] = of_common * wander(0, steps) + of_own * wander(factor, steps)
            clauses.append(RatedClause(place, road, scores, self.terms.errors[place]))
        return clauses

    def _trials(self) -> tuple[Array, Array, Array]:
        """Their fields, their limits, and each job's weight."""
        correlation, years = self.cover.correlation, len(self.years)
        trials, limits, weights = [], [], np.ones(self.size)
        for start in range(years if self.cover.renews else 1):
            groups = (clauses for part in self.parts for clauses in part(start))
            for number, (places, own_limits, job_scores, loadings) in enumerate(groups):
                own = np.full((len(places), years + 1, self.size), np.inf, np.float32)
                own[:, start:] = np.minimum.accumulate(own_limits - math.sqrt(correlation) * job_scores, axis=1)
                if has_entry := bool(np.isfinite(own[:, 0]).any()):
                    entry = own[:, 0].astype(float) / math.sqrt(max(1 - correlation, 1e-12))
                    weights *= none_and_one(entry, np.zeros(entry.shape, np.int8), loadings)[0]
                group = number * years + start
                limits.append(own)
                trials += [
                    (start, k, group, self.modes[k], x, has_entry) for k, x in zip(places, loadings, strict=True)
                ]
        every = np.concatenate(limits) if limits else np.empty((0, years + 1, self.size), np.float32)
        return np.array(trials, dtype=float).reshape(-1, 6), every, weights / weights.sum()

    @functools.cached_property
    def every(self) -> Drawn:
        trials, limits, weights = self._trials()
        return Drawn(self._ratings(), trials, limits, self.cover_end, weights)

    def tally(
        self, jobs: Drawn, sections: int, stream: int, *, in_twins: bool = False, mends: Array | None = None
    ) -> Tally:
        """Each `stream` has sections of its own. Twins have opposite scores, so their mean scatters less."""
        terms, size = self.terms, len(jobs.weights)
        tally = Tally(np.zeros((terms.years, len(self.modes), size), np.int32), np.zeros(size, np.int32), sections)

        def work(chunk: slice) -> None:
            kernel.add_claims(
                ratings=jobs.ratings,
                trials=jobs.trials,
                limits=jobs.limits,
                cover_end=jobs.cover_end,
                is_inspected=terms.is_inspected.view(np.uint8),
                mends=(terms.mends if mends is None else mends).view(np.uint8),
                pool=score_pool(),
                own_weight=math.sqrt(1 - self.cover.correlation),
                renews=self.cover.renews,
                outlasts=self.cover.ends == "traffic",
                has_twins=in_twins,
                seed=self.seed + stream,
                sections=sections,
                first=chunk.start,
                end=chunk.stop,
                counts=tally.counts,
                rejected=tally.rejected,
            )

        in_chunks(work, size, _JOBS_IN_A_CHUNK)
        return tally
