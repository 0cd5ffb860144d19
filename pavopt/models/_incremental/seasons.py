"""A year's seasons, and what they do to moduli."""

import functools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt._core.limits import MOST_SEASONS
from pavopt._core.statistics import gauss_rule
from pavopt._core.units import SYSTEMS, factor, temperature_in
from pavopt.models._courses import Course
from pavopt.uncertainty.quantities import check_forms

LTPP_SLOPE = -0.021  # of log₁₀ E, per °C
REFERENCE = 20.0  # °C
STIFFEST = 25_000 * factor("MPa", "psi")
_NODES = 4  # temperatures that stand for many, to about 1e-4 of a sum
_COLDEST = -8.0  # °C; below this the cap on stiffness puts a corner in the sum


class Season(NamedTuple):
    share: float  # of the year's traffic
    temperature: float | None  # °C, of the asphalt or of the air
    factors: tuple[tuple[str, float], ...]  # by layer

    def factor_of(self, course: Course) -> float:
        """Cracked asphalt has one modulus all year."""
        name = "overlay" if course.is_overlay else course.name
        return 1.0 if course.kind == "cracked" else dict(self.factors).get(name, 1.0)


def usual_slope(degrees: str) -> float:
    return LTPP_SLOPE / (1 if degrees == "°C" else 1.8)


@dataclass(frozen=True)
class Seasons:
    """A year's seasons, as lists of one length. A season's share of the loads is its months times its traffic.

    Args:
        temperature: The asphalt's, in °C or °F.
        air_temperature: In its place, each month's mean air temperature.
        months: Each season's length; by default they are equal.
        traffic: Each one's traffic in a month, relative to the others; by default they are equal.
        factors: What multiplies a modulus in each season, by a layer's name, or "overlay" for every overlay.

    Examples:
        >>> thaw = Seasons(temperature=[2, 10, 24], months=[4, 2, 6], factors={"subgrade": [1.8, 0.65, 1]})
        >>> [round(season.share, 2) for season in thaw.each("si")]
        [0.33, 0.17, 0.5]
    """

    temperature: Sequence[float] | None = None
    air_temperature: Sequence[float] | None = None
    months: Sequence[float] | None = None
    traffic: Sequence[float] | None = None
    factors: Mapping[str, Sequence[float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_forms(self, "seasons.")
        if self.temperature is not None and self.air_temperature is not None:
            raise InputError("seasons needs one of temperature (the asphalt's) and air_temperature, and not both.")
        for key, values in (lists := self.lists()).items():
            if np.ndim(values) != 1 or not 1 <= len(values) <= MOST_SEASONS or not np.isfinite(values).all():
                raise InputError(f"seasons.{key} must be a list of 1 to {MOST_SEASONS} numbers.")
            if len(values) != len(lists[first := next(iter(lists))]):
                raise InputError(
                    f"seasons.{key} lists {len(values)} seasons, but seasons.{first} lists {len(lists[first])}."
                )
            if key.startswith("factors.") and min(values) <= 0:
                raise InputError(f"seasons.{key} must be positive, not {min(values):g}.")
            if key in ("months", "traffic") and min(values) < 0:
                raise InputError(f"seasons.{key} must be 0 or more, not {min(values):g}.")
        if not self._weights.sum():
            raise InputError("seasons.months and seasons.traffic leave no season with any traffic.")

    def lists(self) -> dict[str, Sequence[float]]:
        """All that is given, by its path below `seasons`."""
        plain = {key: values for key, values in vars(self).items() if key != "factors" and values is not None}
        return plain | {f"factors.{name}": values for name, values in self.factors.items()}

    @property
    def _weights(self) -> Array:
        count = max(map(len, self.lists().values()), default=1)
        return np.prod([np.ones(count) if x is None else np.asarray(x) for x in (self.months, self.traffic)], axis=0)

    def each(self, units: str) -> list[Season]:
        given = self.air_temperature if self.temperature is None else self.temperature
        return [
            Season(
                float(share),
                None if given is None else temperature_in(float(given[i]), SYSTEMS[units]["temperature"], "°C"),
                tuple((name, float(values[i])) for name, values in self.factors.items()),
            )
            for i, share in enumerate(self._weights / self._weights.sum())
        ]


@functools.lru_cache(maxsize=64)
def fewest(seasons: tuple[Season, ...], smooth: bool) -> list[Season]:
    """Seasons that do the same damage: equal ones as one, and where the damage is `smooth`, a Gauss rule for many."""
    groups: dict[Any, dict[Any, float]] = defaultdict(lambda: defaultdict(float))
    for share, temperature, factors in (season for season in seasons if season.share):
        groups[factors, smooth and temperature is not None and temperature > _COLDEST][temperature] += share
    merged = []
    for (factors, may_merge), shares in groups.items():
        temperatures, weights = np.array(list(shares)), np.array(list(shares.values()))
        if may_merge:
            temperatures, weights = gauss_rule(temperatures, weights, _NODES)
        merged += [
            Season(share, one, factors) for one, share in zip(temperatures.tolist(), weights.tolist(), strict=True)
        ]
    return merged


def asphalt_temperature(air: Array, asphalt_inches: Array) -> Array:
    """In °C, a third of the way down, from a month's mean air temperature (Witczak, 1972)."""
    inverse = 1 / (asphalt_inches / 3 + 4)
    return temperature_in(temperature_in(air, "°C", "°F") * (1 + inverse) - 34 * inverse + 6, "°F", "°C")
