"""Every plan that a section might have: nothing, or some treatments in the programme's years."""

import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pavopt._core.arrays import Array

Work = tuple[int, int]  # a year of the programme from 0, and a treatment's number
Plan = tuple[Work, ...]  # in order of time


@dataclass(frozen=True)
class Menu:
    """Plan 0 is nothing, and those with fewer works come first. A work's *slot* is year × treatments + treatment."""

    is_overlay: tuple[bool, ...]  # by treatment
    years: int
    most: int
    min_gap: int
    let: tuple[Plan, ...] = ()  # sets of committed works, which need not keep that gap among themselves
    is_closed: bool = False  # whether it has only those sets and their parts, as for an agency's own list

    @property
    def timing(self) -> list[Any]:
        """The fields after the first, as few as settle its plans."""
        return [self.years, self.most, self.min_gap, self.let if self.is_closed else self.close, self.is_closed]

    def _spare_years(self, works: int) -> int:
        return max(self.years - (works - 1) * (self.min_gap - 1), 0)

    def _keeps_the_gap(self, plan: Plan) -> bool:
        return all(later - earlier >= self.min_gap for (earlier, _), (later, _) in itertools.pairwise(plan))

    @functools.cached_property
    def close(self) -> list[Plan]:
        """Those of `let` that break the gap, and could otherwise be a plan."""
        possible = (plan for plan in self.let if len({year for year, _ in plan}) == len(plan) <= self.most)
        return [plan for plan in possible if not self._keeps_the_gap(plan)]

    @property
    def size(self) -> int:
        if self.is_closed or self.close:
            return len(self.plans)
        return sum(math.comb(self._spare_years(n), n) * len(self.is_overlay) ** n for n in range(self.most + 1))

    def _around(self, let: Plan, spaced: list[Plan]) -> Iterator[Plan]:
        """Each part of those works, with any others that there is room for beside them all."""
        parts = [part for count in range(2, len(let) + 1) for part in itertools.combinations(let, count)]
        for others in itertools.takewhile(lambda plan: len(plan) + len(let) <= self.most, spaced):
            if all(abs(year - let_year) >= self.min_gap for year, _ in others for let_year, _ in let):
                yield from (tuple(sorted(part + others)) for part in parts)

    @functools.cached_property
    def plans(self) -> list[Plan]:
        if self.is_closed:
            parts = (itertools.combinations(plan, count) for plan in self.let for count in range(len(plan) + 1))
            return sorted({(), *itertools.chain(*parts)}, key=lambda plan: (len(plan), plan))
        spaced = [
            tuple((year + i * (self.min_gap - 1), one) for i, (year, one) in enumerate(zip(years, chosen, strict=True)))
            for n in range(self.most + 1)
            for years in itertools.combinations(range(self._spare_years(n)), n)
            for chosen in itertools.product(range(len(self.is_overlay)), repeat=n)
        ]
        around_let = (plan for let in self.close for plan in self._around(let, spaced))
        return sorted(dict.fromkeys([*spaced, *around_let]), key=len)

    @functools.cached_property
    def _numbers(self) -> dict[tuple[Work, ...], int]:
        return {plan: number for number, plan in enumerate(self.plans)}

    @functools.cached_property
    def slots(self) -> Array:
        """(plans, most): each work's slot, in order of time, and then −1."""
        count = len(self.is_overlay)
        return np.array([[*(y * count + j for y, j in plan), *[-1] * (self.most - len(plan))] for plan in self.plans])

    @functools.cached_property
    def work_years(self) -> Array:
        """(plans, most): infinite after the last."""
        return np.where(self.slots >= 0, self.slots // len(self.is_overlay), np.inf)

    @functools.cached_property
    def work_treatments(self) -> Array:
        """(plans, most): −1 after the last."""
        return np.where(self.slots >= 0, self.slots % len(self.is_overlay), -1)

    @functools.cached_property
    def has_slot(self) -> Array:
        """(plans, slots)."""
        return np.asarray((self.slots[..., None] == np.arange(self.years * len(self.is_overlay))).any(axis=1))

    @functools.cached_property
    def has_overlay(self) -> Array:
        return np.asarray(np.array([*self.is_overlay, False])[self.work_treatments].any(axis=1))

    @functools.cached_property
    def without(self) -> Array:
        """(plans, most): the plan that lacks each work; itself where there is none."""
        return np.array([[self._numbers[plan[:i] + plan[i + 1 :]] for i in range(self.most)] for plan in self.plans])

    @functools.cached_property
    def first_works(self) -> Array:
        """(plans, 1 + most): the plan that has only so many of its first works."""
        return np.array([[self._numbers[plan[:i]] for i in range(self.most + 1)] for plan in self.plans])

    @functools.cached_property
    def adding(self) -> Array:
        """(plans, slots): the plan that has one more work, or −1 if there is none."""
        more, (plans, works) = np.full(self.has_slot.shape, -1), np.nonzero(self.slots >= 0)
        more[self.without[plans, works], self.slots[plans, works]] = plans
        return more

    @functools.cached_property
    def last_overlay(self) -> Array:
        """By plan, its year; NaN if there is none."""
        is_overlay = np.array([*self.is_overlay, False])[self.work_treatments]
        return np.fmax.reduce(np.where(is_overlay, self.work_years, np.nan), axis=1)

    def moments(self, horizon: int) -> Array:
        """(plans, 1 + horizon). Plans that have had the same works by some year share that moment."""
        years = np.arange(horizon + 1)
        so_far = np.take_along_axis(self.first_works, (self.work_years[..., None] < years).sum(axis=1), 1)
        return np.asarray(so_far * (horizon + 1) + years)
