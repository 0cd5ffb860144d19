"""A stack of courses under the year's loads: its moduli, its responses, and the damage that one ESAL does."""

import dataclasses
import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array, slices
from pavopt._core.statistics import gauss_rule
from pavopt._core.units import SYSTEMS, temperature_in
from pavopt.layered.axles import peak_responses
from pavopt.models._incremental.seasons import LTPP_SLOPE, REFERENCE, STIFFEST, Season, asphalt_temperature
from pavopt.models._incremental.stack import Ply, checked
from pavopt.models._laws import Fatigue, Rutting, log_cemented_life
from pavopt.models._layers import side_by_side
from pavopt.models._wheels import across_spacings, wheel_radius
from pavopt.models.contract import Stage

_THINNEST = 1e-3  # of the wheel's radius: a rare thinner surface carries nothing, and would need endless nodes
_GONE = 1e-7  # the same, for a course that is milled away
_STANDARD_WHEEL = 4500.0  # lbf
_WHEEL_NODES, _ROUGH_NODES = 10, 5  # within 0.3% and 1% of a sum over every wheel
_ROWS_AT_ONCE = 2**15


class Loads(NamedTuple):
    """The wheels of the traffic. Radii are multiples of `unit`, which alone varies between samples."""

    unit: Array
    radii: Array  # (wheels,)
    dual: Array  # (wheels,)
    passes: Array  # (wheels,), for each ESAL

    @classmethod
    def of(cls, stage: Stage, *, smooth: bool = False, in_full: bool = False) -> "Loads":
        """Where the damage is `smooth` in the load, a Gauss rule stands for an axle table's many wheels."""
        if not stage.wheels:
            return cls(wheel_radius(stage), np.ones(1), np.array(["load.dual_spacing" in stage.values]), np.ones(1))
        most = (_ROUGH_NODES if stage.rough else _WHEEL_NODES) if smooth else len(stage.wheels)
        force, dual, passes = np.array(stage.wheels if in_full else _merged(tuple(stage.wheels), most)).T
        return cls(
            np.sqrt(_STANDARD_WHEEL / (math.pi * stage["load.pressure"])),
            np.sqrt(force / _STANDARD_WHEEL),
            dual > 0,
            passes,
        )


@functools.lru_cache(maxsize=16)
def _merged(wheels: tuple[tuple[float, bool, float], ...], most: int) -> list[tuple[float, bool, float]]:
    merged = []
    for dual in sorted({dual for _, dual, passes in wheels if passes}):
        force, _, passes = np.array([wheel for wheel in wheels if wheel[1] == dual and wheel[2]]).reshape(-1, 3).T
        radii, same = np.unique(np.sqrt(force), return_inverse=True)
        # Damage grows about as the fourth power of the radius or faster, so the rule need only follow the rest.
        nodes, weights = gauss_rule(radii, np.bincount(same, passes) * radii**4, min(most, len(radii)))
        merged += [(node**2, dual, weight / node**4) for node, weight in zip(nodes, weights, strict=True)]
    return merged


@dataclass(frozen=True)
class Loading:
    """One period's road under its seasons and wheels. Arrays end in (plans or 1, samples or 1)."""

    stage: Stage
    seasons: Sequence[Season]
    from_air: bool  # whether the seasons' temperatures are the air's
    loads: Loads
    fatigue: Fatigue
    rutting: Rutting

    def temperatures(self, stack: Sequence[Ply]) -> Array | None:
        """The asphalt's (seasons, ...), in °C; None if it is at the reference temperature all year."""
        if self.seasons[0].temperature is None:
            return None
        given = np.array([season.temperature for season in self.seasons])[:, None, None]
        return (
            asphalt_temperature(given, np.asarray(sum(ply.thickness for ply in stack if ply.is_asphalt)))
            if self.from_air
            else given
        )

    def moduli(self, stack: Sequence[Ply]) -> list[Array]:
        """Each course's (seasons, ...)."""
        stage, unit, softening = self.stage, SYSTEMS[self.stage.units]["temperature"], np.ones(())
        if (temperatures := self.temperatures(stack)) is not None:
            reference = stage.values.get("pavement.reference_temperature", temperature_in(REFERENCE, "°C", unit))
            slope = stage.values.get("pavement.temperature_slope", LTPP_SLOPE / (1 if unit == "°C" else 1.8))
            softening = np.exp(math.log(10) * slope * (temperature_in(temperatures, "°C", unit) - reference))
        factors = [dict(season.factors) for season in self.seasons]
        return [
            (np.minimum(ply.modulus * softening, STIFFEST) if ply.kind == "sound" else ply.modulus)
            * np.array([1.0 if ply.kind == "cracked" else one.get(ply.name, 1.0) for one in factors])[:, None, None]
            for ply in stack
        ]

    def responses(self, stack: Sequence[Ply], moduli: Sequence[Array]) -> Array:
        """(checked courses, wheels, seasons, ...): tensile strains or stresses, and last the subgrade's strain."""
        loads, spacing = self.loads, self.stage.values.get("load.dual_spacing")
        wanted = {i: "stress" if ply.kind == "cemented" else "strain" for i, ply in enumerate(stack[:-1]) if ply.mode}
        least = [_THINNEST, *[_GONE] * (len(stack) - 2)]
        thickness = side_by_side(
            [np.maximum(ply.thickness / loads.unit, floor) for ply, floor in zip(stack, least, strict=False)]
        )

        def solve(apart: float | None, h: Array, e: Array, nu: Array) -> Array:
            wheels = tuple(zip(loads.radii.tolist(), (loads.dual * (apart or 0.0)).tolist(), strict=True))
            found = peak_responses(h, e, nu, [ply.bonded for ply in stack[:-1]], wheels, wanted, rough=self.stage.rough)
            return found.reshape(-1, *found.shape[2:])

        arrays = thickness, side_by_side(moduli), side_by_side([ply.poisson for ply in stack])
        found = across_spacings(solve, None if spacing is None else spacing / loads.unit, *arrays)
        return found.reshape(-1, len(loads.radii), *found.shape[1:]) * self.stage["load.pressure"]

    def damage(self, stack: Sequence[Ply]) -> Iterator[Array]:
        """For each checked course: what one ESAL of the year's traffic does to it, by (wheels, seasons, ...)."""
        moduli = self.moduli(stack)
        weights = np.outer(self.loads.passes, [season.share for season in self.seasons])[:, :, None, None]
        own = [(ply, modulus) for ply, modulus in zip(stack, moduli, strict=True) if ply.mode]
        for (ply, modulus), response in zip(own, self.responses(stack, moduli), strict=True):
            if ply.mode == "fatigue":
                life = self.fatigue.log_life(self.stage, response, modulus) + ply.strength
            else:
                life = (
                    self.rutting.log_life(self.stage, response)
                    if ply.mode == "rutting"
                    else log_cemented_life(response, ply.strength)
                )
            yield weights * np.exp(-np.clip(life, -200, 600)) * (life < 600)

    def rates(self, stack: Sequence[Ply]) -> list[Array]:
        """For each checked course: the damage of one ESAL."""
        rows = np.broadcast(*(ply.thickness for ply in stack[:30]), stack[0].modulus).size * len(self.loads.radii)
        totals: list[Any] = [0.0] * len(checked(stack))
        for part in slices(len(self.seasons), _ROWS_AT_ONCE // rows):  # so that memory does not grow with the seasons
            found = dataclasses.replace(self, seasons=self.seasons[part]).damage(stack)
            totals = [total + one.sum(axis=(0, 1)) for total, one in zip(totals, found, strict=True)]
        return totals
