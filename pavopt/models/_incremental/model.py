"""Miner's sums for every course, kept through seasons, overlays and milling."""

import dataclasses
import functools
import itertools
import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, one_of
from pavopt.models._courses import Course
from pavopt.models._incremental.loading import Loading, wanted_of
from pavopt.models._incremental.seasons import LTPP_SLOPE, REFERENCE, Seasons, fewest
from pavopt.models._incremental.stack import checked, stack_of
from pavopt.models._incremental.sums import sums, wear_of, with_sums
from pavopt.models._incremental.thin import no_better_than_thicker
from pavopt.models._incremental.warnings import period_warnings
from pavopt.models._laws import Fatigue, Rutting
from pavopt.models._layers import Layer, check_structure, layer_facts, layer_inputs
from pavopt.models._response import seasonal_response
from pavopt.models._wheels import Loads, Wheel
from pavopt.models.contract import Input, Model, PlanHistory, Stage
from pavopt.models.flat import FlatRoad, Numbering, flattened
from pavopt.uncertainty.quantities import Quantity, check_forms


@dataclass(frozen=True)
class Incremental(Model):
    """Layered-elastic damage that lasts: a Miner's sum for each course, through seasons, overlays and milling.

    Args:
        layers: From the top down.
        load: The standard wheel. With an axle table, its pressure and spacing serve every wheel.
        seasons: By default one, at the reference temperature.
        fatigue: Constants, or a name: "asphalt-institute", "irc-37-80" or "irc-37-90".
        rutting: The same, for the subgrade.
        cracked_modulus: The most that cracked asphalt has, in MPa or psi. By default 700 MPa.
        reference_temperature: That of the asphalt's moduli, in °C or °F. By default 20 °C.
        temperature_slope: The change in log₁₀ of those moduli for each degree. By default −0.021 per °C.

    Examples:
        >>> from pavopt.lifecycle import LifeCycle, Traffic, assess
        >>> layers = [Layer("asphalt", 3500, 0.35, 160, asphalt=True), Layer("subgrade", 70, 0.45)]
        >>> road = Incremental(layers, Wheel(0.7, force=20), Seasons(temperature=[5, 25]))
        >>> sorted(assess(LifeCycle(road, 20, Traffic(100_000), units="si")).damage)
        ['fatigue', 'rutting']
    """

    layers: Sequence[Layer]
    load: Wheel
    seasons: Seasons = Seasons()
    fatigue: Fatigue | str = "asphalt-institute"
    rutting: Rutting | str = "asphalt-institute"
    cracked_modulus: Quantity | None = None
    reference_temperature: float | None = None
    temperature_slope: Quantity | None = None

    assumptions: ClassVar = (
        "Layers are linear and elastic. The road fails when a Miner's sum reaches 1: fatigue under an asphalt "
        "course or a cemented layer, or rutting of the subgrade.",
        "Fatigue outlasts an overlay, while rutting starts again. Stiffness does not fall as damage grows.",
        "Rutting in the asphalt and the base, top-down and thermal cracking, ageing and frost heave are left out.",
    )
    is_asphalt: ClassVar = True
    overlay_keys: ClassVar = ("thickness", "modulus", "poisson")
    overlay_options: ClassVar = ("mill", "on", "air_voids", "binder_volume")
    has_memory: ClassVar = True
    USUAL_TEMPERATURE_LAW: ClassVar = REFERENCE, LTPP_SLOPE  # in °C

    def __post_init__(self) -> None:
        check_forms(self, "pavement.")
        check_structure(self.layers)
        for layer in self.layers:
            _check_layer(layer)
        for name in self.seasons.factors:
            one_of("seasons.factors: the layer", name, [*(layer.name for layer in self.layers), "overlay"])
            if any(layer.cracked for layer in self.layers if layer.name == name):
                raise InputError(f"seasons.factors.{name}: cracked asphalt has one modulus in every season. Remove it.")
        _ = self._laws

    @functools.cached_property
    def _laws(self) -> tuple[Fatigue, Rutting]:
        def law(kind: Any, key: str) -> Any:
            if isinstance(given := getattr(self, key), str):
                one_of(f"pavement.{key}", given, kind.PUBLISHED)
                return kind(**kind.PUBLISHED[given])
            return given

        return law(Fatigue, "fatigue"), law(Rutting, "rutting")

    @property
    def modes(self) -> tuple[str, ...]:
        return (
            "fatigue",
            "rutting",
            *["cemented"] * any(one.rupture_modulus and one.thickness != 0 for one in self.layers),
        )

    def inputs(self) -> dict[str, Input]:
        optional = {
            "cracked_modulus": Input(0, "stress"),
            "reference_temperature": Input(0, low=-math.inf),
            "temperature_slope": Input(0, low=-0.2, high=0),
        }
        own = {
            f"pavement.{key}": dataclasses.replace(form, value=value)
            for key, form in optional.items()
            if (value := getattr(self, key)) is not None
        }
        return layer_inputs(self.layers) | self.load.inputs() | self._laws[0].inputs() | self._laws[1].inputs() | own

    def facts(self) -> dict[str, Any]:
        seasons = {f"seasons.{key}": list(values) for key, values in self.seasons.lists().items()}
        return layer_facts(self.layers) | seasons

    def asphalt_on_top(self) -> list[str]:
        top = itertools.takewhile(lambda layer: layer.asphalt or layer.thickness == 0, self.layers)
        return [f"pavement.layers.{layer.name}.thickness" for layer in top]

    def check_use(self, on_cracked: Sequence[bool], wheels: Sequence[tuple[float, bool, float]]) -> None:
        if self.load.dual_spacing is None and any(dual for _, dual, _ in wheels):
            raise InputError(
                "load.dual_spacing is missing, and traffic.axles needs it: all but steer axles have dual wheels."
            )

    def loading(self, stage: Stage, *, in_full: bool = False) -> Loading:
        """`in_full` keeps every season and wheel apart, where a few could stand for many."""
        smooth = not in_full and self._laws[0].endurance_limit is None and "cemented" not in self.modes
        seasons = self.seasons.each(stage.units)
        seasons = seasons if in_full else fewest(tuple(seasons), smooth)
        return Loading(
            stage,
            seasons,
            self.seasons.air_temperature is not None,
            Loads.of(stage, smooth=smooth, in_full=in_full),
            *self._laws,
        )

    @property
    def is_worth_fitting(self) -> bool:
        return self._laws[0].endurance_limit is None

    def _damage_per_esal(self, stage: Stage) -> list[tuple[Course, Array]]:
        """For each checked course, before any calibration."""
        stack, means = stack_of(self.layers, stage), stack_of(self.layers, stage.means)
        found = no_better_than_thicker(self.loading(stage), stack, self.loading(stage.means), means)
        return list(zip(checked(stack), found, strict=True))

    def to_fit(self, stage: Stage) -> list[tuple[Array, float]]:
        return [(damage, _floor(course)) for course, damage in self._damage_per_esal(stage)]

    def for_kernel(self, means: Stage, numbering: Numbering) -> FlatRoad | None:
        if type(self).__module__ != __name__:  # a subclass's own methods must be asked
            return None
        stack = stack_of(self.layers, means)
        floors = list(map(_floor, checked(stack)))
        return flattened(self.loading(means), stack, wanted_of(stack), floors, numbering, sums=len(with_sums(stack)))

    def wear(self, stage: Stage) -> list[Array]:
        stack = stack_of(self.layers, stage)
        if stage.idle:  # no ESAL will multiply it, so any damage does
            return wear_of(stack, stage, [np.zeros(())] * len(checked(stack)))
        return wear_of(stack, stage, stage.fitted or [damage for _, damage in self._damage_per_esal(stage)])

    def log_capacity(self, stage: Stage) -> list[Array]:
        """The lives of this structure, were it undamaged."""
        worst = dict.fromkeys(self.modes, np.zeros((1, 1)))
        for course, damage in self._damage_per_esal(stage):
            worst[course.mode] = np.maximum(worst[course.mode], course.presence * damage)
        with np.errstate(divide="ignore"):
            return [-np.log(damage) for damage in worst.values()]

    def miner_sums(self, means: Stage) -> list[tuple[str, str]]:
        return self._sums_of(means) if self.margins.__module__ == __name__ else []  # a subclass's own must be asked

    def _sums_of(self, stage: Stage) -> list[tuple[str, str]]:
        return [(course.mode, course.name) for course in with_sums(stack_of(self.layers, stage.means))]

    def margins(self, history: PlanHistory) -> Array:
        largest = dict.fromkeys(self.modes, np.zeros((*history.period.shape, 1)))
        for period, mode, _, total in sums(list(map(self._sums_of, history.stages)), history):
            largest[mode] = np.maximum(largest[mode], total * (history.period == period)[..., None])
        with np.errstate(divide="ignore"):
            return -np.log(np.broadcast_arrays(*largest.values()))

    def damage(self, history: PlanHistory) -> dict[tuple[str, str], Array]:
        found: dict[tuple[str, str], Array] = {}
        stacks = [{course.name: course for course in stack_of(self.layers, stage)} for stage in history.stages]
        for period, mode, name, total in sums(list(map(self._sums_of, history.stages)), history):
            course = stacks[period][name]
            here = (history.period == period)[..., None] & (np.atleast_2d(course.presence) > 0)[:, None]
            found[mode, name] = np.where(
                here, 1.0 if course.kind == "cracked" else total, found.get((mode, name), np.nan)
            )
        return found

    def wheel_damage(self, history: PlanHistory) -> dict[str, Array]:
        """For each mode, in the course that takes the most."""
        by_course: dict[tuple[str, str], Any] = defaultdict(float)
        for period, stage in enumerate(history.stages):
            stack = stack_of(self.layers, stage)
            for course, damage in zip(checked(stack), self.loading(stage, in_full=True).damage(stack), strict=True):
                done = course.presence * damage * history.period_esals[:, period]
                by_course[course.mode, course.name] += done.sum(axis=(1, 2, 3))
        return {mode: damage for (mode, _), damage in sorted(by_course.items(), key=lambda item: item[1].sum())}

    def response(self, means: Stage) -> dict[str, Any]:
        """One period's lives, each season's part in them, and the response at the reference temperature."""
        stack = [course for course in stack_of(self.layers, means) if course.presence]
        return seasonal_response(self.loading(means, in_full=True), stack) | {"esals": self.lives(means)}

    def warnings(self, stage: Stage) -> list[str]:
        return list(period_warnings(self.layers, stage, self.loading(stage.means)))


def _floor(course: Course) -> float:
    """For its fit. Asphalt that is not in tension takes no damage."""
    return 0.03 * (course.mode == "fatigue")


def _check_layer(layer: Layer) -> None:
    path = f"pavement.layers.{layer.name}"
    faults = {
        f"{path}.cracked is for asphalt. Add `asphalt = true`, or remove it.": layer.cracked and not layer.asphalt,
        f"{path} needs both air_voids and binder_volume, or neither.": (layer.air_voids is None)
        != (layer.binder_volume is None),
        f"{path}.air_voids and binder_volume are for asphalt.": layer.air_voids is not None and not layer.asphalt,
        f"{path}.rupture_modulus is for a cemented layer, not asphalt or the subgrade.": (
            layer.rupture_modulus is not None and (layer.asphalt or layer.thickness is None)
        ),
        f"{path}: that name is taken by an overlay. Choose another.": re.fullmatch(r"overlay \d+", layer.name),
    }
    if fault := next((message for message, applies in faults.items() if applies), None):
        raise InputError(fault)
