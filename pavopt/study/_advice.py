"""Slips that only show when several keys are read together."""

from collections.abc import Iterator

import numpy as np

from pavopt._errors import InputError
from pavopt._units import SYSTEMS, to_core
from pavopt.lifecycle import LifeCycle
from pavopt.lifecycle._assess import sampled_stages
from pavopt.lifecycle._decisions import Decisions
from pavopt.lifecycle._sampler import sampler_of
from pavopt.models import FragilityModel, Mechanistic
from pavopt.models._mechanistic import wheel_radius
from pavopt.models._quantities import choice_of, mean_range
from pavopt.study._build import Settings, is_upside_down

_SOFTEST_ASPHALT, _SOFTEST_SOIL = 20_000, 1500  # psi


def _layers(settings: Settings, life: LifeCycle, model: Mechanistic | FragilityModel) -> Iterator[str]:
    stress, length = (to_core(dimension, life.units) for dimension in ("stress", "length"))
    moduli = [stress * mean_range(layer.modulus)[0] for layer in model.layers]
    inverted = moduli[-1] > moduli[0]
    if is_upside_down(settings["pavement"]["layers"]):
        yield "pavement.layers are listed bottom first, and were read in reverse. List them from the top down."
    elif inverted or not any(layer.asphalt for layer in model.layers[:2]):
        yield "pavement.layers may be listed bottom first: the top is not stiff asphalt. Check their order and units."
    for layer, modulus in zip(model.layers, moduli, strict=True):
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
        if layer.thickness is not None:
            thickness = mean_range(layer.thickness)[1]
            if not 0.45 <= thickness * length <= (30 if layer.asphalt else 100):
                yield f"{path}.thickness is {thickness:g} {unit['length']}, which is unusual. Check its unit."


def _costs(settings: Settings, life: LifeCycle) -> Iterator[str]:
    if life.warranty and not life.costs.failure:
        yield "costs.failure is 0, so the warranty's claims cost nothing."
    if life.costs.failure and not life.warranty:
        yield "costs.failure is not counted, as the study has no warranty."
    if settings["goal"]["kind"] != "evaluate":
        free = [path for path, spec in life.model.inputs().items() if choice_of(spec.value) and not spec.unit_cost]
        if any(not (overlay.unit_cost or overlay.fixed_cost) for overlay in life.overlays):
            free.append("overlay")
        if free:
            yield f"The optimiser may choose {', '.join(free)} at no cost: no unit_cost applies."


def review(settings: Settings, life: LifeCycle) -> list[str]:
    """Refuse what cannot be meant, before any long work, and return warnings about what may not be."""
    notes, model, middle = list(_costs(settings, life)), life.model, Decisions(life).middle()
    if isinstance(model, Mechanistic | FragilityModel):
        notes += _layers(settings, life, model)
    sampler_of(middle)  # refuses impossible correlations
    if isinstance(model, FragilityModel) or (
        isinstance(model, Mechanistic) and (model.strain_surfaces or model.load.dual_spacing)
    ):
        for stage in sampled_stages(middle, 1):
            with np.errstate(all="ignore"):
                model.log_capacity(stage.means)  # refuses a fitted model that lacks a variable
            spacing = stage.means.values.get("load.dual_spacing")
            if spacing is not None and (spacing < 2 * wheel_radius(stage.means) * (1 - 1e-9)).any():
                raise InputError(
                    "load.dual_spacing is between the wheels' centres, so it must be at least twice the radius."
                )
    return notes
