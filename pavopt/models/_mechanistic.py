"""Fatigue and rutting lives from layered elastic strains (Deshpande, 2008, chapter 2)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pavopt._arrays import Array
from pavopt._errors import InputError, one_of
from pavopt.layered import Load, critical_strains
from pavopt.models._layers import Course, Layer, ModulusDecay, check_layers, courses, features_for, layer_inputs
from pavopt.models._model import Input, Model, Stage
from pavopt.models._quantities import Quantity
from pavopt.surrogates import Surface
from pavopt.uncertainty import normal

STRAINS = ("tensile_strain", "compressive_strain")
_THINNEST = 1e-3  # of the load's radius: a rare thinner sample carries nothing, and would need endless nodes
_SPACING_GRID = 0.02


@dataclass(frozen=True)
class Wheel:
    """A wheel's `radius` or its `force`, and the distance between centres if it is one of a dual pair."""

    pressure: Quantity
    radius: Quantity | None = None
    force: Quantity | None = None
    dual_spacing: Quantity | None = None

    def __post_init__(self) -> None:
        if (self.radius is None) == (self.force is None):
            raise InputError("load needs one of radius and force (per wheel), and not both.")


@dataclass(frozen=True)
class Fatigue:
    """N = k1·ε^−k2·E^−k3, with E in psi whatever the study's units. Defaults: the Asphalt Institute's."""

    k1: Quantity = 0.0796
    k2: Quantity = 3.291
    k3: Quantity = 0.854


@dataclass(frozen=True)
class Rutting:
    """N = k4·ε^−k5. Defaults: the Asphalt Institute's."""

    k4: Quantity = 1.365e-9
    k5: Quantity = 4.477


def wheel_radius(stage: Stage) -> Array:
    if "load.radius" in stage.values:
        return stage["load.radius"]
    return np.sqrt(stage["load.force"] / (math.pi * stage["load.pressure"]))


def _side_by_side(columns: Sequence[Array | None]) -> Array:
    return np.stack(np.broadcast_arrays(*(column for column in columns if column is not None)), axis=-1)


def _unit_strains(arrays: list[Array], spacing: Array | None, checked: int, bonded: list[bool]) -> Array:
    """Both strains (2, ...) under wheels of unit radius and pressure."""

    def solve(h: Array, e: Array, nu: Array, apart: float | None) -> Array:
        wheels = [Load(1, 1)] if apart is None else [Load(1, 1), Load(1, 1, x=apart)]
        return np.array(critical_strains(h, e, nu, wheels, checked, bonded))

    if spacing is None or spacing.size == 1:
        return solve(arrays[0], arrays[1], arrays[2], None if spacing is None else spacing.item())
    # Each spacing needs its own weights, so a varying one is interpolated on a fine grid (error near 1e-4).
    shape = np.broadcast_shapes(spacing.shape, *(array.shape[:-1] for array in arrays))
    h, e, nu = (np.broadcast_to(array, (*shape, array.shape[-1])) for array in arrays)
    cell, share = np.divmod(np.log(np.broadcast_to(spacing, shape)) / _SPACING_GRID, 1)
    strains = np.empty((2, *shape))
    for index in np.unique(cell):
        rows = cell == index
        near, far = (solve(h[rows], e[rows], nu[rows], math.exp(i * _SPACING_GRID)) for i in (index, index + 1))
        strains[:, rows] = near + share[rows] * (far - near)
    return strains


