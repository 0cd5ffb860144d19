"""A stack of courses under the year's loads: its moduli, its responses, and the damage that one ESAL does."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pavopt._core.arrays import Array, slices
from pavopt._core.units import SYSTEMS, temperature_in
from pavopt.models._courses import Course, depth_of, responses
from pavopt.models._incremental.seasons import REFERENCE, STIFFEST, Season, asphalt_temperature, usual_slope
from pavopt.models._incremental.stack import checked
from pavopt.models._laws import Fatigue, Rutting, log_cemented_life, log_cemented_strain_life
from pavopt.models._wheels import Loads
from pavopt.models.contract import Stage

_ROWS_AT_ONCE = 2**15
_RESPONSES = {"sound": ["strain"], "cemented": ["stress", "strain"], "soil": ["compression"]}


def wanted_of(stack: Sequence[Course]) -> list[tuple[int, str]]:
    """The responses that the laws need: each one's course, and its kind."""
    return [(i, kind) for i, course in enumerate(stack) for kind in _RESPONSES.get(course.kind, ())]


@dataclass(frozen=True)
class Loading:
    """One period's road under its seasons and wheels. Arrays end in (plans or 1, samples or 1)."""

    stage: Stage
    seasons: Sequence[Season]
    from_air: bool  # whether the seasons' temperatures are the air's
    loads: Loads
    fatigue: Fatigue
    rutting: Rutting

    def temperatures(self, stack: Sequence[Course]) -> Array | None:
        """The asphalt's (seasons, ...), in °C; None if it is at the reference temperature all year."""
        if self.seasons[0].temperature is None:
            return None
        given = np.array([season.temperature for season in self.seasons])[:, None, None]
        asphalt = [course for course in stack if course.is_asphalt]
        return asphalt_temperature(given, depth_of(asphalt)) if self.from_air else given

    def in_seasons(self, stack: Sequence[Course]) -> list[Course]:
        """With each one's moduli (seasons, ...)."""
        stage, unit, softening = self.stage, SYSTEMS[self.stage.units]["temperature"], np.ones(())
        if (temperatures := self.temperatures(stack)) is not None:
            reference = stage.values.get("pavement.reference_temperature", temperature_in(REFERENCE, "°C", unit))
            slope = stage.values.get("pavement.temperature_slope", usual_slope(unit))
            softening = np.exp(math.log(10) * slope * (temperature_in(temperatures, "°C", unit) - reference))

        def moduli(course: Course) -> Array:
            modulus = np.minimum(course.modulus * softening, STIFFEST) if course.kind == "sound" else course.modulus
            return modulus * np.array([season.factor_of(course) for season in self.seasons])[:, None, None]

        return [course._replace(modulus=moduli(course)) for course in stack]

    def responses(self, stack: Sequence[Course]) -> dict[tuple[str, str], Array]:
        """By course and kind, each (wheels, ...)."""
        wanted = wanted_of(stack)
        found = responses(stack, wanted, self.loads, self.stage)
        return {(stack[i].name, kind): values for (i, kind), values in zip(wanted, found, strict=True)}

    def _log_life(self, course: Course, found: dict[tuple[str, str], Array]) -> Array:
        if course.mode == "rutting":
            return self.rutting.log_life(self.stage, found[course.name, "compression"])
        strain = found[course.name, "strain"]
        if course.mode == "fatigue":
            return self.fatigue.log_life(self.stage, strain, course.modulus) + course.log_mix_factor
        life = log_cemented_life(found[course.name, "stress"], course.rupture_modulus)
        # ESALs understate what heavy axles do to so brittle a layer. The strain law is made for them.
        return life if self.stage.wheels else np.minimum(life, log_cemented_strain_life(strain, course.modulus))

    def damage(self, stack: Sequence[Course]) -> Iterator[Array]:
        """For each checked course: what one ESAL of the year's traffic does to it, by (wheels, seasons, ...)."""
        stack = self.in_seasons(stack)
        found = self.responses(stack)
        weights = np.outer(self.loads.passes, [season.share for season in self.seasons])[:, :, None, None]
        for course in checked(stack):
            life = self._log_life(course, found)
            yield weights * np.exp(-np.clip(life, -200, 600)) * (life < 600)

    def damage_per_esal(self, stack: Sequence[Course]) -> list[Array]:
        """For each checked course, over all the wheels and seasons."""
        rows = np.broadcast(*(one.thickness for one in stack[:-1][:30]), stack[0].modulus).size * len(self.loads.radii)
        totals: list[Any] = [0.0] * len(checked(stack))
        for part in slices(len(self.seasons), _ROWS_AT_ONCE // rows):  # so that memory does not grow with the seasons
            found = dataclasses.replace(self, seasons=self.seasons[part]).damage(stack)
            totals = [total + one.sum(axis=(0, 1)) for total, one in zip(totals, found, strict=True)]
        return totals
