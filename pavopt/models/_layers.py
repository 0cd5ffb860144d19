"""A flexible pavement's layers, and how overlays stack on them and asphalt decays."""

import dataclasses
import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief, suggest
from pavopt._core.units import SYSTEMS, factor
from pavopt.models.contract import Input, Stage
from pavopt.surrogates import FragilityCurve, Surface
from pavopt.uncertainty.quantities import Quantity


@dataclass(frozen=True)
class Layer:
    """One layer; the last, the subgrade, has no thickness. `bonded` is for the interface below it.

    The incremental model also takes a mix's `air_voids` and `binder_volume` in %, the Miner's sum
    (`damage`) at year 0, whether asphalt is `cracked`, and a cemented layer's `rupture_modulus`.
    """

    name: str
    modulus: Quantity
    poisson: Quantity | None = None
    thickness: Quantity | None = None
    asphalt: bool = False
    bonded: bool = True
    unit_cost: float = 0.0
    _: KW_ONLY
    air_voids: Quantity | None = None
    binder_volume: Quantity | None = None
    damage: Quantity | None = None
    cracked: bool = False
    rupture_modulus: Quantity | None = None


@dataclass(frozen=True)
class ModulusDecay:
    """At an overlay, older asphalt keeps factor·exp(−scale·ESALs^shape) of its modulus. Defaults: Chou and Le."""

    scale: Quantity = 0.0024
    shape: Quantity = 0.4674
    factor: Quantity = 1.0

    def inputs(self) -> dict[str, Input]:
        inputs = {"scale": Input(self.scale, low=0), "shape": Input(self.shape, high=2), "factor": Input(self.factor)}
        return {f"pavement.modulus_decay.{key}": spec for key, spec in inputs.items()}


class Course(NamedTuple):
    """A layer or an overlay during one period."""

    name: str
    thickness: Array | None
    modulus: Array
    poisson: Array | None
    asphalt: bool
    bonded: bool


def check_names(names: Iterable[str]) -> None:
    seen: list[str] = []
    for name in names:
        # A name that goes on from another with a dot would make their paths ambiguous.
        clash = any(f"{a}.".startswith(f"{b}.") for other in seen for a, b in ((name, other), (other, name)))
        if clash or not all(part.strip() for part in name.split(".")):
            raise InputError(
                f"pavement.layers: the name {brief(name)} must be unique, not empty, and not start or end with a dot."
            )
        seen.append(name)


def check_layers(layers: Sequence[Layer]) -> None:
    check_names(layer.name for layer in layers)
    if not any(layer.asphalt for layer in layers):
        raise InputError("pavement.layers: no layer is asphalt. Add `asphalt = true` to each one that is.")
    for layer in layers:
        if layer.thickness is None and layer.unit_cost:
            raise InputError(f"pavement.layers.{layer.name}.unit_cost is per unit of thickness, and it has none.")


def refuse_damage_keys(layers: Sequence[Layer]) -> None:
    for layer, key in itertools.product(layers, ("air_voids", "binder_volume", "damage", "cracked", "rupture_modulus")):
        if getattr(layer, key) not in (None, False):
            raise InputError(f"pavement.layers.{layer.name}.{key} is for the incremental model only.")


def layer_inputs(layers: Sequence[Layer]) -> dict[str, Input]:
    inputs = {}
    for layer in layers:
        forms = {
            "thickness": Input(0, "length", unit_cost=layer.unit_cost),
            "modulus": Input(0, "stress"),
            "poisson": Input(0, low=0, high=0.5),
            "air_voids": Input(0, high=100),
            "binder_volume": Input(0, high=100),
            "damage": Input(0, low=0),
            "rupture_modulus": Input(0, "stress"),
        }
        for key, form in forms.items():
            if (value := getattr(layer, key)) is not None:
                inputs[f"pavement.layers.{layer.name}.{key}"] = dataclasses.replace(form, value=value)
    return inputs


def courses(layers: Sequence[Layer], stage: Stage) -> list[Course]:
    """From the top down: the overlays, newest first, and then the layers."""
    scale, shape, share = (stage[f"pavement.modulus_decay.{key}"] for key in ("scale", "shape", "factor"))
    stack, since, kept = [], np.zeros(()), np.ones(())
    for period in reversed(range(len(stage.overlays))):
        overlay = stage.overlays[period]
        stack.append(
            Course("overlay", overlay["thickness"], overlay["modulus"] * kept, overlay.get("poisson"), True, True)
        )
        since = since + stage.esals(period)
        # The floor keeps the solver's moduli positive; the layer is rubble long before.
        kept = np.maximum(share * np.exp(-scale * since**shape), math.exp(-15))
    for layer in layers:
        path = f"pavement.layers.{layer.name}"
        modulus = stage[f"{path}.modulus"] * kept if layer.asphalt else stage[f"{path}.modulus"]
        thickness, poisson = stage.values.get(f"{path}.thickness"), stage.values.get(f"{path}.poisson")
        stack.append(Course(layer.name, thickness, modulus, poisson, layer.asphalt, layer.bonded))
    return stack


def _as_one(group: Sequence[Course]) -> Course:
    """Layers as one of the same total thickness and bending stiffness (Odemark)."""
    known = [(course.thickness, course.modulus) for course in group if course.thickness is not None]
    if len(known) < 2:
        return group[0]
    thickness = np.asarray(sum(h for h, _ in known))
    return group[0]._replace(thickness=thickness, modulus=(sum(h * np.cbrt(e) for h, e in known) / thickness) ** 3)


def features(layers: Sequence[Layer], stage: Stage) -> dict[str, Array]:
    """What a fitted model may depend on: `<part>_thickness` and `<part>_modulus`.

    The parts are `overlay` (the newest), `asphalt` (all older asphalt), `base` (the first other layer),
    `subgrade` (the last), and any further layer by its name.
    """
    stack = courses(layers, stage)
    parts = {"overlay": stack.pop(0)} if stage.overlays else {}
    parts["asphalt"] = _as_one([course for course in stack if course.asphalt])
    if others := [course for course in stack if not course.asphalt]:
        parts["base"] = others[0]
        for course in others[1:-1]:
            parts.setdefault(course.name, course)
        if len(others) > 1:
            parts["subgrade"] = others[-1]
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


def side_by_side(columns: Sequence[Array | None]) -> Array:
    return np.stack(np.broadcast_arrays(*(column for column in columns if column is not None)), axis=-1)


def check_structure(layers: Sequence[Layer]) -> None:
    """Refuse layers that the elastic solver cannot take."""
    check_layers(layers)
    *upper, subgrade = layers
    if subgrade.thickness is not None or subgrade.asphalt:
        raise InputError(
            f"pavement.layers.{subgrade.name} is last, so it is the subgrade, which has no thickness and is "
            "not asphalt. List the layers from the top down, and end with the subgrade."
        )
    for key, members in (("thickness", upper), ("poisson", layers)):
        if lacking := [layer.name for layer in members if getattr(layer, key) is None]:
            raise InputError(f"pavement.layers.{lacking[0]}.{key} is missing.")


def layer_facts(layers: Sequence[Layer]) -> dict[str, Any]:
    return {f"pavement.layers.{layer.name}.asphalt": layer.asphalt for layer in layers}
