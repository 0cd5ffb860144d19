"""The distribution of a job's claims: exactly where its sections are independent, and otherwise by drawing jobs."""

import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from pavopt._core.arrays import Array
from pavopt.lifecycle._warranty.claims import Claims

JOBS_AT_ONCE = 2**13
_BATCHES = 4, 16  # the fewest and the most
_PRECISION = 0.02  # of the 99% figure, at which no more are drawn
_GRID = 2**17
_Z = 1.96


@dataclass(frozen=True)
class Spread:
    """Some totals in order, with their chances."""

    totals: Array
    chances: Array
    jobs: float = math.inf  # the independent draws that they are worth

    @classmethod
    def of(cls, totals: Array, weights: Array) -> Self:
        order = np.argsort(totals)
        return cls(totals[order], weights[order] / weights.sum(), weights.sum() ** 2 / (weights @ weights))

    @property
    def mean(self) -> float:
        return float(self.chances @ self.totals)

    @property
    def std(self) -> float:
        return math.sqrt(self.chances @ (self.totals - self.mean) ** 2)

    @functools.cached_property
    def _cumulative(self) -> Array:
        return self.chances.cumsum()

    def quantiles(self, levels: Array) -> Array:
        return self.totals[np.searchsorted(self._cumulative, levels - 1e-9).clip(0, len(self.totals) - 1)]

    def percentile(self, level: float) -> tuple[float, float, float]:
        """With its 95% interval, from the binomial scatter of the jobs that fall below it."""
        half = _Z * math.sqrt(level * (1 - level) / self.jobs)
        estimate, low, high = self.quantiles(level + np.array([0, -half, half])).tolist()
        return estimate, low, high

    def chance_over(self, total: float) -> float:
        """A total that differs only by rounding is not over."""
        return float(self.chances[self.totals > total * (1 + 1e-9)].sum().clip(0, 1))


class Priced(NamedTuple):
    expected: Array  # (years, clauses): what the job is paid, at today's prices
    worth: Spread  # as a present value
    cash: Spread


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
    """For independent sections with no cap. A road that has failed already is one claim, in year 1."""
    counts, sections = np.maximum(claims.counts, 0), claims.cover.sections
    first = counts if claims.cover.kind == "short-term" else np.zeros_like(counts)
    if claims.cover.kind != "short-term":
        first[0] = np.minimum(-np.expm1(-claims.hazard[0]) * claims.shares[0], counts[0])

    def spread(by_year: Array) -> Spread:
        return compound(np.outer(by_year, claims.remedies).ravel(), first.ravel(), (counts - first).ravel(), sections)

    worth = spread(claims.discount)
    cash = worth if np.array_equal(claims.discount, claims.inflation) else spread(claims.inflation)
    return Priced(sections * claims.counts * claims.remedies, worth, cash)


def by_lot(batches: Iterator[Claims], rng: np.random.Generator) -> Priced:
    """From as many batches of jobs as the 99% figure needs. Renewals take a pass for each year, and get the fewest."""
    claims, drawn, weighted = next(batches), list[Array](), list[Array]()
    most = _BATCHES[0 if claims.cover.renews else 1]
    for count, batch in enumerate(itertools.chain([claims], batches), 1):
        drawn.append(batch.drawn(rng, JOBS_AT_ONCE))
        weighted.append(np.broadcast_to(batch.weights, JOBS_AT_ONCE))
        if count % _BATCHES[0] == 0:
            paid, weights = np.hstack(drawn), np.hstack(weighted)
            cash = Spread.of(claims.inflation @ claims.capped(paid), weights)
            estimate, low, high = cash.percentile(0.99)
            if count >= most or max(high - estimate, estimate - low) <= _PRECISION * estimate:
                break
    expected = claims.cover.sections * claims.counts * claims.remedies
    if claims.cover.cap is not None and (total := paid.sum(axis=0) @ weights / weights.sum()):
        # The jobs only tell what share of each year's claims is paid, so a cap that never binds changes nothing.
        scaled = paid * (expected.sum() / total)
        by_year, yearly = claims.capped(scaled) @ weights / weights.sum(), expected.sum(axis=1)
        if (scaled.T @ claims.inflation > claims.cover.cap).any():
            expected = expected * (by_year / np.maximum(yearly, 1e-300))[:, None]
    return Priced(expected, Spread.of(claims.discount @ claims.capped(paid), weights), cash)
