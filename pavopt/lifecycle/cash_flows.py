"""One plan's payments, and their present value under any prices and any discount rate.

This is FHWA's life-cycle cost analysis (Walls and Smith, 1998). A payment is a price, times the units bought, in a
year. Prices, the rate and an activity's year may be random and are independent, so the expected present value needs
only each price's mean and each year's mean discount factor. For its spread they are drawn, once for the whole life.
"""

import functools
import hashlib
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.special import ndtri

from pavopt._core.arrays import Array
from pavopt._core.limits import MOST_YEARS
from pavopt.uncertainty import Distribution
from pavopt.uncertainty.prices import Uncertain

DRAWS = 2**16  # a chance is then good to 0.4 points, at 95%
LEVELS = {"p10": 0.1, "p50": 0.5, "p90": 0.9}
_LEAST_RATE = -0.5  # a normal rate has no floor of its own
_STEPS_IN_A_YEAR = 16
_NODES_IN_A_YEAR = 8


@functools.lru_cache(maxsize=16)
def _log_factors(rate: Distribution) -> tuple[Array, Array]:
    """Some years, and ln of the mean discount factor of each. They lie closest where plans have their works."""
    years = np.r_[np.arange(100 * _STEPS_IN_A_YEAR) / _STEPS_IN_A_YEAR, np.arange(100, MOST_YEARS + 1)]
    scores = np.linspace(-6, 6, 241)
    weights = np.exp(-(scores**2) / 2)
    forces = np.log1p(np.maximum(rate.from_normal(scores), _LEAST_RATE))
    return years, np.log(np.exp(-np.outer(years, forces)) @ weights / weights.sum())


def discount_factors(rate: float, years: Any) -> Array:
    """What a payment of 1 in each of those years is worth today. At a random rate, its mean."""
    if isinstance(rate, Uncertain):
        return np.exp(np.interp(years, *_log_factors(rate.distribution)))
    return (1.0 + rate) ** -years


@functools.lru_cache(maxsize=256)
def _chances_of_years(year: Distribution, horizon: int) -> tuple[Array, Array]:
    """Gauss's nodes within each year up to the horizon, and their chances. What is drawn before year 0 is paid then."""
    nodes, weights = np.polynomial.legendre.leggauss(_NODES_IN_A_YEAR)
    edges = year.cdf(np.arange(horizon + 1.0))
    widths = np.diff(edges)[:, None]
    levels = (edges[:-1, None] + widths * (nodes + 1) / 2).clip(1e-300, 1 - 1e-16)
    years = np.r_[0, year.from_normal(ndtri(levels)).ravel()].clip(0, horizon)
    chances = np.r_[edges[0], (widths * weights / 2).ravel()]
    return years[chances > 1e-12], chances[chances > 1e-12]


@functools.cache
def _even_scores() -> Array:
    return np.asarray(ndtri((np.arange(DRAWS) + 0.5) / DRAWS))


def shuffled(values: Array, key: str) -> Array:
    """In an order that depends only on `key`. So no figure depends on what else is drawn, or in which order."""
    seed = hashlib.sha256(key.encode(errors="replace")).digest()
    return np.random.default_rng(int.from_bytes(seed)).permutation(values)


@functools.lru_cache(maxsize=64)
def _draws(key: str, distribution: Distribution) -> Array:
    return shuffled(distribution.from_normal(_even_scores()), key)


def draws_of(number: float) -> Any:
    """A Latin hypercube's column for a random input, and any other as it is."""
    return _draws(number.key, number.distribution) if isinstance(number, Uncertain) else number


def _written(number: float) -> Any:
    return number.to_dict() if isinstance(number, Uncertain) else number


def _read(value: Any) -> Any:
    return Uncertain.from_dict(value) if isinstance(value, Mapping) else value


@dataclass(frozen=True)
class Stream:
    """Payments at one price, for the whole quantity.

    Args:
        part: Of the result's `cost`, such as "overlay" or "user".
        path: Of the price.
        price: Of one unit.
        years: When it is paid. A random year has a stream to itself.
        units: How many are paid for in each of those years. A credit's are negative.
        growth: Of the units, as a fraction a year from year 0.
    """

    part: str
    path: str
    price: float
    years: Sequence[float]
    units: Sequence[float]
    growth: float = 0.0

    @property
    def random_year(self) -> Uncertain | None:
        return self.years[0] if isinstance(self.years[0], Uncertain) else None

    def timetable(self, horizon: int) -> tuple[Array, Array]:
        """Years, and the units that are expected in each. Nothing is paid past the horizon."""
        if (year := self.random_year) is not None:
            years, chances = _chances_of_years(year.distribution, horizon)
            units = self.units[0] * chances
        else:
            years = np.array(self.years, dtype=float)
            units = np.where(years <= horizon, self.units, 0.0)
        return years, units * (1 + self.growth) ** years

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"price": _written(self.price), "years": list(map(_written, self.years))}

    @classmethod
    def from_dict(cls, table: Mapping[str, Any]) -> Self:
        return cls(**{**table, "price": _read(table["price"]), "years": list(map(_read, table["years"]))})


