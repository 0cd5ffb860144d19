"""The distribution of a job's claims: exactly where its sections are independent, and otherwise by drawing jobs."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from pavopt._core.arrays import Array
from pavopt.lifecycle._life import LifeCycle
from pavopt.lifecycle._warranty.claims import Claims
from pavopt.lifecycle._warranty.whole_jobs import whole_jobs

_FEWEST_JOBS, _MOST_JOBS = 2**15, 2**17
_PRECISION = 0.02  # of the 99% figure, at which no more are drawn
_GRID = 2**17
_Z = 1.96


@dataclass(frozen=True)
class Spread:
    """Some totals in order, with their chances."""

    totals: Array
    chances: Array
    jobs: int | None = None  # that were drawn; None if it is exact

    @classmethod
    def of(cls, totals: Array, weights: Array, jobs: int | None = None) -> Self:
        order = np.argsort(totals)
        return cls(totals[order], weights[order] / weights.sum(), jobs or len(totals))

    @property
    def mean(self) -> float:
        return float(self.chances @ self.totals)

    @property
    def std(self) -> float:
        return math.sqrt(self.chances @ (self.totals - self.mean) ** 2)

    def _half_interval(self, deviations: Array) -> float:
        """Half the width of a weighted mean's 95% interval, from each job's deviation from that mean."""
        return _Z * float(np.linalg.norm(self.chances * deviations)) if self.jobs else 0.0

    @property
    def error(self) -> float:
        """Half the width of the mean's 95% interval."""
        return self._half_interval(self.totals - self.mean)

    @functools.cached_property
    def _cumulative(self) -> Array:
        return self.chances.cumsum()

    def quantiles(self, levels: Array) -> Array:
        return self.totals[np.searchsorted(self._cumulative, levels - 1e-9).clip(0, len(self.totals) - 1)]

    def percentile(self, level: float) -> tuple[float, float, float]:
        """With its 95% interval, from the scatter of the share of jobs that fall below it."""
        is_below = self._cumulative <= level
        half = self._half_interval(is_below - level)
        estimate, low, high = self.quantiles(level + np.array([0, -half, half])).tolist()
        return estimate, low, high

    def _is_over(self, total: float) -> Array:
        """A total that differs only by rounding is not over."""
        return self.totals > total * (1 + 1e-9)

    def chance_over(self, total: float) -> float:
        return float(self.chances[self._is_over(total)].sum().clip(0, 1))

    def error_of_chance_over(self, total: float) -> float:
        """Half the width of that chance's 95% interval."""
        return self._half_interval(self._is_over(total) - self.chance_over(total))


class Priced(NamedTuple):
    counts: Array  # (years, clauses): the claims expected on one section, with no cap
    expected: Array  # the same shape: what the job is paid, at today's prices
    worth: Spread  # as a present value
    cash: Spread
    rejected: float = 0.0


def _on_grid(sizes: Array, chances: Array) -> Array:
    """The transform of claims of these sizes. Each is shared between two cells, which keeps its mean."""
    if not chances.any():
        return np.zeros(_GRID // 2 + 1)
    cell, share = np.divmod(sizes, 1)
    cells = np.r_[cell, cell + 1].astype(int)
    return np.fft.rfft(np.bincount(cells, np.r_[chances * (1 - share), chances * share], _GRID))


def _beyond_chance(expected: float) -> float:
    """A count of claims that is never reached."""
    return expected + 10 * math.sqrt(expected) + 10 if expected else 0.0


def compound(sizes: Array, first: Array, repeated: Array, sections: int) -> Spread:
    """The total over independent sections, whose claims have these `sizes`.

    `first` has the chances of a claim that can happen only once, and `repeated` the mean counts of a Poisson process.
    So it is a compound binomial plus a compound Poisson, both by FFT.
    """
    most = min(_beyond_chance(sections * first.sum()), sections) + _beyond_chance(sections * repeated.sum())
    # A whole number of cells to the largest claim, so that undiscounted totals come out exactly.
    cells = (_GRID - 2) / max(most, 1)
    step = sizes.max() / (math.floor(cells) if cells >= 1 else cells)
    places = np.round(sizes / (step or 1), 9)
    of_first, of_repeated = (_on_grid(places, own) - own.sum() for own in (first, repeated))
    transform = (1 + of_first) ** sections * np.exp(sections * of_repeated)
    return Spread(np.arange(_GRID) * step, np.fft.irfft(transform).clip(0))


def exactly(claims: Claims) -> Priced:
    """For independent sections, on plain terms with no cap. A road that has failed already is one claim."""
    counts, sections = np.maximum(claims.counts, 0), claims.cover.sections
    first = counts if claims.cover.kind == "short-term" else np.zeros_like(counts)
    if claims.cover.kind != "short-term":
        first[0] = counts[0] * min(-np.expm1(-claims.hazards[-1, 0]) / max(counts[0].sum(), 1e-300), 1)

    def spread(by_year: Array) -> Spread:
        return compound(np.outer(by_year, claims.remedies).ravel(), first.ravel(), (counts - first).ravel(), sections)

    worth = spread(claims.discount)
    cash = worth if np.array_equal(claims.discount, claims.inflation) else spread(claims.inflation)
    return Priced(claims.counts, sections * claims.counts * claims.remedies, worth, cash)


def by_lot(batches: Iterator[Claims], rng: np.random.Generator, level: float | None = 0.99) -> Priced:
    """From as many batches of jobs as that percentile needs. Trials from every year of renewal get the fewest."""
    counts, rejected, paid, weights, jobs = [], [], [], [], 0
    for claims in batches:
        counts.append(claims.counts)
        rejected.append(claims.rejected)
        own_paid, own_weights = whole_jobs(claims, rng)
        paid.append(own_paid)
        weights.append(own_weights / own_weights.sum())
        jobs += claims.jobs.size
        if jobs < _FEWEST_JOBS:
            continue
        cash = Spread.of(claims.inflation @ claims.capped(np.hstack(paid)), np.hstack(weights), jobs)
        estimate, low, high = cash.percentile(level or 0.5)
        is_slow = claims.cover.renews and len(claims.jobs.every.trials)
        if (
            is_slow
            or jobs >= _MOST_JOBS
            or level is None
            or max(high - estimate, estimate - low) <= _PRECISION * estimate
        ):
            break
    every, weight, mean_counts = np.hstack(paid), np.hstack(weights), np.mean(counts, axis=0)
    cash = Spread.of(claims.inflation @ claims.capped(every), weight, jobs)
    expected = claims.within_the_cap(claims.cover.sections * mean_counts * claims.remedies, every, weight)
    worth = Spread.of(claims.discount @ claims.capped(every), weight, jobs)
    return Priced(mean_counts, expected, worth, cash, float(np.mean(rejected)))


def jobs_at_once(life: LifeCycle) -> int:
    """Fewer where each year of renewal has trials of its own, which take room."""
    has_trials = life.structure or (life.surface and not life.surface.rating_ranges())
    if not has_trials:
        return 2**14
    return 2**13 if not (life.warranty and life.warranty.renews) or life.terms.years <= 15 else 2**11
