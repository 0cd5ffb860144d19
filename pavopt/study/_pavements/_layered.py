"""What the tables of layered models share."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field, StrictBool, StrictStr

from pavopt import models
from pavopt._core.errors import InputError
from pavopt._core.units import SYSTEMS, factor, temperature_in, to_core
from pavopt.deflections.fitting import ROCK, Stratum
from pavopt.lifecycle import LifeCycle
from pavopt.lifecycle.stages import mean_stages
from pavopt.models import Stage
from pavopt.study._fields import MODULUS, POISSON, THICKNESS, Carbon, Cost, Settings, Table, make
from pavopt.study._pavements import Structure
from pavopt.study.values import Kind
from pavopt.uncertainty.quantities import mean_range

MOST_LAYERS = 50
_MICROSTRAIN = dict.fromkeys(["µε", "με", "ue", "microstrain", "microstrains"], 1e-6)
_STRAIN = Kind(low=1e-6, high=1e-3, suffixes=_MICROSTRAIN, hint='It is a strain: write 70e-6 or "70 microstrain".')


class Layer(Table):
    name: Annotated[StrictStr, "What paths and reports call the layer."]
    asphalt: Annotated[StrictBool, "Whether the layer is asphalt."] = False
    thickness: Annotated[Any, THICKNESS, "Thickness. The last layer has none, and 0 leaves a layer out."] = None
    modulus: Annotated[
        Any, MODULUS, "Elastic or resilient modulus. With seasons, asphalt's is at the reference temperature."
    ]
    poisson: Annotated[Any, POISSON, "Poisson's ratio."] = None
    bonded: Annotated[StrictBool, "False for a frictionless interface with the layer below."] = True
    unit_cost: Annotated[Cost, "Cost of building one unit of thickness."] = 0.0
    unit_carbon: Annotated[Carbon, "Carbon of building one unit of thickness, in any unit."] = None
    subgrade: Annotated[
        StrictBool | None,
        "Rutting is checked on this layer and on each below. By default the one named so, or the last under 1,000 MPa.",
    ] = None


class Decay(Table):
    scale: Annotated[
        Any, Kind(high=1), "λ in factor·exp(−λ·ESALs^τ), the share of its modulus that overlaid asphalt keeps."
    ] = models.ModulusDecay.scale
    shape: Annotated[Any, Kind(low=0.01, high=2), "τ in that decay of the modulus."] = models.ModulusDecay.shape
    factor: Annotated[Any, Kind(low=0.01, high=3, fraction=True), "The factor in that decay of the modulus."] = (
        models.ModulusDecay.factor
    )


class FatigueLaw(Table):
    name: Annotated[StrictStr | None, "A published law to start from. The other keys replace its own."] = None
    k1: Annotated[Any, Kind(), "k1 in the fatigue life k1·ε^−k2·E^−k3."] = models.Fatigue.k1
    k2: Annotated[Any, Kind(low=1, high=10), "k2 in the fatigue life: the power of the tensile strain."] = (
        models.Fatigue.k2
    )
    k3: Annotated[Any, Kind(high=5), "k3 in the fatigue life: the power of the modulus."] = models.Fatigue.k3
    modulus_unit: Annotated[
        StrictStr | None, 'The unit of E that the constants are for, such as "MPa". By default psi, in either system.'
    ] = None
    endurance_limit: Annotated[Any, _STRAIN, 'A tensile strain below this does no damage, as in 70e-6 or "70 µε".'] = (
        None
    )


class RuttingLaw(Table):
    name: Annotated[StrictStr | None, "A published law to start from. The other keys replace its own."] = None
    k4: Annotated[Any, Kind(), "k4 in the rutting life k4·ε^−k5."] = models.Rutting.k4
    k5: Annotated[Any, Kind(low=1, high=15), "k5 in the rutting life: the power of the compressive strain."] = (
        models.Rutting.k5
    )


Layers = Annotated[list[Layer], Field(min_length=1, max_length=MOST_LAYERS), "The layers, from the top down."]
SoilOverRock = Annotated[
    Any,
    Kind("length", 2, 4000, random=False, chosen=False),
    "The last layer's thickness, where it lies on bedrock of 7,000 MPa. `fit moduli --bedrock` sets it.",
]
_BEDROCK = "bedrock"
FATIGUE = "The asphalt's fatigue law."
RUTTING = "The subgrade's rutting law."


def is_upside_down(layers: list[Settings]) -> bool:
    """Only the first has no thickness, so it can only be the subgrade."""
    return len(layers) > 1 and "thickness" not in layers[0] and all("thickness" in layer for layer in layers[1:])


def layers_of(settings: Settings) -> tuple[models.Layer, ...]:
    pavement = settings["pavement"]
    layers = pavement["layers"][:: -1 if is_upside_down(pavement["layers"]) else 1]
    if soil := pavement.get("soil_over_rock"):
        rock = {
            "name": _BEDROCK,
            "modulus": ROCK[0] * factor("MPa", SYSTEMS[settings["units"]]["stress"]),
            "poisson": ROCK[1],
        }
        if "thickness" in layers[-1] or layers[-1]["name"].casefold() in ("rock", _BEDROCK):
            raise InputError("pavement.soil_over_rock is for a last layer of soil, with no thickness of its own.")
        layers = [*layers[:-1], layers[-1] | {"thickness": soil}, rock]
    return tuple(make(models.Layer, layer) for layer in layers)


def wheel_of(settings: Settings) -> models.Wheel:
    if "load" not in settings:
        raise InputError("load is missing: give the wheel's pressure, and its radius or force.")
    return make(models.Wheel, settings["load"])


_STIFFEST_SOIL, _STIFFEST_LAYER, _STIFFEST_ROCK = 100_000, 2_850_000, 10_000_000  # psi
_SOFTEST_ASPHALT, _SOFTEST_SOIL = 20_000, 1500  # psi


def _is_rock(name: str) -> bool:
    return "rock" in name.casefold()


def layer_advice(settings: Settings, life: LifeCycle, layers: Sequence[models.Layer]) -> Iterator[str]:
    stress, length = (to_core(dimension, life.units) for dimension in ("stress", "length"))
    layers = [layer for layer in layers if layer.thickness != 0]
    moduli = [stress * mean_range(layer.modulus)[0] for layer in layers]
    is_paved = layers[0].asphalt and moduli[0] >= _SOFTEST_ASPHALT
    on_rock = is_paved and len(layers) > 2 and moduli[-2] < _STIFFEST_SOIL < moduli[-1] < _STIFFEST_ROCK
    inverted = moduli[-1] > moduli[0] and not on_rock
    if is_upside_down(settings["pavement"]["layers"]):
        yield "pavement.layers are listed bottom first, and were read in reverse. List them from the top down."
    elif inverted or not any(layer.asphalt for layer in layers[:2]):
        yield "pavement.layers may be listed bottom first: the top is not stiff asphalt. Check their order and units."
    for layer, modulus in zip(layers, moduli, strict=True):
        path, unit = f"pavement.layers.{layer.name}", SYSTEMS[life.units]
        if layer.asphalt and modulus < _SOFTEST_ASPHALT and not (inverted and moduli[-1] > 5 * _SOFTEST_ASPHALT):
            number = f"{modulus / stress:g}"
            others = " or ".join(
                f'"{number} {other}"' for other in (("ksi", "MPa") if life.units == "us" else ("GPa",))
            )
            raise InputError(
                f"{path}.modulus = {number} is too soft for asphalt, which needs at least "
                f"{_SOFTEST_ASPHALT / stress:,.0f} {unit['stress']}. If it is in another unit, say which: {others}."
            )
        if modulus < _SOFTEST_SOIL:
            yield f"{path}.modulus is {modulus / stress:g} {unit['stress']}, which is very soft. Check its unit."
        if modulus > (_STIFFEST_SOIL if layer.thickness is None else _STIFFEST_LAYER) and not (
            (inverted and layer.asphalt) or (on_rock and layer.thickness is None and _is_rock(layer.name))
        ):
            kind = "a subgrade, unless it is rock" if layer.thickness is None else "anything but concrete"
            yield (
                f"{path}.modulus is {modulus / stress:,.0f} {unit['stress']}, which is too stiff for {kind}. "
                "Check its unit."
            )
        if layer.thickness is not None and not (on_rock and layer is layers[-2]):
            thickness = mean_range(layer.thickness)[1]
            if not 0.45 <= thickness * length <= (30 if layer.asphalt else 100):
                yield f"{path}.thickness is {thickness:g} {unit['length']}, which is unusual. Check its unit."


def try_at_means(life: LifeCycle) -> None:
    """Raise what only running the model shows, such as a fit that needs a variable which the layers do not give."""
    for means in mean_stages(life):
        with np.errstate(all="ignore"):
            life.road.log_capacity(means)


def law_advice(settings: Settings) -> Iterator[str]:
    law = settings["pavement"]["fatigue"]
    is_own = any(law[key] != getattr(models.Fatigue, key) for key in ("k1", "k3")) and law["k3"]
    if settings["units"] == "si" and is_own and "modulus_unit" not in law:
        yield (
            "pavement.fatigue has constants of its own, which are read for E in psi, even in an SI study. "
            'If they are for MPa, add modulus_unit = "MPa"; otherwise say modulus_unit = "psi".'
        )


def structure_of(settings: Settings, means: Stage) -> Structure:
    layers = layers_of(settings)

    def mean(layer: models.Layer, key: str, unit: float = 1.0) -> Any:
        return unit * means[path].item() if (path := f"pavement.layers.{layer.name}.{key}") in means.values else None

    strata = [
        Stratum(
            layer.name,
            mean(layer, "thickness", 25.4),
            mean(layer, "modulus", factor("psi", "MPa")),
            mean(layer, "poisson"),
            layer.bonded,
            layer.asphalt,
        )
        for layer in layers
        if layer.thickness != 0
    ]
    if "soil_over_rock" in settings["pavement"]:  # the fit has rock of its own
        strata[-2:] = [strata[-2]._replace(thickness=None)]
    (reference, slope), unit = models.Incremental.USUAL_TEMPERATURE_LAW, SYSTEMS[means.units]["temperature"]
    if "pavement.reference_temperature" in means.values:
        reference = temperature_in(means["pavement.reference_temperature"].item(), unit, "°C")
    if "pavement.temperature_slope" in means.values:
        slope = means["pavement.temperature_slope"].item() * (1 if unit == "°C" else 1.8)
    return Structure(strata, reference, slope)
