"""Miner's sums kept through seasons, overlays and milling."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, cast

from pydantic import Field, StrictBool

from pavopt._core.units import SYSTEMS, factor, temperature_in
from pavopt.lifecycle import LifeCycle
from pavopt.lifecycle.stages import mean_stages
from pavopt.models import Fatigue, Incremental, Rutting, Seasons, Stage
from pavopt.study._fields import AIR_VOIDS, BINDER, Law, Settings, make
from pavopt.study._pavements import Pavement, Structure
from pavopt.study._pavements._layered import (
    FATIGUE,
    MOST_LAYERS,
    RUTTING,
    FatigueLaw,
    Layer,
    RuttingLaw,
    SoilOverRock,
    law_advice,
    layer_advice,
    layers_of,
    structure_of,
    try_at_means,
    wheel_of,
)
from pavopt.study.values import Kind, Temperature, as_quantity
from pavopt.uncertainty.quantities import mean_range

_SLOPE = Kind(low=-0.1, high=0, chosen=False, hint="It is negative, as warm asphalt is softer.")


class WornLayer(Layer):
    air_voids: Annotated[
        Any, AIR_VOIDS, "The mix's air voids, in %. With `binder_volume`, it scales the fatigue life."
    ] = None
    binder_volume: Annotated[Any, BINDER, "The mix's effective binder, in % by volume."] = None
    damage: Annotated[
        Any,
        Kind(high=10, fraction=True, chosen=False),
        "The Miner's sum at year 0, of sound asphalt, a cemented layer or the subgrade. 1 is failure.",
    ] = None
    cracked: Annotated[
        StrictBool, "Cracked asphalt has failed until it is covered, and has one modulus in every season."
    ] = False
    rupture_modulus: Annotated[
        Any, Kind("stress", 20, 3000), "Flexural strength. It makes the layer a cemented one, with a sum of its own."
    ] = None


class IncrementalTable(Pavement):
    layers: Annotated[list[WornLayer], Field(min_length=1, max_length=MOST_LAYERS), "The layers, from the top down."]
    soil_over_rock: SoilOverRock = None
    fatigue: Annotated[Any, Law(FatigueLaw, Fatigue.PUBLISHED), FATIGUE] = Field(
        "asphalt-institute", validate_default=True
    )
    rutting: Annotated[Any, Law(RuttingLaw, Rutting.PUBLISHED), RUTTING] = Field(
        "asphalt-institute", validate_default=True
    )
    cracked_modulus: Annotated[
        Any, Kind("stress", 5000, 1e6), "The greatest modulus that cracked asphalt has. By default 700 MPa."
    ] = None
    reference_temperature: Annotated[
        Any, Temperature(-10, 50), "The temperature at which asphalt's moduli are given. By default 20 °C (68 °F)."
    ] = None
    temperature_slope: Annotated[
        Any,
        _SLOPE,
        "The change in log₁₀ of asphalt's modulus for each degree. By default −0.021 per °C, which is −0.0117 per °F.",
    ] = None

    other_tables: ClassVar = ("load", "seasons")

    @classmethod
    def build(cls, settings: Settings) -> Incremental:
        pavement = settings["pavement"]
        return make(
            Incremental,
            pavement,
            load=wheel_of(settings),
            layers=layers_of(settings),
            seasons=Seasons(**settings.get("seasons", {})),
            fatigue=make(Fatigue, pavement["fatigue"]),
            rutting=make(Rutting, pavement["rutting"]),
        )

    @classmethod
    def advice(cls, settings: Settings, life: LifeCycle) -> Iterator[str]:
        model = cast(Incremental, life.road)
        yield from layer_advice(settings, life, model.layers)
        yield from law_advice(settings)
        yield from _climate_advice(settings)
        yield from _irc_advice(settings, life, model)
        model.load.check_spacing(mean_stages(life)[0])
        if any(layer.damage is not None and (layer.cracked or not layer.asphalt) for layer in model.layers):
            try_at_means(life)

    @classmethod
    def response(cls, life: LifeCycle) -> list[dict[str, Any]]:
        return [cast(Incremental, life.road).response(means) for means in mean_stages(life)]

    @classmethod
    def structure(cls, settings: Settings, means: Stage) -> Structure:
        return structure_of(settings, means)


def _climate_advice(settings: Settings) -> Iterator[str]:
    seasons, unit = settings.get("seasons", {}), SYSTEMS[settings["units"]]["temperature"]
    for key, hottest in (("temperature", 55), ("air_temperature", 40)):
        warmest = temperature_in(max(seasons[key]), unit, "°C") if key in seasons else 20
        if not 5 <= warmest <= hottest:
            yield (
                f"seasons.{key} is at most {max(seasons[key]):g} {unit} all year, which is unusual. Bare "
                f"temperatures are in {unit} here."
            )
    slope = as_quantity(settings["pavement"].get("temperature_slope", 0.0))
    if unit == "°F" and mean_range(slope)[0] < -0.018:
        yield "pavement.temperature_slope is per °F in this study, and is steep for that. Divide a slope per °C by 1.8."
    if "months" in seasons and abs(sum(seasons["months"]) - 12) > 0.1:
        yield f"seasons.months add up to {sum(seasons['months']):g}, not 12, and are taken as shares of the year."


def _irc_advice(settings: Settings, life: LifeCycle, model: Incremental) -> Iterator[str]:
    fatigue, rutting = (settings["pavement"][key].get("name", "").startswith("irc") for key in ("fatigue", "rutting"))
    if (fatigue or rutting) and not life.is_certain:
        yield "IRC:37's constants already hold 80% or 90% reliability, so random inputs count the risk twice."
    mixes = [*(layer for layer in model.layers if layer.asphalt and not layer.cracked), *life.overlays][-1:]
    if fatigue and any(mix.air_voids is None for mix in mixes):  # type: ignore[attr-defined]
        yield "IRC:37's fatigue law needs the mix's air_voids and binder_volume. Without them, its factor C is 1."
    if (
        fatigue
        and "cemented" in model.modes
        and mean_stages(life)[0]["load.pressure"].item() < 0.79 * factor("MPa", "psi")
    ):
        yield "IRC:37 checks a cemented layer at a tyre pressure of 0.8 MPa. Run the study at that load.pressure too."


TABLE = IncrementalTable
