"""Prices, discount rates and years of payment that are known only as distributions.

None of them changes the road, so a search needs only their means. Each is therefore held as a number, its mean, which
remembers its distribution for when the present value is drawn.
"""

import math
from collections.abc import Mapping
from typing import Any, Self

from pavopt._core.errors import InputError
from pavopt._core.limits import MOST_EXCLUDED
from pavopt.uncertainty._distributions import Compiled, Distribution, triangular, uniform
from pavopt.uncertainty.quantities import check_not_scipy, choice_of

Price = Any  # a number; or a `Distribution`, which its holder turns into an `Uncertain`
_BOUNDS = {"uniform": ("low", "high"), "triangular": ("low", "mode", "high")}


class Uncertain(float):
    """A random input of the cost. In any sum it counts as its mean."""

    distribution: Distribution
    path: str

    def __new__(cls, distribution: Distribution, path: str) -> Self:
        number = super().__new__(cls, distribution.mean)
        number.distribution = distribution
        number.path = path
        return number

    def __reduce__(self) -> tuple[type, tuple[Distribution, str]]:
        return type(self), (self.distribution, self.path)

    @property
    def key(self) -> str:
        """Inputs with the same path and the same distribution are one draw, in one study or in several."""
        terms = (f"{name}={value:.10g}" for name, value in self.to_dict().items() if not isinstance(value, str))
        return " ".join([self.path, self.to_dict()["dist"], *terms])

    def to_dict(self) -> dict[str, Any]:
        """In a study's words. A distribution that a study cannot name keeps only its moments."""
        given = self.distribution
        if isinstance(given, Compiled) and given.family in _BOUNDS:
            bounds = zip(_BOUNDS[given.family], given.parameters, strict=False)
            return {"path": self.path, "dist": given.family, **dict(bounds)}
        family = given.family if isinstance(given, Compiled) else "other"
        return {"path": self.path, "dist": family, "mean": given.mean, "std": given.std}

    @classmethod
    def from_dict(cls, table: Mapping[str, Any]) -> Self:
        family = table["dist"]
        if family in _BOUNDS:
            make = uniform if family == "uniform" else triangular
            return cls(make(*(table[name] for name in _BOUNDS[family])), table["path"])
        return cls(Distribution.of_family(family, table["mean"], table["std"]), table["path"])


def as_number(value: Any, path: str, least: float = 0.0) -> Any:
    """A distribution as an `Uncertain`, and anything else as it is."""
    check_not_scipy(value, path)
    if choice_of(value):
        raise InputError(f"{path} cannot be chosen by the optimiser. Give one value, or vary it in a sweep.")
    if not isinstance(value, Distribution):
        return value
    if (share := value.share_outside(least, math.inf)) > MOST_EXCLUDED:
        raise InputError(
            f'{path} is below {least:g} in {share:.1%} of its draws, and the limit is 1%. Use dist = "lognormal" or a '
            "bounded one, or less scatter."
        )
    return Uncertain(value, path)


def take_prices(holder: Any, above: str, *keys: str) -> None:
    """For a frozen dataclass as it is made: those of its fields, or each value of one, pass through `as_number`."""
    for key in keys:
        given = getattr(holder, key)
        if isinstance(given, Mapping):
            given = {name: as_number(value, f"{above}{key}.{name}") for name, value in given.items()}
        object.__setattr__(holder, key, as_number(given, above + key))