@dataclass(frozen=True)
class Mechanistic(Model):
    """Layers from the top down, under a wheel.

    A surface in `strain_surfaces` stands in for the solver, for the strain that it is named after:
    after an overlay if it was fitted with one, and otherwise before.
    """

    layers: Sequence[Layer]
    load: Wheel
    fatigue: Fatigue = Fatigue()
    rutting: Rutting = Rutting()
    modulus_decay: ModulusDecay = ModulusDecay()
    strain_surfaces: Sequence[Surface] = ()

    overlay_keys: ClassVar = ("thickness", "modulus", "poisson")

    def __post_init__(self) -> None:
        check_layers(self.layers)
        *upper, subgrade = self.layers
        if subgrade.thickness is not None or subgrade.asphalt:
            raise InputError(
                f"pavement.layers.{subgrade.name} is last, so it is the subgrade, which has no thickness and is "
                "not asphalt. List the layers from the top down, and end with the subgrade."
            )
        for key, layers in (("thickness", upper), ("poisson", self.layers)):
            if lacking := [layer.name for layer in layers if getattr(layer, key) is None]:
                raise InputError(f"pavement.layers.{lacking[0]}.{key} is missing.")
        for surface in self.strain_surfaces:
            one_of("pavement.strain_surfaces: the response", surface.response, STRAINS)
        if len(self._surfaces(False)) + len(self._surfaces(True)) < len(self.strain_surfaces):
            raise InputError("pavement.strain_surfaces has two surfaces for the same strain and stage.")

    @property
    def modes(self) -> tuple[str, ...]:
        return ("fatigue", "rutting")

    def inputs(self) -> dict[str, Input]:
        inputs = layer_inputs(self.layers, self.modulus_decay)
        dimensions = {"pressure": "stress", "radius": "length", "force": "force", "dual_spacing": "length"}
        inputs |= {f"load.{key}": Input(v, dimensions[key]) for key, v in vars(self.load).items() if v is not None}
        for mode in self.modes:
            for key, value in vars(getattr(self, mode)).items():
                inputs[f"pavement.{mode}.{key}"] = Input(value, low=0) if key == "k3" else Input(value)
        for overlaid in (False, True):
            for path, surface in self._surfaces(overlaid).values():
                inputs[path] = Input(normal(0, surface.error_std) if surface.error_std else 0.0, low=-math.inf)
        return inputs

    def _surfaces(self, overlaid: bool) -> dict[str, tuple[str, Surface]]:
        """By strain: the path of its residual error, and the surface."""
        return {
            surface.response: (f"pavement.strain_surfaces.{number}.error", surface)
            for number, surface in enumerate(self.strain_surfaces, 1)
            if any(name.startswith("overlay_") for name in [*surface.ranges, *surface.variables]) == overlaid
        }

    def _checked(self, stage: Stage) -> int:
        """The newest overlay, or before any the lowest asphalt."""
        return 0 if stage.overlays else max(i for i, layer in enumerate(self.layers) if layer.asphalt)

    def _strains(self, stage: Stage, stack: list[Course]) -> list[Array]:
        fitted = {
            strain: surface.predict(features_for(surface, self.layers, stage), stage[path])
            for strain, (path, surface) in self._surfaces(bool(stage.overlays)).items()
        }
        if len(fitted) < len(STRAINS):
            _, thickness, modulus, poisson, _, bonded = zip(*stack, strict=True)
            radius, spacing = wheel_radius(stage), stage.values.get("load.dual_spacing")
            relative = np.maximum(_side_by_side(thickness) / radius[..., None], _THINNEST)
            arrays = [relative, _side_by_side(modulus), _side_by_side(poisson)]
            apart = None if spacing is None else spacing / radius
            solved = _unit_strains(arrays, apart, self._checked(stage), list(bonded[:-1]))
            fitted = {name: unit * stage["load.pressure"] for name, unit in zip(STRAINS, solved, strict=True)} | fitted
        return [fitted[name] for name in STRAINS]

    def log_capacity(self, stage: Stage) -> list[Array]:
        stack = courses(self.layers, stage)
        k1, k2, k3 = (stage[f"pavement.fatigue.k{i}"] for i in (1, 2, 3))
        k4, k5 = (stage[f"pavement.rutting.k{i}"] for i in (4, 5))
        with np.errstate(divide="ignore"):  # without strain, life is unlimited
            tension, compression = (np.log(np.maximum(strain, 0)) for strain in self._strains(stage, stack))
        modulus = stack[self._checked(stage)].modulus
        return [np.log(k1) - k2 * tension - k3 * np.log(modulus), np.log(k4) - k5 * compression]

    def warnings(self, stage: Stage) -> list[str]:
        notes = []
        if (share := np.mean(np.isinf(self.log_capacity(stage)[0]))) > 0.5:
            notes.append(
                f"the checked asphalt is not in tension in {share:.0%} of the samples, so its fatigue life counts as "
                "unlimited. The model does not see fatigue lower down: do not rely on so thin a layer."
            )
        for strain, (_, surface) in self._surfaces(bool(stage.overlays)).items():
            outside = surface.extrapolations(features_for(surface, self.layers, stage))
            notes += [f"the {strain} surface is extrapolated: {note}" for note in outside]
        return notes
