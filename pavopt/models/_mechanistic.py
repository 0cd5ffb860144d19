"""Fatigue and rutting lives from layered elastic strains (Deshpande, 2008, chapter 2)."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, one_of
from pavopt._core.units import factor
from pavopt.models._construction import construction_warnings, unmarked_soil
from pavopt.models._courses import Course, responses
from pavopt.models._features import ModulusDecay, decayed, feature_unit, features, features_for
from pavopt.models._incremental.loading import Loading
from pavopt.models._incremental.model import Incremental
from pavopt.models._incremental.seasons import Season
from pavopt.models._laws import Fatigue, Rutting
from pavopt.models._layers import Layer, check_structure, layer_facts, layer_inputs, refuse_damage_keys
from pavopt.models._response import structure_response
from pavopt.models._wheels import Loads, Wheel
from pavopt.models.contract import Input, Model, Stage
from pavopt.models.flat import FlatRoad, Numbering, flattened
from pavopt.surrogates import Surface
from pavopt.uncertainty import normal
from pavopt.uncertainty.quantities import check_forms

_FLOORS = 1.0, 0.0  # of the strains' fits: a thin overlay's tension passes through 0


def _checked(stack: Sequence[Course]) -> int:
    """The newest overlay, or before any the lowest asphalt."""
    return 0 if stack[0].is_overlay else max(i for i, course in enumerate(stack) if course.is_asphalt)


def _wanted(stack: Sequence[Course]) -> list[tuple[int, str]]:
    soil = [(i, "compression") for i, course in enumerate(stack) if course.kind == "soil"]
    return [(_checked(stack), "strain"), *soil]


@dataclass(frozen=True)
class Mechanistic(Model):
    """Fatigue and rutting from layered-elastic strains, under the papers' rule that an overlay wipes out all damage.

    Args:
        layers: From the top down.
        load: The standard wheel.
        fatigue: The asphalt's law.
        rutting: The subgrade's law.
        modulus_decay: How asphalt softens before it is overlaid.
        strain_surfaces: Each stands in for the solver, for the strain that it is named after: after an overlay if it
            was fitted with one, and otherwise before.

    Examples:
        >>> layers = [Layer("asphalt", 4e5, 0.35, 4.5, asphalt=True), Layer("subgrade", 1e4, 0.4)]
        >>> Mechanistic(layers, Wheel(pressure=100, radius=3.78)).modes
        ('fatigue', 'rutting')
    """

    layers: Sequence[Layer]
    load: Wheel
    fatigue: Fatigue = Fatigue()
    rutting: Rutting = Rutting()
    modulus_decay: ModulusDecay = ModulusDecay()
    strain_surfaces: Sequence[Surface] = ()

    STRAINS: ClassVar = ("tensile_strain", "compressive_strain")
    assumptions: ClassVar = (
        "Layers are linear and elastic, in one season. The road fails by fatigue under the asphalt or by "
        "rutting of the subgrade.",
        "An overlay wipes out all earlier damage, and only the newest overlay is checked for fatigue.",
    )
    is_asphalt: ClassVar = True
    overlay_keys: ClassVar = ("thickness", "modulus", "poisson")

    def __post_init__(self) -> None:
        check_forms(self, "pavement.")
        check_structure(self.layers)
        refuse_damage_keys(self.layers)
        for surface in self.strain_surfaces:
            one_of("pavement.strain_surfaces: the response", surface.response, self.STRAINS)
        if len(self._surfaces(False)) + len(self._surfaces(True)) < len(self.strain_surfaces):
            raise InputError("pavement.strain_surfaces has two surfaces for the same strain and stage.")

    @property
    def modes(self) -> tuple[str, ...]:
        return ("fatigue", "rutting")

    def inputs(self) -> dict[str, Input]:
        inputs = layer_inputs(self.layers) | self.modulus_decay.inputs()
        inputs |= self.load.inputs()
        inputs |= self.fatigue.inputs() | self.rutting.inputs()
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

    def _strains(self, stage: Stage, stack: list[Course]) -> list[Array]:
        fitted = {
            strain: surface.predict(features_for(surface, self.layers, stage), stage[path])
            for strain, (path, surface) in self._surfaces(bool(stage.overlays)).items()
        }
        if len(fitted) < len(self.STRAINS):
            wanted = sorted(_wanted(stack))
            found = dict(zip(wanted, responses(stack, wanted, Loads.standard(stage), stage)[:, 0], strict=True))
            tension, *soil = map(found.__getitem__, _wanted(stack))
            solved = tension, functools.reduce(np.maximum, soil)
            fitted = dict(zip(self.STRAINS, solved, strict=True)) | fitted
        return [fitted[name] for name in self.STRAINS]

    def strains(self, stage: Stage) -> dict[str, Array]:
        return dict(zip(self.STRAINS, self._strains(stage, decayed(self.layers, stage)), strict=True))

    def features(self, stage: Stage) -> dict[str, tuple[Array, str]]:
        """What a model fitted to this one may depend on: each one's values in the study's units, and that unit."""
        found = features(self.layers, stage)
        units = {name: feature_unit(name, stage.units) for name in found}
        return {name: (found[name] * factor(feature_unit(name, "us"), unit), unit) for name, unit in units.items()}

    def response(self, means: Stage) -> dict[str, Any]:
        """One period's stresses, strains, lives and deflection basin."""
        strains = {name: strain.item() for name, strain in self.strains(means).items()}
        return structure_response(decayed(self.layers, means), means) | strains | {"esals": self.lives(means)}

    def facts(self) -> dict[str, Any]:
        return layer_facts(self.layers)

    @property
    def is_worth_fitting(self) -> bool:
        return not self.strain_surfaces

    def to_fit(self, stage: Stage) -> list[tuple[Array, float]]:
        return list(zip(self._strains(stage, decayed(self.layers, stage)), _FLOORS, strict=True))

    def for_kernel(self, means: Stage, numbering: Numbering) -> FlatRoad | None:
        if type(self).__module__ != __name__ or self.strain_surfaces:  # a subclass's own methods must be asked
            return None
        stack, all_year = decayed(self.layers, means), [Season(1.0, None, ())]
        loading = Loading(replace(means, wheels=()), all_year, False, Loads.standard(means), self.fatigue, self.rutting)
        return flattened(loading, stack, sorted(_wanted(stack)), _FLOORS, numbering)

    def log_capacity(self, stage: Stage) -> list[Array]:
        stack = None if stage.fitted and stage.overlays else decayed(self.layers, stage)
        tension, compression = stage.fitted or self._strains(stage, stack or [])
        modulus = stack[_checked(stack)].modulus if stack else stage.overlays[-1]["modulus"]
        return [self.fatigue.log_life(stage, tension, modulus), self.rutting.log_life(stage, compression)]

    def remembering(self) -> Model:
        return Incremental(self.layers, self.load, fatigue=self.fatigue, rutting=self.rutting)

    def warnings(self, stage: Stage) -> list[str]:
        stack = decayed(self.layers, means := stage.means)
        notes = [*unmarked_soil(stack, means), *construction_warnings(stack, means)]
        if (share := np.mean(self.strains(stage)["tensile_strain"] <= 0)) > 0.5:
            notes.append(
                f"the checked asphalt is not in tension in {share:.0%} of the samples, so its fatigue life counts as "
                "unlimited. The model does not see fatigue lower down: do not rely on so thin a layer."
            )
        for strain, (_, surface) in self._surfaces(bool(stage.overlays)).items():
            outside = surface.extrapolations(features_for(surface, self.layers, stage))
            notes += [f"the {strain} surface is extrapolated: {note}" for note in outside]
        return notes
