"""How one rating worsens: its curve, and what sets a road's pace along it. A fit's file stores these fields.

A surface has one standard normal score z, and a higher score is a worse road. In h years it travels

    pace · h · 10^(z·s(h)),   s(h)² = log_std² + wander²/(h + 1)

along the curve. A fitted law adds the raters' noise to each side's distance from the median, in quadrature. So one
score gives a rating at each date, and a quantile of the rating is that at the score's quantile. The arithmetic is in
`_kernels/curve.h`.
"""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt._core.numbers import key_of
from pavopt.condition.ratings.curve import Curve
from pavopt.condition.ratings.kinds import FittedKind

LN10 = math.log(10)
EDGE = 1.2815515655446004  # the score of p90
NEAR_BEST = 0.05  # of the ratings' range; it keeps the noise's logarithm finite at the best rating


def tailed(score: ArrayLike) -> Array:
    """Raters' errors have heavier tails than the normal's, about as the logistic's."""
    return np.asarray(score * np.sqrt(1 + 0.1 * np.square(score)))


def rounded(quantiles: Array, step: float) -> Array:
    """A survey reads only whole steps, so the quantiles of a reading are whole steps too."""
    return np.round(quantiles / step) * step if step else quantiles


@dataclass(frozen=True)
class Effect:
    """What a number, such as the traffic, does to ln pace. It is held at the ends of the range that was fitted."""

    power: float
    centre: float
    low: float
    high: float
    offset: float | None = None  # if there is one, the term is ln(number + offset)

    def term(self, number: ArrayLike) -> Array:
        """A number that is not known counts as the usual one."""
        number = np.clip(np.asarray(number, dtype=float), self.low, self.high)
        return np.nan_to_num((number if self.offset is None else np.log(number + self.offset)) - self.centre)


@dataclass(frozen=True)
class Fresh:
    """What takes the place of a law's own figures for a surface that is followed from new, with no reading."""

    pace: float
    log_std: float
    wander: float
    powers: Mapping[str, float]  # of its effects
    longest: float  # the age up to which it was fitted


@dataclass(frozen=True)
class Noise:
    """The scatter between two readings, on each side, is size · (wear + a little)^growth. Wear is 1 at `worst`."""

    best: float
    worst: float
    better: tuple[float, float]  # size and growth
    worse: tuple[float, float]
    fades: bool = False  # to nothing near the scale's end, for a distress that many roads are free of

    def wear(self, rating: ArrayLike) -> Array:
        return (np.asarray(rating) - self.best) / (self.worst - self.best)

    def rating(self, wear: ArrayLike) -> Array:
        return self.best + (self.worst - self.best) * np.asarray(wear)

    def level(self, rating: ArrayLike) -> Array:
        return np.log(np.maximum(self.wear(rating), 0) + NEAR_BEST)

    def at(self, rating: ArrayLike) -> tuple[Array, Array]:
        level = self.level(rating)
        return self.better[0] * np.exp(self.better[1] * level), self.worse[0] * np.exp(self.worse[1] * level)


@dataclass(frozen=True)
class Shared:
    """Errors that every section has at once, as standard deviations."""

    shift: float = 0.0  # of a whole survey
    yearly: float = 0.0  # of one year's change, as some winters are harder
    pace: float = 0.0  # of ln pace: what so few years leave open
    group: float = 0.0  # of ln pace, between groups such as states. A section's own scatter includes it.


@dataclass(frozen=True)
class RecordWeights:
    """What a road's earlier surveys add to its last. See `fitting/record.py`."""

    start: tuple[float, float]
    pace: tuple[float, float]
    spread: tuple[float, float, float]
    noise: tuple[float, float, float]


class Start(NamedTuple):
    """Where some surfaces set out. The arrays broadcast together."""

    place: Array
    pace: Array
    better: Array  # the noise on each side
    worse: Array
    log_std: Array | float
    wander: Array | float
    age: Array | float
    ageing: Array | float  # the power of the age
    fresh: Array | float = 0.5  # the share of the noise's variance that is new at each survey; the rest lasts
    head_start: Array | float = 0.0  # the years that it has travelled by year 0
    past_seals: Array | float = 0.0  # on that surface by then

    def packed(self) -> Array:
        """(surfaces, fields), as the kernels take them."""
        return np.stack(np.broadcast_arrays(*self), axis=-1, dtype=float).reshape(-1, len(self))

    def spread_to(self, count: int) -> "Start":
        """With an array of its own for each field."""
        return Start(*np.array([np.broadcast_to(column, count) for column in self], dtype=float))

    def take(self, rows: Any) -> "Start":
        return Start(*(np.broadcast_to(column, np.shape(self.place))[rows] for column in self))

    def put(self, rows: Any, other: "Start") -> None:
        """In place, after `spread_to`."""
        for column, values in zip(self, other, strict=True):
            np.asarray(column)[rows] = values


