"""Layered elastic strains under the papers' rule: each period starts with no damage."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, cast

from pydantic import Field

from pavopt.lifecycle import LifeCycle
from pavopt.lifecycle.stages import mean_stages
from pavopt.models import Fatigue, Mechanistic, ModulusDecay, Rutting, Stage
from pavopt.study._fields import Fitted, Law, Settings, make
from pavopt.study._pavements import Pavement, Structure
from pavopt.study._pavements._layered import (
    FATIGUE,
    RUTTING,
    Decay,
    FatigueLaw,
    Layers,
    RuttingLaw,
    SoilOverRock,
    law_advice,
    layer_advice,
    layers_of,
    structure_of,
    try_at_means,
    wheel_of,
)
from pavopt.surrogates import Surface


class MechanisticTable(Pavement):
    layers: Layers
    modulus_decay: Decay = Field({}, validate_default=True)
    soil_over_rock: SoilOverRock = None
    fatigue: Annotated[Any, Law(FatigueLaw, {"asphalt-institute": {}}), FATIGUE] = Field(
        "asphalt-institute", validate_default=True
    )
    rutting: Annotated[Any, Law(RuttingLaw, {"asphalt-institute": {}}), RUTTING] = Field(
        "asphalt-institute", validate_default=True
    )
    strain_surfaces: Annotated[
        Annotated[list[Annotated[Any, Fitted(Surface)]], Field(max_length=4)] | None,
        "Files from `fit surface` that stand in for the solver.",
    ] = None

    other_tables: ClassVar = ("load",)

    @classmethod
    def build(cls, settings: Settings) -> Mechanistic:
        pavement = settings["pavement"]
        return Mechanistic(
            load=wheel_of(settings),
            layers=layers_of(settings),
            fatigue=make(Fatigue, pavement["fatigue"]),
            rutting=make(Rutting, pavement["rutting"]),
            modulus_decay=make(ModulusDecay, pavement["modulus_decay"]),
            strain_surfaces=tuple(map(Surface.from_dict, pavement.get("strain_surfaces", ()))),
        )

    @classmethod
    def solver(cls, life: LifeCycle) -> Mechanistic:
        return cast(Mechanistic, life.road)

    @classmethod
    def advice(cls, settings: Settings, life: LifeCycle) -> Iterator[str]:
        model = cls.solver(life)
        yield from layer_advice(settings, life, model.layers)
        yield from law_advice(settings)
        model.load.check_spacing(mean_stages(life)[0])
        if model.strain_surfaces:
            try_at_means(life)

    @classmethod
    def response(cls, life: LifeCycle) -> list[dict[str, Any]]:
        return [cls.solver(life).response(means) for means in mean_stages(life)]

    @classmethod
    def structure(cls, settings: Settings, means: Stage) -> Structure:
        return structure_of(settings, means)


TABLE = MechanisticTable
