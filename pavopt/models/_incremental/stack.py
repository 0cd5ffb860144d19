"""A road's courses in one period, after all its milling and overlays, and the Miner's sums that they keep."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt.models._laws import log_mix_factor
from pavopt.models._layers import Layer
from pavopt.models.contract import PlanHistory, Stage

_LEVELS = 25 / 25.4  # in. Twice the rut at failure.
_SLIVER = 1 / 25.4  # in. The last of a milled course's sum fades over this, so that an optimiser meets no cliff.


class Ply(NamedTuple):
    """A layer or an overlay. Its arrays are (plans or 1, samples or 1)."""

    name: str
    thickness: Array  # 0 for the subgrade
    modulus: Array  # at the reference temperature, before any season's factor
    poisson: Array
    bonded: bool
    kind: str  # "sound" or "cracked" asphalt, "cemented", "unbound" or "subgrade"
    strength: Any = 0.0  # ln of a mix's factor C, or a cemented layer's rupture modulus
    damage: Any = 0.0  # its sum at year 0
    counted: Any = 1.0  # 0 where milling has removed it

    @property
    def is_asphalt(self) -> bool:
        return self.kind in ("sound", "cracked")

    @property
    def mode(self) -> str | None:
        """The way it fails, if it keeps a sum."""
        return {"sound": "fatigue", "cemented": "cemented", "subgrade": "rutting"}.get(self.kind)


def _mix(values: Mapping[str, Array]) -> Any:
    return log_mix_factor(values["air_voids"], values["binder_volume"]) if "air_voids" in values else 0.0


def _as_built(layer: Layer, stage: Stage) -> Ply:
    keys = ("thickness", "modulus", "poisson", "air_voids", "binder_volume", "damage", "rupture_modulus")
    own = {key: stage[path] for key in keys if (path := f"pavement.layers.{layer.name}.{key}") in stage.values}
    if layer.asphalt:
        kind = "cracked" if layer.cracked else "sound"
    else:
        kind = "subgrade" if layer.thickness is None else "cemented" if "rupture_modulus" in own else "unbound"
    thickness, strength = own.get("thickness", np.zeros((1, 1))), own.get("rupture_modulus", _mix(own))
    return Ply(
        layer.name, thickness, own["modulus"], own["poisson"], layer.bonded, kind, strength, own.get("damage", 0.0)
    )


def _milled(stack: list[Ply], depth: Array) -> list[Ply]:
    """Milling stops at the first course that is not asphalt."""
    stack = list(stack)
    for i, ply in enumerate(itertools.takewhile(lambda ply: ply.is_asphalt, stack)):
        left, depth = np.maximum(ply.thickness - depth, 0), np.maximum(depth - ply.thickness, 0)
        stack[i] = ply._replace(thickness=left, counted=np.minimum(left / _SLIVER, 1))
    return stack


def stack_of(layers: Sequence[Layer], stage: Stage) -> list[Ply]:
    """From the top down."""
    stack = [_as_built(layer, stage) for layer in layers]
    for number, overlay in enumerate(stage.overlays, 1):
        if "mill" in overlay:
            stack = _milled(stack, overlay["mill"])
        if "on_cracked" in overlay:
            stack = [
                ply._replace(kind="cracked", modulus=stage["pavement.cracked_modulus"]) if ply.kind == "sound" else ply
                for ply in stack
            ]
        own = overlay["thickness"], overlay["modulus"], overlay["poisson"]
        stack.insert(0, Ply(f"overlay {number}", *own, True, "sound", _mix(overlay)))
    return stack


def checked(stack: Sequence[Ply]) -> list[Ply]:
    """The courses that keep a sum, from the top down. The subgrade is last."""
    return [ply for ply in stack if ply.mode]


def _ruts_left(overlay: Mapping[str, Array]) -> Array:
    """An overlay levels the ruts, but a skin of asphalt only its share of them."""
    return np.maximum(1 - (overlay["thickness"] + overlay.get("mill", 0)) / _LEVELS, 0)


def sums(layers: Sequence[Layer], history: PlanHistory) -> Iterator[tuple[Ply, Array, Array, Array]]:
    """For each course in each period: the moments that lie in that period for some plan, the plans (plans, those
    moments, 1) for which they do, and its sum (plans, those moments, samples)."""
    at_start: dict[str, Any] = {}
    for period, (stage, rates) in enumerate(zip(history.stages, history.wear, strict=True)):
        moments = np.flatnonzero((history.period == period).any(axis=0))
        here, esals = history.period[:, moments, None] == period, history.esals[:, moments]
        for ply, rate in zip(checked(stack_of(layers, stage)), rates, strict=True):
            rate = rate * np.exp(-stage.log_calibration(ply.mode or ""))
            start = np.atleast_2d(at_start.get(ply.name, ply.damage))
            if period and ply.mode == "rutting":
                start = start * _ruts_left(stage.means.overlays[-1])
            at_start[ply.name] = start + rate * history.period_esals[:, period]
            if moments.size:
                yield ply, moments, here, (ply.counted * start)[:, None] + (ply.counted * rate)[:, None] * esals
