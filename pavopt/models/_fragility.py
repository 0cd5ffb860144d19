"""Life from fitted fragility curves (Deshpande, 2008, chapter 3)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt.models._construction import construction_warnings
from pavopt.models._deshpande import published
from pavopt.models._features import ModulusDecay, decayed, features_for
from pavopt.models._layers import (
    Layer,
    check_layers,
    layer_facts,
    layer_inputs,
    refuse_damage_keys,
)
from pavopt.models.contract import Input, Model, Stage
from pavopt.surrogates import Fragility, FragilityCurve
from pavopt.uncertainty import normal
from pavopt.uncertainty.quantities import Quantity, check_forms

_SCATTER = "pavement.fragility.scatter"


def _coefficient_paths(when: str, curve: FragilityCurve) -> list[str]:
    return [f"pavement.fragility.{when}.{term}" for term in [*curve.terms, "dispersion"]]


@dataclass(frozen=True)
class FragilityModel(Model):
    """Layers whose life is lognormal about a fitted polynomial.

    Args:
        layers: From the top down.
        fragility: The fitted curves; by default Deshpande's published ones.
        coefficient_uncertainty: Whether the fitted coefficients are random too, with their covariance.
        modulus_decay: How asphalt softens before it is overlaid.
    """

    layers: Sequence[Layer]
    fragility: Fragility = field(default_factory=published)
    coefficient_uncertainty: bool = False
    modulus_decay: ModulusDecay = ModulusDecay()

    has_own_error: ClassVar = True
    assumptions: ClassVar = (
        "Life follows fitted curves, which hold only for roads and loads like those that they were fitted to.",
        "An overlay wipes out all earlier damage.",
    )
    is_asphalt: ClassVar = True
    overlay_keys: ClassVar = ("thickness", "modulus")

    def __post_init__(self) -> None:
        check_forms(self, "pavement.")
        check_layers(self.layers)
        refuse_damage_keys(self.layers)
        if self.coefficient_uncertainty and any(curve.covariance is None for curve in self._curves().values()):
            raise InputError("pavement.coefficient_uncertainty needs a fragility that has a covariance.")

    @property
    def modes(self) -> tuple[str, ...]:
        return (self.fragility.mode,)

    def _curves(self) -> dict[str, FragilityCurve]:
        return {when: curve for when in ("before", "after") if (curve := getattr(self.fragility, when))}

    def _curve(self, stage: Stage) -> tuple[str, FragilityCurve]:
        when = "after" if stage.overlays else "before"
        if when not in self._curves():
            raise InputError(f"pavement.fragility has no curve for {when} an overlay. Fit one with such rows.")
        return when, self._curves()[when]

    def inputs(self) -> dict[str, Input]:
        paths = [_SCATTER]
        if self.coefficient_uncertainty:
            paths += [path for item in self._curves().items() for path in _coefficient_paths(*item)]
        standard: Quantity = normal(0, 1)
        return (
            layer_inputs(self.layers)
            | self.modulus_decay.inputs()
            | dict.fromkeys(paths, Input(standard, low=-math.inf))
        )

    def facts(self) -> dict[str, Any]:
        return layer_facts(self.layers)

    def log_capacity(self, stage: Stage) -> list[Array]:
        (when, curve), draws = self._curve(stage), None
        if self.coefficient_uncertainty:
            draws = np.array(np.broadcast_arrays(*(stage[path] for path in _coefficient_paths(when, curve))))
        return [curve.log_life(features_for(curve, self.layers, stage), stage[_SCATTER], draws)]

    def warnings(self, stage: Stage) -> list[str]:
        _, curve = self._curve(stage)
        values = features_for(curve, self.layers, stage)
        notes = [f"the fragility is extrapolated: {note}" for note in curve.extrapolations(values)]
        if stage.overlays and "overlay_thickness" in values:
            thicker = values | {"overlay_thickness": 1.01 * values["overlay_thickness"]}
            if np.mean(curve.log_life(thicker) < curve.log_life(values)) > 0.5:
                notes.append("the fragility gives a thicker overlay a shorter life here, which is not physical.")
        return [*notes, *construction_warnings(decayed(self.layers, stage.means), stage.means)]
