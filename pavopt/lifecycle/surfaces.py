"""The condition model over plans, in closed form. A plan's surfaces are the one in year 0, and then each overlay.

A surface ages a year each year until it is sealed, and then as slowly as its best seal so far says. An overlay has a
shorter life if the surface under it had failed. Surfaces and periods are numbered alike.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.units import SYSTEMS, factor
from pavopt.lifecycle._decisions import Plans
from pavopt.models.condition import USUAL_THICKNESS, Condition, FirstSurface, sound_at


class OverlayLaw(NamedTuple):
    """Each is (plans,)."""

    median: Array
    log_std: Array
    on_failed: Array

    def sound_at(self, age: Array, on_sound: Array | float) -> Array:
        """`on_sound` is the chance that the surface under it had not failed."""
        median, log_std, on_failed = (np.asarray(x)[:, None] for x in self)
        weakened = sound_at(age, median * on_failed, log_std)
        return weakened + on_sound * (sound_at(age, median, log_std) - weakened)


def millimetres(plans: Plans, overlay: int) -> Array | None:
    """An overlay's mean thickness, if it has one."""
    path = plans.life._overlay_paths[overlay].get("thickness")
    return None if path is None else plans.mean(path) * factor(SYSTEMS[plans.life.units]["length"], "mm")


def overlay_laws(plans: Plans, condition: Condition) -> list[OverlayLaw]:
    laws = []
    for i, overlay in enumerate(plans.life.overlays):
        law, thickness = condition.law_of(overlay.life), millimetres(plans, i)
        # A life that is typed for one overlay says nothing of the surface under it.
        usual = condition.overlay if law.on_failed == 1 and law is overlay.life and condition.overlay else law
        median = law.median_at(USUAL_THICKNESS if thickness is None else thickness)
        values = median, law.log_std, overlay.on_failed or usual.on_failed
        laws.append(OverlayLaw(*(np.broadcast_to(value, plans.size) for value in values)))
    return laws


class Surfaces(NamedTuple):
    """A batch of plans' surfaces. The arrays are (plans, surfaces), in years from year 0."""

    laid: Array
    covered: Array  # by the next overlay; infinite for the last
    sealed: Array  # (plans, surfaces, seals): those that add to its life, in order; then infinite
    stretch: Array  # the same shape: what each multiplies the life that is left by
    laws: Sequence[OverlayLaw]

    @classmethod
    def scheduled(cls, overlays: Array, laws: Sequence[OverlayLaw], seals: Array, extends: Array | float) -> Self:
        """From the years (plans, any) of the overlays and of the seals, with what each of those `extends`.

        A seal from before year 0 is on the first surface.
        """
        never = np.full((len(overlays), 1), np.inf)
        laid, covered = np.hstack([np.zeros_like(never), overlays]), np.hstack([overlays, never])
        order = np.argsort(seals, axis=1, kind="stable")
        seals, extends = (np.take_along_axis(x, order, 1)[:, None] for x in np.broadcast_arrays(seals, extends))
        is_on_it = (seals >= np.hstack([-never, overlays])[..., None]) & (seals < covered[..., None])
        best = np.maximum.accumulate(np.where(is_on_it, extends, 1.0), axis=2)
        stretch = best / np.concatenate([np.ones((*laid.shape, 1)), best], axis=2)[..., :-1]
        adding = np.argsort(stretch == 1, axis=2, kind="stable")[..., : (stretch > 1).sum(axis=2).max()]
        sealed = np.where(stretch > 1, np.maximum(seals, 0), np.inf)
        return cls(laid, covered, np.take_along_axis(sealed, adding, 2), np.take_along_axis(stretch, adding, 2), laws)

    @classmethod
    def of(cls, plans: Plans, condition: Condition) -> Self:
        seals, life = plans.maintenance_years(), plans.life
        seals = np.where(seals < life.years, seals, np.inf)
        return cls.scheduled(plans.overlay_years(), overlay_laws(plans, condition), seals, life.maintenance.extends)

    def age(self, surface: int, years: Array) -> Array:
        """How far it has worn by `years` (plans or 1, any), as the years that would do as much without a seal."""
        laid, covered = self.laid[:, surface, None], self.covered[:, surface, None]
        years = np.clip(years, laid, covered)
        for sealed, stretch in reversed(self._seals(surface)):
            years = years - np.maximum(years - sealed, 0) * (1 - 1 / stretch)
        return years - laid

    def _seals(self, surface: int) -> list[tuple[Array, Array]]:
        return list(zip(self.sealed[:, surface].T[..., None], self.stretch[:, surface].T[..., None], strict=True))

    def surface_at(self, years: Array) -> Array:
        """Which is on top. In an overlay's own year, it is still the old one."""
        return np.asarray((self.laid[:, 1:, None] < years[:, None]).sum(axis=1))

    def sound(self, first: Array | float, years: Array, surface: Array) -> Array:
        """R at `years`, on each `surface`. It is linear in `first`, the first surface's R at `age(0, years)`."""
        found, under = first + np.zeros(surface.shape), first
        for j, law in enumerate(self.laws, 1):
            # Where a later surface is on top, this is its R when it was covered.
            under = law.sound_at(self.age(j, years), under)
            found = np.where(surface == j, under, found)
        return found

    def never_failed(self, first: FirstSurface, years: Array) -> Array:
        """The chance of no failure by `years`. A surface that is covered at once carries no traffic."""
        is_used = (self.covered > self.laid)[..., None]
        own = first.sound_at(self.age(0, years))
        found, on_sound = np.where(is_used[:, 0], own, 1.0), np.where(is_used[:, 0], 1.0, own)
        for j, law in enumerate(self.laws, 1):
            found, on_sound = found * law.sound_at(self.age(j, years), on_sound), np.ones(())
        return found

    def simulated(self, first: FirstSurface, samples: int, rng: np.random.Generator) -> Array:
        """The year (surfaces, plans, samples) in which each surface would fail, were it never covered."""
        z = rng.standard_normal((*self.laid.T.shape, samples))
        ends = np.empty_like(z)
        for j in range(len(z)):
            laid = self.laid[:, j, None]
            if j:
                median, log_std, on_failed = (x[:, None] for x in self.laws[j - 1])
                life = median * np.where(ends[j - 1] <= laid, on_failed, 1) * 10 ** (log_std * z[j])
            else:
                life = first.median * 10 ** (first.log_std * z[0]) - first.head_start
            ends[j] = laid + life
            for sealed, stretch in self._seals(j):
                ends[j] += np.maximum(ends[j] - sealed, 0) * (stretch - 1)
        return ends
