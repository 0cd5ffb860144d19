"""A distress at one age, from a fitted surface."""

import dataclasses
from collections.abc import Mapping
from typing import Annotated, Any, cast

from pydantic import Field, StrictStr

from pavopt._core.errors import InputError, one_of
from pavopt._core.units import factor
from pavopt.lifecycle import LifeCycle
from pavopt.lifecycle.stages import mean_stages
from pavopt.models import ResponseSurface, distress
from pavopt.study._fields import Amount, Cost, Fitted, Settings
from pavopt.study._pavements import Pavement
from pavopt.study.values import Kind, as_quantity
from pavopt.surrogates import Surface

Free = Annotated[Any, Kind(low=-1e15)]
Number = Annotated[Any, Kind(low=-1e15, random=False, chosen=False)]


class SurfaceTable(Pavement):
    surface: Annotated[Any, Fitted(Surface), "A file from `fit surface`. Give this or `terms`."] = None
    terms: Annotated[
        Annotated[dict[str, Number], Field(max_length=1000)] | None,
        'The coefficients by term, such as "1", "hma^2" and "binder*voids".',
    ] = None
    error_std: Annotated[Amount, "The standard deviation of the surface's error. By default the fitted one, or 0."] = (
        None
    )
    limit: Annotated[Free, "The response at which the pavement has failed."]
    variables: Annotated[dict[str, Free], Field(max_length=100), "Each variable's value, in the surface's own units."]
    unit_costs: Annotated[dict[str, Cost] | None, "The cost of one unit of each variable."] = None
    distress: Annotated[
        StrictStr | None, "An MEPDG distress, such as asphalt_rutting, to show that guide's reliability too."
    ] = None

    @classmethod
    def build(cls, settings: Settings) -> ResponseSurface:
        pavement = settings["pavement"]
        if ("surface" in pavement) == ("terms" in pavement):
            raise InputError("pavement needs one of surface (a fitted file) and terms, and not both.")
        if "distress" in pavement:
            one_of(
                "pavement.distress",
                pavement["distress"],
                [name for name, one in distress.NATIONAL.items() if one.form != "sigmoid"],
            )
        if "surface" in pavement:
            surface = Surface.from_dict(pavement["surface"])
        else:
            surface = Surface(pavement["terms"], response=pavement.get("distress", "response"))
        surface = dataclasses.replace(surface, error_std=pavement.get("error_std", surface.error_std))
        variables = {name: as_quantity(value) for name, value in pavement["variables"].items()}
        unit_costs = {name: as_quantity(price) for name, price in pavement.get("unit_costs", {}).items()}
        return ResponseSurface(surface, variables, as_quantity(pavement["limit"]), unit_costs)

    @classmethod
    def by_guide(cls, settings: Settings, life: LifeCycle, chosen: Mapping[str, float]) -> dict[str, Any] | None:
        if not (name := settings["pavement"].get("distress")):
            return None
        means = mean_stages(life, chosen)[0]
        model, unit = cast(ResponseSurface, life.road), distress.UNITS[name]
        scale = factor(model.surface.units.get(model.surface.response, unit), unit)
        mean, limit = max(model.predicted(means).item(), 0), means["pavement.limit"].item()
        error = distress.standard_error(name, scale * mean) / scale
        return {
            "distress": name,
            "mean": mean,
            "standard_error": error,
            "reliability": distress.reliability(mean, error, limit),
        }

    @classmethod
    def before_runs(cls, pavement: dict[str, Any]) -> dict[str, Any]:
        return {"limit": 0} | {key: value for key, value in pavement.items() if key != "surface"} | {"terms": {"1": 0}}


TABLE = SurfaceTable
