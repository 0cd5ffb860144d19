"""The law of lives over plans, in closed form.

A surface ages a year each year until it is sealed, and then as slowly as its best seal so far says. An overlay has a
shorter life if the surface under it had failed. Surfaces and periods are numbered alike.

So under any plan, R is linear in the first surface's own R, at the age when that is covered or asked about:

    R = base + slope · first(age)
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import ndtr

from pavopt._core.arrays import Array
from pavopt.condition.treatments import SAME_DATE, Schedule

_NEVER = 1e9  # a year, for a surface that some plan does not lay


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

    def chances(self, age: Array) -> tuple[Array, Array]:
        """Its R on a failed surface, and what a sound one adds to that."""
        weakened = sound_at(age, self.median * self.on_failed, self.log_std)
        return weakened, sound_at(age, self.median, self.log_std) - weakened

    def by_plan(self) -> "OverlayLaw":
        """As columns, for arrays (plans, any)."""
        return OverlayLaw(*(figure[:, None] for figure in self))


class Linear(NamedTuple):
    """R, in terms of the first surface's."""

    base: Array
    slope: Array

    def under(self, overlay: OverlayLaw, age: Array) -> "Linear":
        """Once that road is covered by an overlay of this age."""
        weakened, spared = overlay.chances(age)
        return Linear(weakened + self.base * spared, self.slope * spared)


class Surfaces(NamedTuple):
    """A batch of plans' surfaces. The arrays are (plans, surfaces), in years from year 0."""

    laid: Array
    covered: Array  # by the next overlay; infinite for the last
    sealed: Array  # (plans, surfaces, seals): those that add to its life, in order; then infinite
    stretch: Array  # the same shape: what each multiplies the life that is left by
    laws: Sequence[OverlayLaw]

    @classmethod
    def scheduled(cls, schedule: Schedule, laws: Sequence[OverlayLaw], past_seal: Array | float = 1.0) -> Self:
        """`past_seal` is what the best seal from before year 0 extends, on each plan's first surface."""
        overlays, sealing = schedule.only(schedule.is_overlay).years, schedule.only(schedule.is_seal)
        extends = np.array([*(treatment.extends for treatment in schedule.treatments), 1.0])[sealing.treatment]
        seals = np.column_stack([np.full(len(overlays), -1), sealing.years])[:, None]
        extends = np.column_stack([np.broadcast_to(past_seal, len(overlays)), extends])[:, None]

        never = np.full((len(overlays), 1), np.inf)
        laid, covered = np.hstack([np.zeros_like(never), overlays]), np.hstack([overlays, never])
        is_on_it = (seals >= np.hstack([-never, overlays])[..., None]) & (seals < covered[..., None])
        best = np.maximum.accumulate(np.where(is_on_it, extends, 1.0), axis=2)
        stretch = best / np.concatenate([np.ones((*laid.shape, 1)), best], axis=2)[..., :-1]
        adding = np.argsort(stretch == 1, axis=2, kind="stable")[..., : (stretch > 1).sum(axis=2).max()]
        sealed = np.where(stretch > 1, np.maximum(seals, 0), np.inf)
        return cls(laid, covered, np.take_along_axis(sealed, adding, 2), np.take_along_axis(stretch, adding, 2), laws)

    def age(self, surface: int, years: Array) -> Array:
        """How far it has worn by `years` (plans or 1, any), as the years that would do as much without a seal."""
        laid, covered = self.laid[:, surface, None], self.covered[:, surface, None]
        laid = np.minimum(laid, _NEVER)
        years = np.clip(years, laid, covered)
        for sealed, stretch in reversed(self._seals(surface)):
            years = years - np.maximum(years - sealed, 0) * (1 - 1 / stretch)
        return years - laid

    def _seals(self, surface: int) -> list[tuple[Array, Array]]:
        return list(zip(self.sealed[:, surface].T[..., None], self.stretch[:, surface].T[..., None], strict=True))

    def on_top(self, years: Array) -> Array:
        """Which surface is, at `years` (plans or 1, any). In an overlay's own year, it is still the old one."""
        return np.asarray((self.laid[:, None, 1:] < years[..., None] - SAME_DATE).sum(axis=2))

    def sound(self, first: FirstSurface, years: Array) -> Array:
        """R at `years` (plans or 1, any)."""
        on_top = self.on_top(years)
        linear = Linear(np.zeros(on_top.shape), np.ones(on_top.shape))
        for surface, law in enumerate(self.laws, 1):
            covered = linear.under(law.by_plan(), self.age(surface, years))
            linear = Linear(*np.where(on_top >= surface, covered, linear))
        return np.asarray(linear.base + linear.slope * first.sound_at(self.age(0, years)))

    def each_lasting(self, first: FirstSurface, years: Array) -> Array:
        """(surfaces, plans, moments): the chance that each has not failed by `years`, if none before it has.

        A surface that is covered at once carries no traffic.
        """
        is_used = (self.covered > self.laid)[..., None]
        own = first.sound_at(self.age(0, years))
        lasting = [np.where(is_used[:, 0], own, 1.0)]
        on_sound = np.where(is_used[:, 0], 1.0, own)
        for surface, law in enumerate(self.laws, 1):
            weakened, spared = law.by_plan().chances(self.age(surface, years))
            lasting.append(weakened + on_sound * spared)
            on_sound = np.ones(())
        return np.array(np.broadcast_arrays(*lasting))

    def simulated(self, first: FirstSurface, samples: int, rng: np.random.Generator) -> Array:
        """The year (surfaces, plans, samples) in which each surface would fail, were it never covered."""
        z = rng.standard_normal((*self.laid.T.shape, samples))
        ends = np.empty_like(z)
        for j in range(len(z)):
            laid = np.minimum(self.laid[:, j, None], _NEVER)
            if j:
                median, log_std, on_failed = (x[:, None] for x in self.laws[j - 1])
                life = median * np.where(ends[j - 1] <= laid, on_failed, 1) * 10 ** (log_std * z[j])
            else:
                life = first.median * 10 ** (first.log_std * z[0]) - first.head_start
            ends[j] = laid + life
            for sealed, stretch in self._seals(j):
                ends[j] += np.maximum(ends[j] - sealed, 0) * (stretch - 1)
        return ends
