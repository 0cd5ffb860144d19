"""Design reliability by the MEPDG's rule: predicted distress plus z standard errors (NCHRP 1-37A, Appendix BB).

Functions take numbers or arrays, in the appendix's `UNITS`.

Examples:
    >>> error = standard_error("cracking", 10)
    >>> round(float(at_reliability("cracking", 10, error, 0.9)), 1)
    23.2
"""

import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, one_of
from pavopt._core.stored import Stored

__all__ = ["UNITS", "ErrorCurve", "at_reliability", "reliability", "standard_error", "total_rutting"]

UNITS = {
    "cracking": "%",
    "faulting": "in",
    "punchouts": "1/mi",
    "bottom_up_cracking": "%",
    "top_down_cracking": "ft/mi",
    "thermal_cracking": "ft/500ft",
    "asphalt_rutting": "in",
    "base_rutting": "in",
    "subgrade_rutting": "in",
    "total_rutting": "in",
    "spalling": "%",
    "iri": "m/km",
}
"""The unit of each distress, by its name."""
CAPS = {"cracking": 100.0, "bottom_up_cracking": 100.0, "spalling": 100.0, "thermal_cracking": 200.0}
FORMS = {"linear": 2, "quadratic": 3, "power": 2, "saturating": 4, "sigmoid": 4}  # with their counts of coefficients


def evaluate_form(form: str, c: ArrayLike, x: Array) -> Array:
    c = np.asarray(c)
    with np.errstate(divide="ignore", over="ignore"):
        if form == "power":
            return c[0] * x ** c[1]
        if form == "saturating":
            return np.sqrt(np.maximum(c[0] * -np.expm1(-np.polyval(c[:0:-1], x)), 0))
        if form == "sigmoid":
            return c[0] + c[1] / (1 + np.exp(c[2] - c[3] * np.log10(x)))
    return np.polyval(c[::-1], x)


@dataclass(frozen=True)
class ErrorCurve(Stored):
    """A standard error as a function of the predicted mean x, with coefficients a, b, c and d.

    linear: a + bx; quadratic: a + bx + cx²; power: a·x^b; saturating: √(a·(1 − exp(−b − cx − dx²))); sigmoid: a + b/(1
    + exp(c − d·log₁₀ x)), where x is the predicted damage in %.

    Args:
        distress: Its name, such as "asphalt_rutting". The curve is in its unit.
        form: One of those five.
        coefficients: a, b, c and d, as many as the form has.
        fitted_range: The least and the greatest x that it was fitted to.
        statistics: Of the fit.
    """

    kind: ClassVar[str] = "distress-error"
    distress: str
    form: str
    coefficients: tuple[float, ...]
    fitted_range: tuple[float, float] | None = None
    statistics: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        one_of("distress", self.distress, UNITS)
        one_of("form", self.form, FORMS)
        if len(self.coefficients) != FORMS[self.form] or not np.isfinite(self.coefficients).all():
            raise InputError(f"A {self.form} curve needs {FORMS[self.form]} finite coefficients.")

    def __call__(self, x: ArrayLike) -> Array:
        x = np.asarray(x, dtype=float)
        error = evaluate_form(self.form, self.coefficients, x)
        if self.fitted_range:
            # A curve that falls beyond its data would promise a certainty that nobody measured.
            edge = evaluate_form(self.form, self.coefficients, np.minimum(x, self.fitted_range[1]))
            error = np.maximum(error, edge)
        if (wrong := x[~(error >= 0) | np.isinf(error)]).size:
            raise InputError(
                f"The {self.distress} error curve has no valid value at {wrong.flat[0]:g}. Fit another form."
            )
        return error


_THERMAL = {1: (10.619, 0.2474), 2: (14.468, 0.3371), 3: (29.197, 0.6803)}
NATIONAL: Mapping[str, ErrorCurve] = {
    name: ErrorCurve(name, form, coefficients)
    for name, form, coefficients in [
        ("cracking", "quadratic", (3.4276237, 0.7344222, -0.0050568)),
        ("faulting", "saturating", (0.002398, 0.07957, 12.81805, 317.88385)),
        ("punchouts", "power", (4.04, 0.3825)),
        ("bottom_up_cracking", "sigmoid", (0.5, 12, 1.308, 2.949)),
        ("top_down_cracking", "sigmoid", (200, 2300, 1.07, 2.165)),
        ("thermal_cracking", "linear", _THERMAL[3]),
        ("asphalt_rutting", "power", (0.1587, 0.4579)),
        ("base_rutting", "power", (0.1169, 0.5303)),  # printed as 0.6303, but its own table 15 fits 0.529
        ("subgrade_rutting", "power", (0.1724, 0.5516)),
        ("spalling", "linear", (6.8, 0)),
    ]
}