@dataclass(frozen=True)
class CashFlows:
    """All of one plan's payments.

    Args:
        streams: The payments.
        discount_rate: As a fraction a year.
        horizon: The last year in which anything is paid.
        luck: Claims and triggered works count at their means in the streams. For one job, this has what they add to
            the present value, or take from it: a `cost` for each `probability` of not passing it.
    """

    streams: Sequence[Stream]
    discount_rate: float
    horizon: int
    luck: Mapping[str, Sequence[float]] | None = None

    @property
    def random_inputs(self) -> dict[str, Uncertain]:
        """By their keys."""
        numbers = [self.discount_rate]
        for stream in self.streams:
            numbers += [stream.price, stream.years[0]]
        return {number.key: number for number in numbers if isinstance(number, Uncertain)}

    def given(self, key: str, value: float) -> Self:
        """With one random input fixed."""

        def fixed(number: float) -> float:
            return value if isinstance(number, Uncertain) and number.key == key else number

        streams = [
            replace(stream, price=fixed(stream.price), years=list(map(fixed, stream.years))) for stream in self.streams
        ]
        return replace(self, streams=streams, discount_rate=fixed(self.discount_rate))

    def worth(self, stream: Stream) -> float:
        """Its expected present value."""
        years, units = stream.timetable(self.horizon)
        return float(stream.price * units @ discount_factors(self.discount_rate, years))

    def expected(self) -> float:
        return math.fsum(map(self.worth, self.streams))

    def at_rates(self, rates: Array) -> Array:
        """The expected present value at each fixed rate."""
        total = np.zeros(len(rates))
        for stream in self.streams:
            years, units = stream.timetable(self.horizon)
            total += (1 + rates[:, None]) ** -years @ (stream.price * units)
        return total

    def by_year(self) -> dict[str, Array]:
        """By part (horizon + 1,): what is expected to be paid in each year, at today's prices and not discounted."""
        parts: dict[str, Array] = {}
        for stream in self.streams:
            years, units = stream.timetable(self.horizon)
            paid = np.bincount((years + 1e-9).astype(int), stream.price * units, self.horizon + 1)
            parts[stream.part] = parts.get(stream.part, 0) + paid
        return parts

    def drawn(self) -> Array:
        """(DRAWS,): the present value."""
        force = np.log1p(np.maximum(draws_of(self.discount_rate), _LEAST_RATE))
        factor = functools.cache(lambda year: np.exp(-year * force))
        total = np.zeros(DRAWS)
        for stream in self.streams:
            if (random_year := stream.random_year) is not None:
                year = np.maximum(draws_of(random_year), 0)
                is_paid = year <= self.horizon
                year = np.minimum(year, self.horizon)
                worth = stream.units[0] * is_paid * (1 + stream.growth) ** year * np.exp(-year * force)
            else:
                worth = sum(units * factor(year) for year, units in zip(*stream.timetable(self.horizon), strict=True))
            total += draws_of(stream.price) * worth
        return total

    def to_dict(self) -> dict[str, Any]:
        streams = [stream.to_dict() for stream in self.streams]
        return vars(self) | {"streams": streams, "discount_rate": _written(self.discount_rate)}

    @classmethod
    def from_dict(cls, table: Mapping[str, Any]) -> Self:
        streams = list(map(Stream.from_dict, table["streams"]))
        return cls(streams, _read(table["discount_rate"]), table["horizon"], table["luck"])


def spread_of(mean: float, drawn: Array) -> dict[str, float]:
    """A result's `cost_spread`."""
    return {"mean": mean} | dict(zip(LEVELS, np.quantile(drawn, list(LEVELS.values())).tolist(), strict=True))


def price_key(stream: Stream) -> str:
    """The same for the streams of any plan that are bought at one price."""
    return stream.price.key if isinstance(stream.price, Uncertain) else f"{stream.path} {stream.price:.10g}"


def merged(streams: Iterable[Stream]) -> list[Stream]:
    """With one for each part and price, but for random years; and none that pays nothing."""
    kept: list[Stream] = []
    alike: dict[tuple[str, str, float], tuple[Stream, dict[float, float]]] = {}
    for stream in streams:
        if not (stream.price and any(stream.units)):
            continue
        if stream.random_year is not None:
            kept.append(stream)
            continue
        _, by_year = alike.setdefault((stream.part, price_key(stream), stream.growth), (stream, {}))
        for year, units in zip(stream.years, stream.units, strict=True):
            if units:
                by_year[float(year)] = by_year.get(year, 0.0) + float(units)
    joined = [replace(first, years=list(paid), units=list(paid.values())) for first, paid in alike.values()]
    return joined + kept
