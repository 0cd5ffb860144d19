"""Every plan that a section might have: nothing, or some treatments in the programme's years."""

import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np

from pavopt._core.arrays import Array

Work = tuple[int, int]  # a year of the programme from 0, and a treatment's number


@dataclass(frozen=True)
class Menu:
    """Plan 0 is nothing, and those with fewer works come first. A work's *slot* is year × treatments + treatment."""

    is_overlay: tuple[bool, ...]  # by treatment
    years: int
    most: int
    min_gap: int

    def _spare_years(self, works: int) -> int:
        return max(self.years - (works - 1) * (self.min_gap - 1), 0)

    @property
    def size(self) -> int:
        return sum(math.comb(self._spare_years(n), n) * len(self.is_overlay) ** n for n in range(self.most + 1))

    @functools.cached_property
    def plans(self) -> list[tuple[Work, ...]]:
        return [
            tuple((year + i * (self.min_gap - 1), one) for i, (year, one) in enumerate(zip(years, chosen, strict=True)))
            for n in range(self.most + 1)
            for years in itertools.combinations(range(self._spare_years(n)), n)
            for chosen in itertools.product(range(len(self.is_overlay)), repeat=n)
        ]

    @functools.cached_property
    def slots(self) -> Array:
        """(plans, most): each work's slot, in order of time, and then −1."""
        count = len(self.is_overlay)
        return np.array([[*(y * count + j for y, j in plan), *[-1] * (self.most - len(plan))] for plan in self.plans])

    @functools.cached_property
    def takes(self) -> Array:
        """(plans, slots): 1 where a plan has that work."""
        return 1.0 * (self.slots[..., None] == np.arange(self.years * len(self.is_overlay))).any(axis=1)

    @functools.cached_property
    def without(self) -> Array:
        """(plans, most): the plan that lacks each work; itself where there is none."""
        number = {plan: i for i, plan in enumerate(self.plans)}
        return np.array([[number[plan[:i] + plan[i + 1 :]] for i in range(self.most)] for plan in self.plans])

    @functools.cached_property
    def adding(self) -> Array:
        """(plans, slots): the plan that has one more work, or −1 if there is none."""
        more, (plans, works) = np.full(self.takes.shape, -1), np.nonzero(self.slots >= 0)
        more[self.without[plans, works], self.slots[plans, works]] = plans
        return more

    @functools.cached_property
    def since_overlay(self) -> Array:
        """(plans, most): the years from the plan's last overlay to each work; NaN on the first surface."""
        year, treatment = np.divmod(self.slots, len(self.is_overlay))
        laid = np.fmax.accumulate(np.where(np.array(self.is_overlay)[treatment], year, np.nan), axis=1)
        return year - np.column_stack([np.full(len(year), np.nan), laid[:, :-1]])

    def of_kind(self, overlay: bool, never: float) -> tuple[Array, Array]:
        """The years and the treatments (plans, most) of the overlays alone or the seals alone. The rest are `never`."""
        year, treatment = np.divmod(self.slots, len(self.is_overlay))
        year = np.where((self.slots >= 0) & (np.array(self.is_overlay)[treatment] == overlay), year, never)
        order = np.argsort(year, axis=1, kind="stable")
        return np.take_along_axis(year, order, 1), np.take_along_axis(treatment, order, 1)
