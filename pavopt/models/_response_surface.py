"""A distress at one age, from a fitted surface (Aguiar-Moya and Prozzi, 2011)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, one_of, suggest
from pavopt.models.contract import Input, Model, Stage
from pavopt.surrogates import Surface
from pavopt.uncertainty import normal
from pavopt.uncertainty.prices import Price, take_prices
from pavopt.uncertainty.quantities import Quantity


@dataclass(frozen=True)
class ResponseSurface(Model):
    """A distress at one age, which has failed when a fitted surface plus its error reaches a limit.

    Args:
        surface: The fitted polynomial.
        variables: Each one's value, in the surface's own units.
        limit: In the unit of its response.
        unit_costs: Of one unit of each variable.
    """

    surface: Surface
    variables: Mapping[str, Quantity]
    limit: Quantity
    unit_costs: Mapping[str, Price] = field(default_factory=dict)

    assumptions: ClassVar = (
        "The road fails when the fitted response reaches its limit. The fit holds at one age, and within the "
        "runs that it was made from.",
    )
    has_time: ClassVar = False

    @property
    def has_own_error(self) -> bool:  # type: ignore[override]
        return self.surface.error_std > 0

    def __post_init__(self) -> None:
        take_prices(self, "pavement.", "unit_costs")
        for name in self.surface.variables:
            if name not in self.variables:
                raise InputError(
                    f"pavement.variables.{name} is missing, and the surface uses it. {suggest(name, self.variables)}"
                )
        for name in self.unit_costs:
            one_of("pavement.unit_costs", name, self.variables)

    @property
    def modes(self) -> tuple[str, ...]:
        return (self.surface.response,)

    def inputs(self) -> dict[str, Input]:
        error = normal(0, self.surface.error_std) if self.surface.error_std else 0.0
        return {
            f"pavement.variables.{name}": Input(value, low=-math.inf, unit_cost=self.unit_costs.get(name, 0))
            for name, value in self.variables.items()
        } | {"pavement.limit": Input(self.limit, low=-math.inf), "pavement.error": Input(error, low=-math.inf)}

    def _values(self, stage: Stage) -> dict[str, Array]:
        return {name: stage[f"pavement.variables.{name}"] for name in self.variables}

    def predicted(self, stage: Stage) -> Array:
        return self.surface.predict(self._values(stage), stage["pavement.error"])

    def log_capacity(self, stage: Stage) -> list[Array]:
        limit, predicted = stage["pavement.limit"], self.predicted(stage)
        if self.surface.logarithmic and (limit > 0).all():
            return [np.log(limit / predicted)]  # nearer to linear, for the analytic methods
        return [limit - predicted]

    def warnings(self, stage: Stage) -> list[str]:
        return [f"the surface is extrapolated: {note}" for note in self.surface.extrapolations(self._values(stage))]
