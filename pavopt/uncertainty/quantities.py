"""The forms that a quantity can take: fixed, random, chosen, or random about a chosen mean."""

import dataclasses
import functools
import math
import typing
from dataclasses import dataclass
from typing import Any

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, one_of
from pavopt.uncertainty import Distribution

_SLACK = 1e-9  # in steps


@dataclass(frozen=True)
class Choice:
    """A value for the optimiser to choose, in the unit of whatever it stands for.

    Args:
        min: The least.
        max: The greatest.
        step: If given, the value is one of min, min + step, and so on.

    Examples:
        >>> Choice(40, 152, step=5).last
        150.0
    """

    min: float
    max: float
    step: float | None = None

    def __post_init__(self) -> None:
        if not -math.inf < self.min <= self.max < math.inf:
            raise InputError(f"A range needs min ≤ max, not {self.min:g} and {self.max:g}.")
        if self.step is not None and not (self.max - self.min) * 1e-9 < self.step < math.inf:
            raise InputError(f"A range's step must be positive and give at most 1e9 values, not {self.step:g}.")

    def snap(self, x: Array | float, direction: int = 0) -> Array:
        """`x` on the grid of steps: the nearest value, or the next one up (1) or down (-1)."""
        if not self.step:
            return np.asarray(x, dtype=float)
        steps = (np.asarray(x) - self.min) / self.step
        whole = np.rint(steps) if not direction else direction * np.ceil(direction * steps - _SLACK)
        return (self.min + self.step * whole).round(12)

    @property
    def last(self) -> float:
        return float(self.snap(self.max, -1))


class CertainMean(Choice):
    """A chosen mean with no scatter. It keeps the path of a mean, so that a sweep's cv can start at 0."""


@dataclass(frozen=True)
class ChosenMean:
    """A random value whose mean the optimiser chooses.

    Args:
        mean: Its range.
        cv: The standard deviation over the mean, which stays as the mean changes. Give this or `std`.
        std: The standard deviation, in the value's unit.
        dist: "lognormal", "normal", "weibull" or "gumbel".

    Examples:
        >>> ChosenMean(Choice(40, 150), cv=0.1).at(60).std
        6.0
    """

    mean: Choice
    cv: float | None = None
    std: float | None = None
    dist: str = "lognormal"

    def __post_init__(self) -> None:
        one_of("dist", self.dist, Distribution.FAMILIES)
        if self.cv is not None and self.mean.min <= 0:
            raise InputError(f"With a cv, a chosen mean must be positive, but its min is {self.mean.min:g}.")
        self.at(self.mean.min)

    def at(self, mean: float) -> Distribution:
        """The distribution once the mean is chosen."""
        return Distribution.of_family(self.dist, mean, self.std, self.cv)


Quantity = float | Distribution | Choice | ChosenMean


def _kinds_in(annotation: Any) -> set[Any]:
    return {annotation}.union(*map(_kinds_in, typing.get_args(annotation)))


@functools.cache
def _fixed_fields(holder: Any) -> set[str]:
    """Those of pavopt's own classes that are not declared as quantities, nor as lists or tables of them."""
    own = next(one for one in holder.__mro__ if one.__module__.startswith("pavopt."))
    declared = {field.name: _kinds_in(field.type) for field in dataclasses.fields(own)}
    return {name for name, kinds in declared.items() if not kinds & {Distribution, Any}}


def check_not_scipy(value: Any, path: str) -> None:
    if type(value).__module__.startswith("scipy.stats"):
        raise InputError(
            f"{path} is a distribution of SciPy's. A life cycle takes those of pavopt.uncertainty, such as "
            "lognormal(mean, std)."
        )


def check_forms(holder: Any, above: str) -> None:
    """Refuse a distribution in a dataclass's field that takes none, and SciPy's in any. `above` opens the paths."""
    for field in dataclasses.fields(holder):
        given = getattr(holder, field.name)
        values = given.values() if isinstance(given, dict) else given if isinstance(given, list | tuple) else [given]
        for value in values:
            if value is None or isinstance(value, float | int | str):
                continue
            check_not_scipy(value, above + field.name)
            if isinstance(value, Distribution | ChosenMean) and field.name in _fixed_fields(holder.__class__):
                raise InputError(f"{above}{field.name} cannot be random. Give a number in place of the distribution.")


def choice_of(quantity: Quantity) -> Choice | None:
    if isinstance(quantity, ChosenMean):
        return quantity.mean
    return quantity if isinstance(quantity, Choice) else None


def mean_range(quantity: Quantity) -> tuple[float, float]:
    """The least and the greatest that its mean can be."""
    if isinstance(quantity, Choice | ChosenMean):
        choice = quantity if isinstance(quantity, Choice) else quantity.mean
        return choice.min, choice.last
    mean = quantity.mean if isinstance(quantity, Distribution) else float(quantity)
    return mean, mean


def settled(quantity: Quantity, chosen: float) -> float | Distribution:
    """`quantity` once its choice, if it has one, is made."""
    if isinstance(quantity, ChosenMean):
        return quantity.at(chosen)
    return chosen if isinstance(quantity, Choice) else quantity
