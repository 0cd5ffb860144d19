"""From one batch of jobs to a warranty's claims: how many are expected, and what each job pays.

A *tier* is a clause, or several that fail as one. With Λ its hazard up to its last inspection, one section expects

    short-term:       1 − exp(−Λ) claims, unless a dearer remedy ends that cover first
    minimal repair:   Λ claims, of which what accrued before the cover is one at most

Λ is the reliability method's where inspections find just what that counts, and otherwise −ln of the share of drawn
sections that no inspection has found failed. All other claims, and all renewals, are counted on the drawn sections.
"""

import functools
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt.lifecycle._costs import discount, expected_claims
from pavopt.lifecycle._life import LifeCycle
from pavopt.lifecycle._warranty.jobs import Jobs, Tally

ENOUGH_CLAIMS = 1.2  # on an average job's sections so far, to tell good jobs from bad
_MOST_EFFORT = 2**12  # for one job's first sections


def are_independent(life: LifeCycle, traffic_counts: bool) -> bool:
    """Whether no claim says anything of another."""
    cover = life.warranty
    assert cover
    shares_traffic = traffic_counts and any(path.startswith("traffic.") for path in life._random_paths)
    return cover.sections == 1 or not (cover.correlation or shares_traffic)


class Repeats(NamedTuple):
    """Under minimal repair, a section on which a tier has failed goes on failing as a Poisson process."""

    tier: Array
    rate: Array  # (years, the tier's clauses, 1)
    late: Array  # (years, 1, 1): the share of its first year that is left to it
    shared: float  # the share of those failures that strike all such sections at once

    def failed(self, counts: Array) -> tuple[Array, Array]:
        """(years, 1, jobs): the sections that first fail in each year, and those that have before it."""
        now = counts[:, self.tier].sum(axis=1, keepdims=True)
        return now, now.cumsum(axis=0) - now