def checked(name: str, values: ArrayLike, most: float = np.inf) -> Array:
    x = np.asarray(values, dtype=float)
    if (wrong := x[~((x >= 0) & (x <= most) & np.isfinite(x))]).size:
        raise InputError(
            f"{name} = {wrong.flat[0]:g} must be {f'from 0 to {most:g}' if most < np.inf else '0 or more'}."
        )
    return x


def standard_error(
    distress: str, mean: ArrayLike, *, damage: ArrayLike | None = None, level: int = 3, curve: ErrorCurve | None = None
) -> Array:
    """The standard error of a predicted mean, in the same unit.

    Args:
        distress: Its name, such as "asphalt_rutting".
        mean: The predicted mean, in that distress's unit.
        damage: The predicted damage in %, which bottom-up and top-down cracking need.
        level: Of the thermal cracking analysis: 1, 2 or 3.
        curve: A local one, in place of the national one.
    """
    if level not in _THERMAL:
        raise InputError(f"level must be 1, 2 or 3, not {level}.")
    if curve is None:
        one_of("distress", distress, NATIONAL)
        curve = (
            ErrorCurve(distress, "linear", _THERMAL[level]) if distress == "thermal_cracking" else NATIONAL[distress]
        )
    x = checked(distress, mean, CAPS.get(distress, np.inf))
    if curve.form != "sigmoid":
        return curve(x)
    if damage is None:
        name = distress.replace("cracking", "damage")
        raise InputError(f"The standard error of {distress} depends on the predicted damage: give {name}, in %.")
    return curve(checked("damage", damage)) + np.zeros_like(x)


def summed(parts: Iterable[tuple[ArrayLike, ArrayLike]]) -> tuple[Array, Array]:
    """The mean and the standard error of a sum of independent distresses, from each one's."""
    means, errors = zip(*parts, strict=True)
    return functools.reduce(np.add, means), np.sqrt(sum(np.square(error) for error in errors))  # type: ignore[return-value]


def total_rutting(asphalt: ArrayLike, base: ArrayLike, subgrade: ArrayLike) -> tuple[Array, Array]:
    """The total's mean and standard error, the root sum of squares of the layers'.

    Args:
        asphalt: The asphalt's predicted rutting, in inches.
        base: The base's.
        subgrade: The subgrade's.
    """
    layers = {"asphalt_rutting": asphalt, "base_rutting": base, "subgrade_rutting": subgrade}
    return summed((mean, standard_error(name, mean)) for name, mean in layers.items())


def at_reliability(distress: str, mean: ArrayLike, error: ArrayLike, reliability: ArrayLike) -> Array:
    """The value that is not exceeded with this reliability, up to the distress's cap.

    Args:
        distress: Its name, such as "asphalt_rutting".
        mean: The predicted mean, in that distress's unit.
        error: Its standard error, in the same unit.
        reliability: As a fraction.
    """
    one_of("distress", distress, UNITS)
    share = np.asarray(reliability, dtype=float)
    if not ((share > 0) & (share < 1)).all():
        raise InputError(f"reliability must lie strictly between 0 and 1, such as 0.9, not {reliability!r}.")
    return np.clip(checked(distress, mean) + ndtri(share) * checked("error", error), 0, CAPS.get(distress, np.inf))


def reliability(mean: ArrayLike, error: ArrayLike, limit: ArrayLike) -> Array:
    """The probability that the distress stays within `limit`.

    Args:
        mean: The predicted distress, in any unit.
        error: Its standard error, in the same unit.
        limit: In that unit too.
    """
    room, spread = checked("limit", limit) - checked("mean", mean), checked("error", error)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(spread > 0, ndtr(room / spread), room >= 0)[()]