@dataclass(frozen=True)
class Wear:
    """A typed law has only the first two fields."""

    curve: Curve
    log_std: float
    wander: float = 0.0
    noise: Noise | None = None
    effects: Mapping[str, Effect] = field(default_factory=dict)  # of "age", "thickness" in mm, and each factor
    kinds: Mapping[str, FittedKind] = field(default_factory=dict)
    fresh: Fresh | None = None
    record: RecordWeights | None = None
    shared: Shared = Shared()
    loading: float = 0.0  # two ratings' scores have the product of theirs as their correlation
    bounds: tuple[float | None, float | None] = (None, None)  # the scale's least and greatest, where it has them
    unit: str = ""
    step: float = 0.0  # that the raters round to
    longest: float | None = None  # the years over which it was fitted

    def __post_init__(self) -> None:
        if not (abs(self.loading) <= 1 and all(one.pace > 0 for one in self.kinds.values())):
            raise InputError("a loading must lie from -1 to 1, and a kind's pace must be positive")
        if self.fresh and not ("age" in self.effects and self.fresh.powers.keys() == self.effects.keys()):
            raise InputError("fresh.powers must have the age, and each of the effects")

    @property
    def as_new(self) -> FittedKind:
        return dataclasses.replace(
            self.kinds.get("new", FittedKind(self.fresh.pace if self.fresh else 1)), reset=float(self.curve.at(0))
        )

    def kind_called(self, name: str) -> FittedKind | None:
        """In any letter case or spacing."""
        alike = (kind for known, kind in self.kinds.items() if key_of(known) == key_of(name))
        return self.kinds.get(name) or next(alike, None)

    @property
    def powers_from_new(self) -> Mapping[str, float]:
        return self.fresh.powers if self.fresh else {name: effect.power for name, effect in self.effects.items()}

    def pace_of(self, numbers: Mapping[str, ArrayLike], powers: Mapping[str, float] | None = None) -> Array:
        powers = powers or {name: effect.power for name, effect in self.effects.items()}
        terms = (powers[name] * effect.term(numbers[name]) for name, effect in self.effects.items() if name in numbers)
        return np.asarray(np.exp(sum(terms, np.zeros(()))))

    def start(self, place: ArrayLike, pace: ArrayLike, age: ArrayLike) -> Start:
        """From a reading."""
        better, worse = self.noise.at(self.curve.at(place)) if self.noise else (np.zeros(()), np.zeros(()))
        ageing = self.effects["age"].power if "age" in self.effects else 0.0
        return Start(
            np.asarray(place), np.asarray(pace), better, worse, self.log_std, self.wander, np.asarray(age), ageing
        )

    def start_after(self, works: FittedKind, numbers: Mapping[str, ArrayLike]) -> Start:
        """Of the surface that they leave. With no reset of their own, it is a new one."""
        works = self.as_new if works.reset is None else works
        place = self.curve.place_after(works.reset or 0)
        start = self.start(place, works.pace * self.pace_of(numbers, self.powers_from_new), 0.0)
        if fresh := self.fresh:
            start = start._replace(log_std=fresh.log_std, wander=fresh.wander, ageing=fresh.powers["age"])
        return self.scattered(start, *works.scatter)

    def scattered(self, start: Start, better: ArrayLike, worse: ArrayLike) -> Start:
        """For works that leave roads so far apart. What is more than the raters' own error lasts."""
        of_raters = np.square(start.better + start.worse) / 2
        better, worse = np.fmax(start.better, better), np.fmax(start.worse, worse)
        return start._replace(better=better, worse=worse, fresh=of_raters / (np.square(better + worse) + 1e-300))

    def reached_at(self, value: float) -> float:
        """From where a survey reads this value or worse. Raters round, so on whole numbers "5 or worse" is 5.5."""
        if not self.step:
            return value
        steps = self.curve.trend * value / self.step
        first_reading = math.ceil(steps - 1e-11 * (1 + abs(steps)))
        return self.curve.trend * (first_reading - 0.5) * self.step

    def on_scale(self, ratings: Array) -> Array:
        return ratings if self.bounds == (None, None) else np.clip(ratings, self.bounds[0], self.bounds[1])

    def scaled(self, factor: float, unit: str) -> Self:
        """In another unit."""

        def times(value: float | None) -> float | None:
            return None if value is None else factor * value

        noise = self.noise and dataclasses.replace(
            self.noise,
            best=factor * self.noise.best,
            worst=factor * self.noise.worst,
            better=(factor * self.noise.better[0], self.noise.better[1]),
            worse=(factor * self.noise.worse[0], self.noise.worse[1]),
        )
        kinds = {
            name: dataclasses.replace(
                one, reset=times(one.reset), scatter=(factor * one.scatter[0], factor * one.scatter[1])
            )
            for name, one in self.kinds.items()
        }
        return dataclasses.replace(
            self,
            curve=Curve(self.curve.age, [factor * rating for rating in self.curve.rating]),
            noise=noise,
            kinds=kinds,
            shared=dataclasses.replace(
                self.shared, shift=factor * self.shared.shift, yearly=factor * self.shared.yearly
            ),
            step=factor * self.step,
            bounds=(times(self.bounds[0]), times(self.bounds[1])),
            unit=unit,
        )