class Claims:
    """`hazards` are the reliability method's at `cover_times`: any modes', and last the whole road's.

    `sections` of each job are drawn for the means. By default, they are as many as it takes to see some claims.
    """

    def __init__(self, jobs: Jobs, hazards: Array, *, alike: bool, sections: int | None = None) -> None:
        self.jobs, self.life, self.cover, self.terms = jobs, jobs.life, jobs.cover, jobs.terms
        self.hazards, self.alike, self._sections = hazards, alike, sections
        self.remedies = self.terms.remedies
        self.discount, self.inflation = discount(self.life, jobs.years), (1 + self.cover.inflation) ** jobs.years
        self.worth = np.outer(self.discount, self.remedies)

    @functools.cached_property
    def halves(self) -> tuple[Tally, Tally]:
        """The first sections of every job."""
        jobs, each = self.jobs, (self._sections or 4) // 2
        first, second = (jobs.tally(jobs.every, each, stream) for stream in (0, 1))
        while not self._sections and 4 * first.sections * jobs.effort <= _MOST_EFFORT:
            if first.plus(second).counts.sum(axis=(0, 1)) @ jobs.every.weights >= ENOUGH_CLAIMS:
                break
            first = first.plus(second)
            second = jobs.tally(jobs.every, first.sections, first.sections)
        return first, second

    @functools.cached_property
    def tally(self) -> Tally:
        return self.halves[0].plus(self.halves[1])

    @property
    def _streams(self) -> list[tuple[int, int]]:
        """How many sections each stream of `halves` has."""
        each = (self._sections or 4) // 2
        doublings = round(np.log2(self.halves[0].sections / each))
        return [(each, 0), (each, 1), *((each * 2**i, each * 2**i) for i in range(1, doublings + 1))]

    def _mean(self, tally: Tally) -> Array:
        """(years, clauses): on one section."""
        return np.asarray(tally.counts @ self.jobs.every.weights / tally.sections)

    @functools.cached_property
    def _drawn(self) -> Array:
        return self._mean(self.tally)

    @property
    def rejected(self) -> float:
        """The share of sections that are past some clause's limit as laid."""
        if self.terms.is_found_at_once.all() or not any(road.is_laid for road in self.jobs.stepped.values()):
            return 0.0
        return float(self.tally.rejected @ self.jobs.every.weights / self.tally.sections)

    def hazard_at_start(self, clauses: Array) -> float:
        """What is laid as the cover begins cannot have failed before."""
        is_old = [place for place in clauses if not (place in self.jobs.stepped and self.jobs.stepped[place].is_laid)]
        if len(is_old) == len(self.life.modes):
            return float(self.hazards[-1, 0])
        if len(self.hazards) == 1:
            return float(self.hazards[-1, 0]) * bool(is_old)
        return float(min(self.hazards[self.terms.numbers[is_old], 0].sum(), self.hazards[-1, 0]))

    def _known_hazard(self, tier: Array) -> Array | None:
        """(years + 1,)"""
        if not self.terms.is_found_at_once[tier].all():
            return None
        if len(tier) == len(self.life.modes):
            return np.asarray(self.hazards[-1, self.terms.last_inspections(tier[0])])
        if len(tier) == 1 and len(self.hazards) > 1:
            return np.asarray(self.hazards[self.terms.numbers[tier[0]], self.terms.last_inspections(tier[0])])
        return None

    def shares(self, tier: Array) -> Array:
        """(years, the tier's clauses): of each year's failures. A year with none has those of the last that had."""
        if len(tier) == 1:
            return np.ones((len(self.worth), 1))
        due = self._drawn[:, tier]
        if not (seen := np.flatnonzero(due.sum(axis=1))).size:
            return np.eye(1, len(tier)).repeat(len(due), axis=0)
        due = due[seen[np.maximum(np.searchsorted(seen, np.arange(len(due)), "right") - 1, 0)]]
        return np.asarray(due / due.sum(axis=1, keepdims=True))

    @functools.cached_property
    def _alone(self) -> Array:
        """As `_drawn`, and on the same sections, if no tier mended another."""
        jobs, mends = self.jobs, self.terms.in_one_tier
        tallies = (jobs.tally(jobs.every, sections, stream, mends=mends) for sections, stream in self._streams)
        return self._mean(functools.reduce(Tally.plus, tallies))

    def _of_tier(self, tier: Array) -> Array:
        """(years, the tier's clauses)"""
        hazard = self._known_hazard(tier)
        if hazard is None and not self.terms.is_minimal:
            return np.asarray(self._drawn[:, tier])
        if hazard is None:
            with np.errstate(divide="ignore"):
                found = -np.log1p(-self._drawn[:, tier].sum(axis=1).cumsum().clip(0, 1))
            hazard = np.r_[0, found].clip(self.hazard_at_start(tier))
        so_far = expected_claims(self.life, hazard[1:], hazard[0]) * (self.terms.last_inspections(tier[0])[1:] > 0)
        if (self.terms.mends & ~self.terms.in_one_tier)[:, tier].any():
            # The drawn sections say only how many of its failures a dearer remedy forestalls.
            return np.asarray(self._drawn[:, tier] * so_far[-1] / max(self._alone[:, tier].sum(), 1e-300))
        with np.errstate(invalid="ignore"):
            yearly = np.where(np.isinf(so_far), np.inf, np.diff(so_far, prepend=0))
            return np.where((shares := self.shares(tier)) > 0, yearly[:, None] * shares, 0)

    @functools.cached_property
    def counts(self) -> Array:
        """(years, clauses): the claims expected on one section."""
        if self.cover.renews:
            return self._drawn
        counts = np.empty(self.worth.shape)
        for tier in self.terms.tiers:
            counts[:, tier] = self._of_tier(tier)
        return counts

    def between_jobs(self, clauses: Array | slice = slice(None)) -> tuple[float, float]:
        """The mean of a section's drawn claims, and the variance of that from job to job."""
        weights = self.jobs.every.weights
        first, second = (half.counts[:, clauses].sum(axis=(0, 1)) / half.sections for half in self.halves)
        mean = float((first + second) @ weights / 2)
        return mean, max(float((first * second) @ weights) - mean**2, 0.0) * (not self.alike)

    def _repeats_of(self, tier: Array) -> Repeats:
        """Their rate makes up the expected claims, and they are as much alike as the first failures are."""
        first, expected = self._drawn[:, tier].sum(axis=1), self.counts[:, tier].sum(axis=1)
        yearly = np.maximum(expected, 1e-6)
        late = 1 / -np.expm1(-yearly) - 1 / yearly
        rate = (expected - first) / np.maximum(first.cumsum() - (1 - late) * first, 1e-300)
        rate = rate.clip(0, 2 + 2 * yearly)[:, None] * self.shares(tier)

        weights = self.jobs.every.weights
        one, other = (half.counts[:, tier].sum(axis=1).cumsum(axis=0) / half.sections for half in self.halves)
        so_far = first.cumsum()
        between, in_all = ((one * other) @ weights - so_far**2).sum(), so_far @ (1 - so_far)
        shared = float(np.clip(between / in_all, 0, 1)) if in_all > 1e-9 else self.cover.correlation
        return Repeats(tier, rate[..., None], late[:, None, None], shared * (not self.alike))

    @functools.cached_property
    def repeats(self) -> list[Repeats]:
        return list(map(self._repeats_of, self.terms.tiers)) if self.terms.is_minimal else []

    def paid(self, counts: Array, rng: np.random.Generator) -> Array:
        """What some jobs claim (years, jobs), at today's prices and with no cap. `counts` are for whole jobs."""
        paid = self.remedies @ counts
        for repeats in self.repeats:
            (now, before), (tier, rate, late, shared) = repeats.failed(counts), repeats
            shocks = rng.poisson(shared * rate, (*rate.shape[:2], counts.shape[2]))
            own = rng.poisson((1 - shared) * rate * (before + late * now))
            paid += self.remedies[tier] @ (own + before * shocks + now * rng.binomial(shocks, late))
        return np.asarray(paid)

    def capped(self, paid: Array) -> Array:
        """What is paid of those claims (years, any), which stop once their cash totals the cap."""
        if self.cover.cap is None:
            return paid
        so_far = np.minimum((paid * self.inflation[:, None]).cumsum(axis=0), self.cover.cap)
        return np.diff(so_far, axis=0, prepend=0) / self.inflation[:, None]

    def within_the_cap(self, expected: Array, paid: Array, weights: Array) -> Array:
        """A job's `expected` claims (years, clauses). The drawn jobs only tell what share of each year's is paid, so a
        cap that never binds changes nothing.
        """
        if self.cover.cap is None or not (total := paid.sum(axis=0) @ weights / weights.sum()):
            return expected
        scaled = paid * (expected.sum() / total)
        if not (self.inflation @ scaled > self.cover.cap).any():
            return expected
        share = (self.capped(scaled) @ weights) / np.maximum(scaled @ weights, 1e-300)
        return np.asarray(expected * np.where(scaled @ weights > 0, share, 1)[:, None])
