"""The papers' view of an overlaid road: older asphalt decays, and fitted models see a few named parts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, suggest
from pavopt._core.units import SYSTEMS, factor
from pavopt.models._courses import Course, as_built, depth_of, new_overlay
from pavopt.models._layers import Layer
from pavopt.models.contract import Input, Stage
from pavopt.surrogates import FragilityCurve, Surface
from pavopt.uncertainty.quantities import Quantity, check_forms


@dataclass(frozen=True)
class ModulusDecay:
    """At an overlay, older asphalt keeps factor·exp(−scale·ESALs^shape) of its modulus. Defaults: Chou and Le's.

    Args:
        scale: λ, with no unit.
        shape: τ, the power of the ESALs since the asphalt was laid.
        factor: The share of its modulus that asphalt keeps with no traffic at all.
    """

    scale: Quantity = 0.0024
    shape: Quantity = 0.4674
    factor: Quantity = 1.0

    def __post_init__(self) -> None:
        check_forms(self, "pavement.modulus_decay.")

    def inputs(self) -> dict[str, Input]:
        inputs = {"scale": Input(self.scale, low=0), "shape": Input(self.shape, high=2), "factor": Input(self.factor)}
        return {f"pavement.modulus_decay.{key}": spec for key, spec in inputs.items()}


def decayed(layers: Sequence[Layer], stage: Stage) -> list[Course]:
    """From the top down: the overlays, newest first, and then the layers."""
    scale, shape, share = (stage[f"pavement.modulus_decay.{key}"] for key in ("scale", "shape", "factor"))
    stack, since, kept = [], np.zeros(()), np.ones(())
    for period in reversed(range(len(stage.overlays))):
        overlay = new_overlay(stage, period)
        stack.append(overlay._replace(modulus=overlay.modulus * kept))
        since = since + stage.esals(period)
        # The floor keeps the solver's moduli positive; the layer is rubble long before.
        kept = np.maximum(share * np.exp(-scale * since**shape), math.exp(-15))
    return stack + [
        one._replace(modulus=one.modulus * kept) if one.is_asphalt else one for one in as_built(layers, stage)
    ]


def _as_one(group: Sequence[Course]) -> Course:
    """Layers as one of the same total thickness and bending stiffness (Odemark)."""
    known = [course for course in group if course.thickness is not None]
    if len(known) < 2:
        return group[0]
    thickness, stiffness = depth_of(known), sum(course.thickness * np.cbrt(course.modulus) for course in known)
    return group[0]._replace(thickness=thickness, modulus=(stiffness / thickness) ** 3)


def features(layers: Sequence[Layer], stage: Stage) -> dict[str, Array]:
    """What a fitted model may depend on: `<part>_thickness` and `<part>_modulus`.

    The parts are `overlay` (the newest), `asphalt` (all older asphalt), `base` (the first other layer),
    `subgrade` (the further layer of that name, or else the last), and any further layer by its name.
    """
    stack = decayed(layers, stage)
    parts = {"overlay": stack.pop(0)} if stage.overlays else {}
    parts["asphalt"] = _as_one([course for course in stack if course.is_asphalt])
    if others := [course for course in stack if not course.is_asphalt]:
        parts["base"] = others[0]
        for course in others[1:]:
            parts.setdefault("subgrade" if course is others[-1] and "subgrade" not in parts else course.name, course)
    found = {
        f"{part}_{key}": getattr(course, key) for part, course in parts.items() for key in ("thickness", "modulus")
    }
    return {name: values for name, values in found.items() if values is not None}


def feature_unit(name: str, system: str) -> str:
    return SYSTEMS[system]["length" if name.endswith("thickness") else "stress"]


def features_for(fitted: Surface | FragilityCurve, layers: Sequence[Layer], stage: Stage) -> dict[str, Array]:
    """The features in the units that `fitted` records, or else the study's."""
    found = features(layers, stage)
    for name in fitted.variables:
        if name not in found:
            raise InputError(
                f"The fitted model needs {name}, which pavement.layers does not give. {suggest(name, found)}"
            )
    return {
        name: values * factor(feature_unit(name, "us"), fitted.units.get(name, feature_unit(name, stage.units)))
        for name, values in found.items()
        if name in fitted.variables or name in fitted.ranges
    }
