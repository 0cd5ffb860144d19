"""The AASHTO 1993 equation for flexible pavements."""

import math
from typing import Annotated, Any, ClassVar

from pydantic import Field, StrictStr

from pavopt._core.errors import InputError
from pavopt._core.units import factor
from pavopt.deflections.fitting import Stratum
from pavopt.lifecycle import LifeCycle
from pavopt.lifecycle.stages import mean_stages
from pavopt.models import AashtoFlexible, AashtoLayer, Incremental, Stage
from pavopt.study._fields import Carbon, Cost, Settings, Table, make
from pavopt.study._pavements import Structure
from pavopt.study._pavements._aashto import AashtoTable, Drainage
from pavopt.study._pavements._layered import MOST_LAYERS
from pavopt.study.values import Kind


class Term(Table):
    name: Annotated[StrictStr, "What paths and reports call the layer."]
    coefficient: Annotated[
        Any,
        Kind(low=0.02, high=1, hint="It is per inch, in either system of units."),
        "The layer coefficient, per inch in either system of units.",
    ]
    thickness: Annotated[Any, Kind("length", 0, 100), "Thickness."]
    drainage: Drainage = 1.0
    unit_cost: Annotated[Cost, "Cost of building one unit of thickness."] = 0.0
    unit_carbon: Annotated[Carbon, "Carbon of building one unit of thickness, in any unit."] = None


class FlexibleTable(AashtoTable):
    structural_number: Annotated[
        Any,
        Kind(low=0.1, high=20, hint="It is the Guide's number, in either system."),
        "The structural number, the same in both systems of units. Give this or `layers`.",
    ] = None
    effective_structural_number: Annotated[
        Any,
        Kind(low=0.1, high=20, random=False, chosen=False),
        "An existing road's measured structural number, which gives the share of its life that is left.",
    ] = None
    layers: Annotated[
        Annotated[list[Term], Field(max_length=MOST_LAYERS)] | None,
        "The layers above the subgrade, which sum to the structural number.",
    ] = None
    subgrade_modulus: Annotated[Any, Kind("stress", 500, 1e5), "The subgrade's effective resilient modulus, M_R."]

    usual_std: ClassVar = 0.45

    @classmethod
    def build(cls, settings: Settings) -> AashtoFlexible:
        layers = tuple(make(AashtoLayer, layer) for layer in settings["pavement"].get("layers", ()))
        return make(AashtoFlexible, settings["pavement"], layers=layers)

    @classmethod
    def complete(cls, settings: Settings, life: LifeCycle) -> LifeCycle:
        if "effective_structural_number" not in settings["pavement"]:
            return life
        if life.has_carried or any(path.startswith("pavement.") for path in life.choices):
            raise InputError(
                "pavement.effective_structural_number describes an existing road and gives the life that it has left, "
                "so it cannot go with traffic.carried or with a range in pavement."
            )
        life.road.log_capacity(mean_stages(life)[0])  # refuses a number that no such road can have
        return life

    @classmethod
    def structure(cls, settings: Settings, means: Stage) -> Structure:
        """The Guide's layers have no moduli, so fitted ones serve only to correct for temperature."""
        if not (names := [layer["name"] for layer in settings["pavement"].get("layers", ())]):
            raise InputError(
                "An effective structural number needs the pavement's depth: give pavement.layers, not "
                "structural_number."
            )
        terms = [
            [means[f"pavement.layers.{name}.{key}"].item() for key in ("thickness", "coefficient", "drainage")]
            for name in names
        ]
        strata = [
            # The Guide's layer coefficients go as the cube root of the modulus, from 0.14 at 30,000 psi.
            Stratum(name, 25.4 * inches, 207 * (coefficient / 0.14) ** 3, 0.35, True, coefficient >= 0.3)
            for name, (inches, coefficient, _) in zip(names, terms, strict=True)
            if inches
        ]
        soil = Stratum(
            "subgrade", None, means["pavement.subgrade_modulus"].item() * factor("psi", "MPa"), 0.45, True, False
        )
        return Structure([*strata, soil], *Incremental.USUAL_TEMPERATURE_LAW, sum(map(math.prod, terms)))


TABLE = FlexibleTable
