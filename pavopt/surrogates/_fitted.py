"""Fitted models, and the JSON files that hold them."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt._core.stored import Stored
from pavopt.surrogates._polynomial import evaluate, variables_of

_NOTABLE_SHARE = 0.1


@dataclass(frozen=True)
class _Polynomial:
    terms: dict[str, float]
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict, kw_only=True)
    units: dict[str, str] = field(default_factory=dict, kw_only=True)
    statistics: dict[str, Any] = field(default_factory=dict, kw_only=True)

    def __post_init__(self) -> None:
        if not self.terms or not np.isfinite(list(self.terms.values())).all():
            raise InputError("terms needs at least one term, each with a finite coefficient.")
        variables_of(self.terms)

    @property
    def variables(self) -> list[str]:
        """The variables that the terms use."""
        return variables_of(self.terms)

    def extrapolations(self, values: Mapping[str, ArrayLike]) -> list[str]:
        """A sentence for each variable that lies outside its fitted range in over a tenth of `values`."""
        notes = []
        for name, (low, high) in self.ranges.items():
            if name in values:
                x, slack = np.asarray(values[name]), 1e-6 * max(abs(low), abs(high))
                if (share := np.mean((x < low - slack) | (x > high + slack))) > _NOTABLE_SHARE:
                    span = f"{low:.6g} to {high:.6g} {self.units.get(name, '')}".strip()
                    notes.append(f"{name} is outside its fitted range, {span}, in {share:.0%} of the samples.")
        return notes


@dataclass(frozen=True)
class Surface(_Polynomial, Stored):
    """A polynomial in named variables, with a normal error.

    Args:
        terms: The coefficients by term, such as "1", "a^2" and "a*b".
        ranges: By variable: the least and the greatest value that it was fitted to.
        units: By variable.
        statistics: What the fit found, for its report.
        error_std: The error's standard deviation, in the response's unit.
        response: The name of what it predicts.
        logarithmic: Whether the polynomial and its error are of ln(response).

    Examples:
        >>> float(Surface({"1": 0.5, "a": 2.0, "a*b": -1.0}).predict({"a": 3, "b": 1}))
        3.5
    """

    kind: ClassVar[str] = "surface"
    error_std: float = 0.0
    response: str = "response"
    logarithmic: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 <= self.error_std < np.inf:
            raise InputError(f"error_std must be 0 or more, not {self.error_std}.")

    def predict(self, values: Mapping[str, ArrayLike], error: ArrayLike = 0.0) -> Array:
        """The response; `error` is added to the polynomial."""
        fitted = evaluate(self.terms, values) + np.asarray(error)
        return np.exp(fitted) if self.logarithmic else fitted


@dataclass(frozen=True)
class FragilityCurve(_Polynomial):
    """P[failed by n ESALs] = Φ((ln n − ψ)/dispersion), with ψ a polynomial.

    Args:
        terms: The coefficients by term, such as "1", "a^2" and "a*b".
        ranges: By variable: the least and the greatest value that it was fitted to.
        units: By variable.
        statistics: What the fit found, for its report.
        dispersion: The standard deviation of ln life.
        covariance: That of the terms' coefficients and then the dispersion.
    """

    dispersion: float
    covariance: list[list[float]] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.dispersion < np.inf:
            raise InputError(f"dispersion must be positive, not {self.dispersion}.")
        size = len(self.terms) + 1
        if self.covariance is not None and not (
            [len(row) for row in self.covariance] == [size] * size and (np.diag(self.covariance) > 0).all()
        ):
            raise InputError(f"covariance must be {size} by {size}, with a positive diagonal.")

    def probability(self, esals: ArrayLike, values: Mapping[str, ArrayLike]) -> Array:
        """The probability of having failed by `esals`."""
        with np.errstate(divide="ignore"):
            return ndtr((np.log(esals) - evaluate(self.terms, values)) / self.dispersion)

    def log_life(self, values: Mapping[str, ArrayLike], scatter: ArrayLike = 0.0, draws: Array | None = None) -> Array:
        """ψ + dispersion·scatter. Standard normal `draws` (terms + 1, ...) make the coefficients random too."""
        parameters = [np.asarray(mean) for mean in [*self.terms.values(), self.dispersion]]
        if draws is not None:
            errors = np.tensordot(self._covariance_root, draws, 1)
            parameters = [mean + error for mean, error in zip(parameters, errors, strict=True)]
        return evaluate(dict(zip(self.terms, parameters[:-1], strict=True)), values) + parameters[-1] * np.asarray(
            scatter
        )

    @functools.cached_property
    def _covariance_root(self) -> Array:
        """A matrix A with A·Aᵀ = covariance. Printed correlations are rounded, and may need this repair."""
        covariance = np.array(self.covariance)
        std = np.sqrt(np.diag(covariance))
        roots, vectors = np.linalg.eigh(covariance / np.outer(std, std))
        root = (vectors * np.sqrt(np.maximum(roots, 0))) @ vectors.T
        return std[:, None] * root / np.linalg.norm(root, axis=1, keepdims=True)


@dataclass(frozen=True)
class Fragility(Stored):
    """Fragility curves for one way to fail.

    Args:
        before: The curve before any overlay.
        after: The curve after one.
        mode: The name of that way to fail.
    """

    kind: ClassVar[str] = "fragility"
    before: FragilityCurve | None
    after: FragilityCurve | None = None
    mode: str = "fatigue"
