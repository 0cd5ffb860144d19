"""From a section's chances to its claims, for one batch of jobs: what is expected, and what each job draws."""

import functools
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt.lifecycle._costs import discount, expected_claims
from pavopt.lifecycle._life import LifeCycle
from pavopt.lifecycle._warranty.jobs import Jobs


def are_independent(life: LifeCycle, traffic_counts: bool) -> bool:
    """Whether no claim says anything of another, so that one section's chances are all that there is to know."""
    cover = life.warranty
    assert cover
    shares_traffic = traffic_counts and any(path.startswith("traffic.") for path in life._random_paths)
    return not cover.renews and (cover.sections == 1 or not (cover.correlation or shares_traffic))


def _first_due(passing: Array) -> Array:
    """(years, clauses, jobs): the chance that a section's first claim is then, and that this is its dearest clause."""
    return np.maximum(-np.diff(passing, axis=1), 0) / np.maximum(passing[0, 0], 1e-300)


class Moments(NamedTuple):
    """Of one section's claims, as a present value. Each is (jobs,), but for the first."""

    counts: Array  # (years, clauses): the claims expected, over all the jobs
    chance: Array  # of any claim
    mean: Array
    square: Array  # the mean of its square, without what strikes all the failed sections at once
    shock: Array  # the variance of that, times the chance


class Repeats(NamedTuple):
    """Under minimal repair, a section that has failed goes on failing as a Poisson process."""

    rate: Array  # (years, clauses)
    late: Array  # (years,): the share of its first year that is left to it
    shared: float  # the share of those failures that strike all such sections at once


