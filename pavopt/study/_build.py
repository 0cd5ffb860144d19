"""From a resolved study to the life cycle's objects."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

from pavopt import models
from pavopt._errors import InputError, one_of
from pavopt.lifecycle import Costs, LifeCycle, Maintenance, Overlay, Traffic, Warranty
from pavopt.lifecycle._assess import sampled_stages
from pavopt.lifecycle._decisions import Decisions
from pavopt.models._quantities import choice_of
from pavopt.models.distress import NATIONAL
from pavopt.study._document import leaves
from pavopt.study._values import as_quantity
from pavopt.surrogates import Fragility, Surface

Settings = Mapping[str, Any]


def _make(cls: type, table: Settings, **given: Any) -> Any:
    """A dataclass from the keys that name its fields."""
    names = {field.name for field in dataclasses.fields(cls)} - given.keys()
    return cls(**{key: as_quantity(value) for key, value in table.items() if key in names}, **given)


def is_upside_down(layers: list[Settings]) -> bool:
    """Only the first has no thickness, so it can only be the subgrade."""
    return len(layers) > 1 and "thickness" not in layers[0] and all("thickness" in layer for layer in layers[1:])


def _layered(pavement: Settings) -> dict[str, Any]:
    layers = pavement["layers"][:: -1 if is_upside_down(pavement["layers"]) else 1]
    return {
        "layers": tuple(_make(models.Layer, layer) for layer in layers),
        "modulus_decay": _make(models.ModulusDecay, pavement["modulus_decay"]),
    }


def _mechanistic(pavement: Settings, load: Settings | None) -> models.Model:
    if load is None:
        raise InputError("load is missing: give the wheel's pressure, and its radius or force.")
    return models.Mechanistic(
        load=_make(models.Wheel, load),
        fatigue=_make(models.Fatigue, pavement["fatigue"]),
        rutting=_make(models.Rutting, pavement["rutting"]),
        strain_surfaces=tuple(map(Surface.from_dict, pavement.get("strain_surfaces", ()))),
        **_layered(pavement),
    )


def _fragility(pavement: Settings) -> models.Model:
    own: dict[str, Any] = {}
    if isinstance(pavement["fragility"], dict):
        own["fragility"] = Fragility.from_dict(pavement["fragility"])
    return models.FragilityModel(
        coefficient_uncertainty=pavement["coefficient_uncertainty"], **own, **_layered(pavement)
    )


def _flexible(pavement: Settings) -> models.Model:
    layers = tuple(_make(models.AashtoLayer, layer) for layer in pavement.get("layers", ()))
    return _make(models.AashtoFlexible, pavement, layers=layers)


def _response_surface(pavement: Settings) -> models.Model:
    if ("surface" in pavement) == ("terms" in pavement):
        raise InputError("pavement needs one of surface (a fitted file) and terms, and not both.")
    if "distress" in pavement:
        one_of(
            "pavement.distress", pavement["distress"], [name for name, one in NATIONAL.items() if one.form != "sigmoid"]
        )
    if "surface" in pavement:
        surface = Surface.from_dict(pavement["surface"])
    else:
        surface = Surface(pavement["terms"], response=pavement.get("distress", "response"))
    surface = dataclasses.replace(surface, error_std=pavement.get("error_std", surface.error_std))
    variables = {name: as_quantity(value) for name, value in pavement["variables"].items()}
    return models.ResponseSurface(surface, variables, as_quantity(pavement["limit"]), pavement.get("unit_costs", {}))


_WITHOUT_LOAD: dict[str, Callable[[Settings], models.Model]] = {
    "aashto-flexible": _flexible,
    "aashto-rigid": lambda pavement: _make(models.AashtoRigid, pavement),
    "fragility": _fragility,
    "response-surface": _response_surface,
}


def _model(settings: Settings) -> models.Model:
    pavement = settings["pavement"]
    if pavement["model"] not in _WITHOUT_LOAD:
        return _mechanistic(pavement, settings.get("load"))
    if "load" in settings:
        raise InputError(f'load has no meaning for pavement.model = "{pavement["model"]}". Remove it.')
    return _WITHOUT_LOAD[pavement["model"]](pavement)


def overlay_counts(settings: Settings) -> list[int]:
    if (overlay := settings.get("overlay")) is None:
        return [0]
    lengths = {key: len(value) for key, value in overlay.items() if isinstance(value, list)}
    count = overlay.get("count", max(lengths.values(), default=1))
    counts = list(range(count["min"], count["max"] + 1, count.get("step", 1))) if isinstance(count, dict) else [count]
    for key, length in lengths.items():
        if length < counts[-1]:
            raise InputError(
                f"overlay.{key} lists {length} values for {counts[-1]} overlays. Give each one, or one for all."
            )
    return counts


def _overlays(table: Settings, count: int) -> tuple[Overlay, ...]:
    if count and "year" not in table:
        raise InputError("overlay.year is missing. Give a year, or a range such as { min = 5, max = 15 }.")
    return tuple(
        _make(Overlay, {key: value[i] if isinstance(value, list) else value for key, value in table.items()})
        for i in range(count)
    )


def _maintenance(table: Settings | None) -> Maintenance:
    if table is None:
        return Maintenance()
    if not table.keys() & {"years", "every"}:
        raise InputError("maintenance needs years, such as [4, 8], or every, such as 5.")
    years = table.get("years", [])
    return _make(Maintenance, table, years=tuple(map(as_quantity, years if isinstance(years, list) else [years])))


def _correlation(settings: Settings) -> dict[tuple[str, str], float]:
    if not (given := settings.get("correlations", ())):
        return {}
    certain = {
        path.rpartition(".")[0]
        for path, value in leaves(dict(settings))
        if path.endswith((".cv", ".std")) and not value
    }
    pairs: dict[tuple[str, str], float] = {}
    for entry in given:
        a, b = sorted(entry["between"])
        if pairs.setdefault((a, b), entry["rho"]) != entry["rho"]:
            raise InputError(f"correlations: {a} and {b} are given two different values.")
    return {pair: rho for pair, rho in pairs.items() if not certain & set(pair)}


def _with_measured_wear(life: LifeCycle, effective: float) -> LifeCycle:
    assert isinstance(life.model, models.AashtoFlexible)
    assert life.traffic
    if life._has_carried or any(choice_of(spec.value) for spec in life.model.inputs().values()):
        raise InputError(
            "pavement.effective_structural_number describes an existing road and gives its past traffic, "
            "so it cannot go with traffic.carried or with a range in pavement."
        )
    carried = life.model._carried(effective, sampled_stages(Decisions(life).middle(), 1)[0].means)
    return dataclasses.replace(life, traffic=dataclasses.replace(life.traffic, carried=carried))


def build_life(settings: Settings, count: int) -> LifeCycle:
    overlay = settings.get("overlay", {})
    life = LifeCycle(
        _model(settings),
        settings["years"],
        _make(Traffic, settings["traffic"]) if "traffic" in settings else None,
        _overlays(overlay, count),
        min_gap=overlay.get("min_gap", 1.0),
        maintenance=_maintenance(settings.get("maintenance")),
        costs=_make(Costs, settings["costs"]),
        warranty=_make(Warranty, settings["warranty"]) if "warranty" in settings else None,
        correlation=_correlation(settings),
        units=settings["units"],
    )
    effective = settings["pavement"].get("effective_structural_number")
    return life if effective is None else _with_measured_wear(life, effective)
