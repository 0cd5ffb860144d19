"""A flexible pavement's layers, as the user lists them."""

import dataclasses
import itertools
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from pavopt._core.errors import InputError, brief
from pavopt._core.units import factor, to_core
from pavopt.models.contract import POSITIVE, Input
from pavopt.uncertainty.prices import Price, take_prices
from pavopt.uncertainty.quantities import Quantity, check_forms, mean_range

_ROCK = 999.999 * factor("MPa", "psi")  # 1,000 MPa, in either system's rounding


@dataclass(frozen=True)
class Layer:
    """One layer of a flexible pavement. Lengths are in mm or inches, and moduli in MPa or psi.

    Args:
        name: What paths and reports call it.
        modulus: Elastic or resilient. With seasons, asphalt's is at the reference temperature.
        poisson: Poisson's ratio.
        thickness: None for the last layer. A fixed 0 leaves the layer out.
        asphalt: Whether it is asphalt.
        bonded: False for a frictionless interface with the layer below.
        unit_cost: Of building one mm or inch. It may be random.
        unit_carbon: Likewise, in any unit of carbon.
        subgrade: Rutting is checked on this layer and on each below it. If none is marked, that is the layer
            named "subgrade", or else the last that is not rock (1,000 MPa or more).
        air_voids: Of an asphalt mix, in %. This and the rest are for the incremental model only.
        binder_volume: The mix's effective binder, in % by volume.
        damage: Its Miner's sum at year 0, where 1 is failure.
        cracked: Whether the asphalt is cracked through.
        rupture_modulus: Flexural strength, which makes it a cemented layer.

    Examples:
        >>> Layer("clay", modulus=30, poisson=0.45, thickness=500, subgrade=True).subgrade
        True
    """

    name: str
    modulus: Quantity
    poisson: Quantity | None = None
    thickness: Quantity | None = None
    asphalt: bool = False
    bonded: bool = True
    unit_cost: Price = 0.0
    _: KW_ONLY
    unit_carbon: float = 0.0
    air_voids: Quantity | None = None
    binder_volume: Quantity | None = None
    damage: Quantity | None = None
    cracked: bool = False
    rupture_modulus: Quantity | None = None
    subgrade: bool = False

    def __post_init__(self) -> None:
        take_prices(self, f"pavement.layers.{self.name}.", "unit_cost")
        check_forms(self, "A layer's ")


def subgrade_of(layers: Sequence[Layer], units: str) -> int:
    """The index of the layer where the soil begins."""
    marked = [i for i, layer in enumerate(layers) if layer.subgrade]
    named = [i for i, layer in enumerate(layers) if layer.name.strip().casefold() == "subgrade"]
    soil = [
        i
        for i, layer in enumerate(layers)
        if not (layer.asphalt or layer.rupture_modulus or layer.thickness == 0)
        and mean_range(layer.modulus)[0] * to_core("stress", units) < _ROCK
    ]
    return (marked or named or soil[-1:] or [len(layers) - 1])[0]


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
    if not any(layer.asphalt and layer.thickness != 0 for layer in layers):
        raise InputError(
            "pavement.layers: no layer is asphalt. Add `asphalt = true` to each one that is, and give it a thickness."
        )
    if len(marked := [layer.name for layer in layers if layer.subgrade]) > 1:
        raise InputError(f"pavement.layers: {marked[0]} and {marked[1]} both have subgrade = true. Mark the upper one.")
    for layer in layers:
        for key in ("unit_cost", "unit_carbon"):
            if layer.thickness is None and getattr(layer, key):
                raise InputError(f"pavement.layers.{layer.name}.{key} is per unit of thickness, and it has none.")
        if layer.subgrade and (layer.asphalt or layer.rupture_modulus is not None):
            raise InputError(f"pavement.layers.{layer.name}.subgrade is for soil, not asphalt or a cemented layer.")


def check_structure(layers: Sequence[Layer]) -> None:
    """Refuse layers that the elastic solver cannot take."""
    check_layers(layers)
    *upper, subgrade = layers
    if subgrade.thickness is not None or subgrade.asphalt:
        raise InputError(
            f"pavement.layers.{subgrade.name} is last, so it is the subgrade or the ground below it, which has no "
            "thickness and is not asphalt. List the layers from the top down, and end with the subgrade."
        )
    for key, members in (("thickness", upper), ("poisson", layers)):
        if lacking := [layer.name for layer in members if getattr(layer, key) is None]:
            raise InputError(f"pavement.layers.{lacking[0]}.{key} is missing.")


def refuse_damage_keys(layers: Sequence[Layer]) -> None:
    for layer, key in itertools.product(layers, ("air_voids", "binder_volume", "damage", "cracked", "rupture_modulus")):
        if getattr(layer, key) not in (None, False):
            raise InputError(f"pavement.layers.{layer.name}.{key} is for the incremental model only.")


def layer_inputs(layers: Sequence[Layer]) -> dict[str, Input]:
    inputs = {}
    for layer in layers:
        forms = {
            "thickness": Input(
                0,
                "length",
                low=0 if layer.thickness == 0 else POSITIVE,
                unit_cost=layer.unit_cost,
                unit_carbon=layer.unit_carbon,
            ),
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


def layer_facts(layers: Sequence[Layer]) -> dict[str, Any]:
    return {
        f"pavement.layers.{layer.name}.{key}": getattr(layer, key)
        for layer in layers
        for key in ("asphalt", "cracked", "subgrade")
        if key == "asphalt" or getattr(layer, key)
    }
