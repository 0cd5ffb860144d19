"""Every section's R(t) under every plan, without holding them all.

R is the structure's times the surface's. Under any plan, the surface's is linear in the first surface's own R at
one age. So a study's sections share `base` and `slope`, and each has only its first surface's R at a few ages:

    R[section, plan, t] = base[study, plan, t] + slope[study, plan, t] · first[section, age[study, plan, t]]
"""

import functools
from typing import Any

import numpy as np

from pavopt._core.arrays import Array, slices
from pavopt.condition.lives import Condition
from pavopt.condition.surfaces import FirstSurface, OverlayLaw, Surfaces
from pavopt.programme._jobs import unpacked
from pavopt.programme._menu import Menu
from pavopt.programme._past import Past
from pavopt.programme._sections import Sections


def surfaces_of(menu: Menu, horizon: int, plans: Array, laws: Array, sealed_before: Array | float) -> Surfaces:
    """`laws` (plans or 1, treatments, 3) are as `work_out` gives them. `sealed_before` is what a past seal extends."""
    (overlays, laid), (seals, sealed) = (
        (x[plans] for x in menu.of_kind(overlay, never)) for overlay, never in ((True, horizon + 1), (False, np.inf))
    )
    rows = np.arange(len(laws))[:, None]
    seals = np.column_stack([np.full(len(plans), -1), seals])
    extends = np.column_stack([np.broadcast_to(sealed_before, len(plans)), laws[rows, sealed, 0]])
    return Surfaces.scheduled(overlays, [OverlayLaw(*one.T) for one in laws[rows, laid].swapaxes(0, 1)], seals, extends)


class Forecast:
    def __init__(
        self, menu: Menu, sections: Sections, studies: list[dict[str, Any]], worked: list[dict[str, Any]], past: Past
    ) -> None:
        """`worked` has each study's result. Every study must have sections, all with the same past seal."""
        self.menu, self.study, self.horizon = menu, sections.study, studies[0]["years"]
        self.members = np.split(np.argsort(self.study, kind="stable"), np.bincount(self.study).cumsum()[:-1])
        self.laws, self.past = np.array([one["laws"] for one in worked]), past
        self.base = np.ones((len(studies), menu.size, self.horizon), np.float32)
        for base, one in zip(self.base, worked, strict=True):
            base *= unpacked(one["structure"], self.horizon) if "structure" in one else 1
        self.surface: FirstSurface | None = None
        if "condition" in studies[0]:
            self._add_surfaces(sections, studies)

    def _add_surfaces(self, sections: Sections, studies: list[dict[str, Any]]) -> None:
        years, plans = np.arange(1.0, self.horizon + 1)[None], np.arange(self.menu.size)

        @functools.lru_cache(maxsize=16)
        def linear(laws: bytes, sealed_before: float) -> tuple[Array, Array, Array, Array]:
            surfaces = surfaces_of(self.menu, self.horizon, plans, np.frombuffer(laws).reshape(1, -1, 3), sealed_before)
            failed, sound = (surfaces.sound(first, years, surfaces.surface_at(years)) for first in (0.0, 1.0))
            ages, which = np.unique(surfaces.age(0, years).round(9), return_inverse=True)
            return failed, sound - failed, ages, which.reshape(failed.shape)

        self.slope, self.age = self.base.copy(), np.empty(self.base.shape, np.uint16)
        self.surface, firsts = FirstSurface(*np.empty((3, len(self.study), 1))), []
        for number, (rows, study) in enumerate(zip(self.members, studies, strict=True)):
            base, slope, ages, self.age[number] = linear(self.laws[number].tobytes(), self.past.extends[rows[0]])
            self.base[number] *= base
            self.slope[number] *= slope
            own = self.past.first_surface(Condition.of(study["condition"]), rows, sections.now[rows])
            for whole, part in zip(self.surface, own, strict=True):
                whole[rows] = part
            firsts.append(own.sound_at(ages))
        self.first = np.zeros((len(self.study), max(one.shape[1] for one in firsts)))
        for rows, one in zip(self.members, firsts, strict=True):
            self.first[rows, : one.shape[1]] = one

    def of(self, sections: Array, plans: Array, years: int | None = None) -> Array:
        """R (pairs, years), at the ends of the first so many years."""
        own = self.study[sections], plans, slice(years)
        if self.surface is None:
            return self.base[own].astype(float)
        return self.base[own] + self.slope[own] * self.first[sections[:, None], self.age[own]]

    def add_sums(self, by_year: Array, weights: Array, out: Array) -> None:
        """Add weight·Σ by_year·R(t) to `out` (sections, plans). `by_year` may stop short of the horizon."""
        count, years = self.menu.size, slice(len(by_year))
        base = np.concatenate([self.base[some, :, years] @ by_year for some in slices(len(self.base), 1000)])
        if self.surface is None:
            out += weights[:, None] * base[self.study]
            return
        for number, members in enumerate(self.members):
            cells = self.age[number, :, years].astype(int) * count + np.arange(count)[:, None]
            slopes = np.bincount(
                cells.ravel(), (self.slope[number, :, years] * by_year).ravel(), self.first.shape[1] * count
            )
            for rows in (members[some] for some in slices(len(members), 2000)):
                out[rows] += weights[rows, None] * (self.first[rows] @ slopes.reshape(-1, count) + base[number])