class Claims:
    """`hazard` is the reliability method's, at `cover_times`. If `alike`, it stands in for the jobs' own chances."""

    def __init__(self, jobs: Jobs, hazard: Array, *, alike: bool) -> None:
        assert jobs.life.warranty
        self.jobs, self.life, self.cover, self._hazard, self.alike = jobs, jobs.life, jobs.life.warranty, hazard, alike
        self.remedies = np.array(list(self.life.remedies.values())) * self.life.costs.quantity / self.cover.sections
        self.discount, self.inflation = discount(self.life, jobs.years), (1 + self.cover.inflation) ** jobs.years
        self.worth = np.outer(self.discount, self.remedies)

    @functools.cached_property
    def _of_any_job(self) -> Array:
        return self.jobs.passing(0).mean(axis=2, keepdims=True)

    @functools.cached_property
    def hazard(self) -> Array:
        """Of the clauses that have a remedy. The method knows only that of all the modes."""
        if len(self.remedies) == len(self.life.modes):
            return self._hazard
        passing = self._of_any_job[..., 0]
        with np.errstate(divide="ignore"):
            return np.r_[0, np.log(passing[0, 0] / passing[:, -1])]

    @functools.cached_property
    def shares(self) -> Array:
        """(years, clauses): of each year's failures. A year in which none is seen has those of the last that had."""
        if len(self.remedies) == 1:
            return np.ones(self.worth.shape)
        due = _first_due(self._of_any_job)[..., 0]
        if not (seen := np.flatnonzero(due.sum(axis=1) > 1e-14)).size:
            return np.eye(1, len(self.remedies)).repeat(len(due), axis=0)
        due = due[seen[np.maximum(np.searchsorted(seen, np.arange(len(due)), "right") - 1, 0)]]
        return due / due.sum(axis=1, keepdims=True)

    @functools.cached_property
    def counts(self) -> Array:
        """(years, clauses): the claims expected on one section."""
        if self.cover.renews:
            return self.moments.counts
        so_far = expected_claims(self.life, self.hazard[1:], self.hazard[0])
        with np.errstate(invalid="ignore"):
            yearly = np.where(np.isinf(so_far), np.inf, np.diff(so_far, prepend=0))
            return np.where(self.shares > 0, yearly[:, None] * self.shares, 0)

    @functools.cached_property
    def _first(self) -> tuple[Array, Array]:
        """`_first_due`, and each job's weight: one that is less likely to have lasted until now counts for less."""
        if self.alike:
            first = np.maximum(np.diff(-np.expm1(-self.hazard[1:]), prepend=0), 0)
            return (first[:, None] * self.shares)[..., None], np.ones(1)
        passing = self.jobs.passing(self.cover.correlation)
        if self.cover.renews:  # the jobs may differ only after a renewal
            passing = np.broadcast_to(passing, (*passing.shape[:2], self.jobs.size))
        return _first_due(passing), passing[0, 0] / passing[0, 0].sum()

    @property
    def weights(self) -> Array:
        return self._first[1]

    def _chances(self, start: int) -> Array:
        due = _first_due(self.jobs.passing(self.cover.correlation, start)) if start else self._first[0]
        return np.broadcast_to(due, (*due.shape[:2], len(self.weights)))

    @property
    def _starts(self) -> range:
        return range(len(self.worth) if self.cover.renews else 1)

    @functools.cached_property
    def _repeats(self) -> Repeats | None:
        """Their rate makes up the expected claims, and they are as much alike as the first failures are."""
        if self.cover.kind == "short-term" or self.cover.renews:
            return None
        failed, yearly = self._chances(0).sum(axis=1).cumsum(axis=0), np.maximum(self.counts.sum(axis=1), 1e-6)
        so_far = failed @ self.weights
        first, late = np.diff(so_far, prepend=0), 1 / -np.expm1(-yearly) - 1 / yearly
        rate = (self.counts.sum(axis=1) - first) / np.maximum(so_far - (1 - late) * first, 1e-300)
        between, in_all = (failed**2 @ self.weights - so_far**2).sum(), so_far @ (1 - so_far)
        shared = float(np.clip(between / max(in_all, 1e-12), 0, 1)) if in_all > 1e-9 else self.cover.correlation
        return Repeats(rate.clip(0, 2 + 2 * yearly)[:, None] * self.shares, late, shared * (not self.alike))

    @functools.cached_property
    def moments(self) -> Moments:
        worth, squared, shock = self.worth, self.worth**2, np.zeros(len(self.worth))
        if repeats := self._repeats:
            yearly = ((repeats.rate * values).sum(axis=1) for values in (worth, squared))
            later, variance = (x[::-1].cumsum()[::-1] - (1 - repeats.late) * x for x in yearly)
            worth, shock = worth + later[:, None], repeats.shared * variance
            squared = worth**2 + (variance - shock)[:, None]
        # The chance that a section starts anew in each year, and that times what it has cost by then.
        renewed, spent = np.zeros((2, len(worth) + 1, len(self.weights)))
        counts, mean, square, renewed[0] = np.zeros(worth.shape), 0.0, 0.0, 1
        for start in self._starts:
            due = self._chances(start)
            chance, cost = due.sum(axis=1), np.einsum("tkj,tk->tj", due, worth[start:])
            counts[start:] += due @ (renewed[start] * self.weights)
            mean += renewed[start] * cost.sum(axis=0)
            square += renewed[start] * np.tensordot(squared[start:], due) + 2 * spent[start] * cost.sum(axis=0)
            spent[start + 1 :] += chance * spent[start] + cost * renewed[start]
            renewed[start + 1 :] += chance * renewed[start]
        first = self._chances(0).sum(axis=1)
        return Moments(counts, first.sum(axis=0).clip(0, 1), np.asarray(mean), np.asarray(square), shock @ first)

    def drawn(self, rng: np.random.Generator, size: int) -> Array:
        """What each of so many jobs claims (years, jobs), at today's prices and with no cap."""
        repaired, paid = np.zeros((len(self.worth) + 1, size), int), np.zeros((len(self.worth), size))
        repaired[0] = self.cover.sections
        for start in self._starts:
            due = (chances := self._chances(start)).reshape(-1, chances.shape[2])
            due = due / np.maximum(due.sum(axis=0), 1)
            counts = rng.multinomial(repaired[start], np.vstack([np.maximum(1 - due.sum(axis=0), 0), due]).T)
            counts = counts[:, 1:].T.reshape(*chances.shape[:2], size)
            paid[start:] += self.remedies @ counts
            repaired[start + 1 :] += counts.sum(axis=1)
        if repeats := self._repeats:
            now, rate, late = repaired[1:, None], repeats.rate[..., None], repeats.late[:, None, None]
            before = now.cumsum(axis=0) - now
            shocks = rng.poisson(repeats.shared * rate, (*repeats.rate.shape, size))
            own = rng.poisson((1 - repeats.shared) * rate * (before + late * now))
            paid += self.remedies @ (own + before * shocks + now * rng.binomial(shocks, late))
        return paid

    def capped(self, paid: Array) -> Array:
        """What is paid of those claims (years, any), which stop once their cash totals the cap."""
        if self.cover.cap is None:
            return paid
        so_far = np.minimum((paid * self.inflation[:, None]).cumsum(axis=0), self.cover.cap)
        return np.diff(so_far, axis=0, prepend=0) / self.inflation[:, None]
