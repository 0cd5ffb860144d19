"""The law of lives over plans, in closed form.

A surface ages a year each year until it is sealed, and then as slowly as its best seal so far says. An overlay has a
shorter life if the surface under it had failed. Surfaces and periods are numbered alike.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import ndtr

from pavopt._core.arrays import Array


def sound_at(age: Any, median: Any, log_std: Any) -> Array:
    """The chance that a lognormal life is longer than `age`. A median of 0 is a surface that has failed already."""
    with np.errstate(divide="ignore"):
        return ndtr((np.log10(median) - np.log10(np.maximum(age, 1e-30))) / log_std)


class FirstSurface(NamedTuple):
    """The law of the surface that is there in year 0, for each of some sections."""

    median: Array  # 0 if it has failed
    log_std: Array
    head_start: Array  # the years of that life which are gone by year 0

    def sound_at(self, years: Array) -> Array:
        return sound_at(years + self.head_start, self.median, self.log_std)


class OverlayLaw(NamedTuple):
    """Each is (plans or 1,)."""

    median: Array
    log_std: Array
    on_failed: Array

    def sound_at(self, age: Array, on_sound: Array | float) -> Array:
        """`on_sound` is the chance that the surface under it had not failed."""
        median, log_std, on_failed = (np.asarray(x)[:, None] for x in self)
        weakened = sound_at(age, median * on_failed, log_std)
        return weakened + on_sound * (sound_at(age, median, log_std) - weakened)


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

    def age(self, surface: int, years: Array) -> Array:
        """How far it has worn by `years` (plans or 1, any), as the years that would do as much without a seal."""
        laid, covered = self.laid[:, surface, None], self.covered[:, surface, None]
        years = np.clip(years, laid, covered)
        for sealed, stretch in reversed(self._seals(surface)):
            years = years - np.maximum(years - sealed, 0) * (1 - 1 / stretch)
        return years - laid

    def _seals(self, surface: int) -> list[tuple[Array, Array]]:
        return list(zip(self.sealed[:, surface].T[..., None], self.stretch[:, surface].T[..., None], strict=True))

    def sound(self, first: Array | float, years: Array, surface: Array) -> Array:
        """R at `years`, on each `surface`. It is linear in `first`, the first surface's R at `age(0, years)`."""
        found, under = first + np.zeros(surface.shape), first
        for j, law in enumerate(self.laws, 1):
            # Where a later surface is on top, this is its R when it was covered.
            under = law.sound_at(self.age(j, years), under)
            found = np.where(surface == j, under, found)
        return found

    def each_lasting(self, first: FirstSurface, years: Array) -> Array:
        """(surfaces, plans, moments): the chance that each has not failed by `years`, if none before it has.

        A surface that is covered at once carries no traffic.
        """
        is_used = (self.covered > self.laid)[..., None]
        own = first.sound_at(self.age(0, years))
        found, on_sound = [np.where(is_used[:, 0], own, 1.0)], np.where(is_used[:, 0], 1.0, own)
        for j, law in enumerate(self.laws, 1):
            found, on_sound = [*found, law.sound_at(self.age(j, years), on_sound)], np.ones(())
        return np.array(np.broadcast_arrays(*found))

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


class DrawnLives:
    """From the years in which surfaces would fail, as `Surfaces.simulated` gives them."""

    def __init__(self, surfaces: Surfaces, ends: Array) -> None:
        laid, covered = surfaces.laid.T[..., None], surfaces.covered.T[..., None]
        self.earliest = np.sort(np.where((ends <= covered) & (covered > laid), ends, np.inf).min(axis=0))
        self.ends = np.sort(ends).swapaxes(0, 1)

    def failed(self, years: Array, surface: Array) -> Array:
        rows = zip(self.ends, years, strict=True)
        by_surface = np.array([[np.searchsorted(own, asked, "right") for own in ends] for ends, asked in rows])
        return np.take_along_axis(by_surface, surface[:, None], 1)[:, 0]

    def ever_failed(self, years: Array) -> Array:
        rows = zip(self.earliest, years, strict=True)
        return np.array([np.searchsorted(earliest, asked, "right").mean(axis=1) for earliest, asked in rows])
