"""Miner's sums for every course, kept through seasons, overlays and milling."""

import dataclasses
import functools
import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, one_of
from pavopt._core.units import SYSTEMS, to_core
from pavopt.models._incremental.loading import Loading, Loads
from pavopt.models._incremental.seasons import LTPP_SLOPE, REFERENCE, Seasons, fewest
from pavopt.models._incremental.stack import Ply, checked, stack_of, sums
from pavopt.models._incremental.thin import depth_of, no_better_than_thicker, surfacing, worst_depth
from pavopt.models._laws import Fatigue, Rutting
from pavopt.models._layers import Layer, check_structure, layer_facts, layer_inputs
from pavopt.models._response import seasonal_response
from pavopt.models._wheels import Wheel
from pavopt.models.contract import Input, Model, PlanHistory, Stage
from pavopt.uncertainty.quantities import Quantity


@dataclass(frozen=True)
class Incremental(Model):
    """Layers from the top down, under a standard wheel or the traffic's own axles, through `seasons`.

    `fatigue` and `rutting` are constants, or a name: "asphalt-institute", "irc-37-80" or "irc-37-90".
    Asphalt's modulus is at `reference_temperature` (20 °C), and its log₁₀ changes by `temperature_slope`
    (−0.021 per °C) for each degree of the life cycle's units. Asphalt under an overlay that is laid
    on "cracked" takes `cracked_modulus`.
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
    overlay_keys: ClassVar = ("thickness", "modulus", "poisson")
    overlay_options: ClassVar = ("mill", "on", "air_voids", "binder_volume")
    has_memory: ClassVar = True
    USUAL_TEMPERATURE_LAW: ClassVar = REFERENCE, LTPP_SLOPE  # in °C

    def __post_init__(self) -> None:
        check_structure(self.layers)
        for layer in self.layers:
            _check_layer(layer)
        for name in self.seasons.factors:
            one_of("seasons.factors: the layer", name, [layer.name for layer in self.layers])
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
        return ("fatigue", "rutting", *["cemented"] * any(layer.rupture_modulus is not None for layer in self.layers))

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
        cracked = {f"pavement.layers.{layer.name}.cracked": True for layer in self.layers if layer.cracked}
        return layer_facts(self.layers) | cracked | seasons

    def check_use(self, on_cracked: Sequence[bool], wheels: Sequence[tuple[float, bool, float]]) -> None:
        if self.load.dual_spacing is None and any(dual for _, dual, _ in wheels):
            raise InputError(
                "load.dual_spacing is missing, and traffic.axles needs it: all but steer axles have dual wheels."
            )
        has_sound = any(layer.asphalt and not layer.cracked for layer in self.layers)
        if self.cracked_modulus is None and any(on_cracked[0 if has_sound else 1 :]):
            raise InputError(
                'pavement.cracked_modulus is missing, and overlay.on = "cracked" needs it. '
                "Back-calculate it, or take a value near a good granular base's, such as 700 MPa (100,000 psi)."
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

    def _surfacing(self, means: Stage) -> tuple[list[Ply], int, bool]:
        """The stack, how many of its courses are the surfacing, and whether the rule for thin asphalt holds it.

        It does not hold asphalt as built on an unbound base: a thin surfacing there is a real kind of road.
        """
        stack = stack_of(self.layers, means)
        count = surfacing(stack)
        return stack, count, bool(count and (means.overlays or stack[count].is_asphalt))

    def wear(self, stage: Stage) -> list[Array]:
        """For each course that keeps a sum: the damage of one ESAL."""
        stage = stage.means if stage.idle else stage  # no ESAL will multiply it, so any value does
        stack, loading = stack_of(self.layers, stage), self.loading(stage)
        rates, (means, count, held) = loading.rates(stack), self._surfacing(stage.means)
        if not held:
            return rates
        return no_better_than_thicker(
            loading, stack, count, worst_depth(self.loading(stage.means), means, count), rates
        )

    def log_capacity(self, stage: Stage) -> list[Array]:
        """The lives of this structure, were it undamaged."""
        pairs = list(zip(checked(stack_of(self.layers, stage)), self.wear(stage), strict=True))
        worst = (
            functools.reduce(
                np.maximum, [ply.counted * rate for ply, rate in pairs if ply.mode == mode], np.zeros((1, 1))
            )
            for mode in self.modes
        )
        with np.errstate(divide="ignore"):
            return [-np.log(rate) for rate in worst]

    def margins(self, history: PlanHistory) -> Array:
        found = list(sums(self.layers, history))
        size = max(total.shape[2] for *_, total in found)
        largest = np.zeros((len(self.modes), *history.period.shape, size))
        for ply, moments, here, total in found:
            own = largest[self.modes.index(ply.mode or "")]
            own[:, moments] = np.maximum(own[:, moments], total if here.all() else total * here)
        with np.errstate(divide="ignore"):
            return -np.log(largest)

    def damage(self, history: PlanHistory) -> dict[tuple[str, str], Array]:
        found: dict[tuple[str, str], Array] = {}
        for ply, moments, here, total in sums(self.layers, history):
            own = found.setdefault((ply.mode or "", ply.name), np.full((*history.period.shape, total.shape[2]), np.nan))
            own[:, moments] = np.where(here & (np.atleast_2d(ply.counted) > 0)[:, None], total, own[:, moments])
        return found

    def wheel_damage(self, history: PlanHistory) -> dict[str, Array]:
        """For each mode, in the course that takes the most."""
        by_course: dict[tuple[str | None, str], Any] = defaultdict(float)
        for period, stage in enumerate(history.stages):
            stack = stack_of(self.layers, stage)
            for ply, damage in zip(checked(stack), self.loading(stage, in_full=True).damage(stack), strict=True):
                by_course[ply.mode, ply.name] += (ply.counted * damage * history.period_esals[:, period]).sum(
                    axis=(1, 2, 3)
                )
        ranked = sorted(by_course.items(), key=lambda item: item[1].sum())
        return {mode: damage for (mode, _), damage in ranked if mode}

    def response(self, means: Stage) -> dict[str, Any]:
        """One period's lives, each season's part in them, and the response at the reference temperature."""
        stack = [ply for ply in stack_of(self.layers, means) if ply.kind == "subgrade" or ply.thickness.item() > 0]
        return seasonal_response(self.loading(means, in_full=True), stack) | {"esals": self.lives(means)}

    def warnings(self, stage: Stage) -> list[str]:
        (stack, count, held), notes = self._surfacing(means := stage.means), []
        length, unit = to_core("length", stage.units), SYSTEMS[stage.units]["length"]
        if not any(ply.kind == "sound" for ply in stack):
            notes.append(
                "all the asphalt is cracked already, so its fatigue is not checked: only the layers below "
                "limit the life."
            )
        elif count and depth_of(stack, count) < 0.9 * (worst := worst_depth(self.loading(means), stack, count).item()):
            thin = f"the sound asphalt is so thin that {worst / length:.3g} {unit} of it would crack sooner"
            notes.append(
                f"{thin}, so it gets only a share of that life, in proportion. Cracks below come through at "
                "about 25 mm (1 in) a year."
                if held
                else (
                    f"{thin}. It is then a surfacing and no structure: build it only for light traffic, or "
                    "raise its least thickness."
                )
            )
        if (
            stage.overlays
            and "mill" in means.overlays[-1]
            and not any(ply.is_asphalt and ply.thickness > 0 for ply in stack[1:])
        ):
            notes.append("milling has removed all the older asphalt, and any greater depth is paid for but not cut.")
        return notes


def _check_layer(layer: Layer) -> None:
    path, is_sound = f"pavement.layers.{layer.name}", layer.asphalt and not layer.cracked
    keeps_sum = is_sound or layer.rupture_modulus is not None or layer.thickness is None
    faults = {
        f"{path}.cracked is for asphalt. Add `asphalt = true`, or remove it.": layer.cracked and not layer.asphalt,
        f"{path} needs both air_voids and binder_volume, or neither.": (layer.air_voids is None)
        != (layer.binder_volume is None),
        f"{path}.air_voids and binder_volume are for asphalt.": layer.air_voids is not None and not layer.asphalt,
        f"{path}.rupture_modulus is for a cemented layer, not asphalt or the subgrade.": (
            layer.rupture_modulus is not None and (layer.asphalt or layer.thickness is None)
        ),
        f"{path}.damage is for sound asphalt, a cemented layer or the subgrade.": layer.damage is not None
        and not keeps_sum,
        f"{path}: that name is taken by an overlay. Choose another.": re.fullmatch(r"overlay \d+", layer.name),
    }
    if fault := next((message for message, applies in faults.items() if applies), None):
        raise InputError(fault)
