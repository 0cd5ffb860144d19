"""A warranty's clauses: what each costs, when it is inspected, and what its remedy mends."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief, suggest
from pavopt.uncertainty.quantities import Choice, mean_range

if TYPE_CHECKING:
    from pavopt.lifecycle._life import LifeCycle

RATED = " (rated)"  # follows a rating's name, where the structure has a mode of that name too


def _check_mode(life: "LifeCycle", path: str, mode: str) -> None:
    if mode not in life.modes:
        hint = suggest(mode, life.modes) + " A rating is one once it has a limit." * bool(life.surface)
        raise InputError(f"{path} is for a mode that this road does not have. {hint}")


def check_terms(life: "LifeCycle") -> None:
    """Of a life cycle with a warranty."""
    cover, prices = life.warranty, life.costs.failure
    assert cover
    prices = prices if isinstance(prices, Mapping) else {}
    for mode in prices:
        _check_mode(life, f"costs.failure.{mode}", mode)
        if mode + RATED in life.modes and mode + RATED not in prices:
            raise InputError(
                f"costs.failure.{mode} may be meant for the structure's {mode} or for the rated one. Give both keys, "
                f'with 0 for one that is no clause: {mode} for the structure, and "{mode}{RATED}" for the rating.'
            )
    for mode, clause in cover.clauses.items():
        _check_mode(life, f"warranty.clauses.{mode}", mode)
        if clause.get("years", 1) not in range(1, life.years + 1):
            raise InputError(
                f"warranty.clauses.{mode}.years = {clause['years']} must be from 1 to years, which is {life.years}."
            )
        for other in clause.get("renews", ()):
            _check_mode(life, f"warranty.clauses.{mode}.renews = {brief(other)}", other)
    inspection = life.inspection
    if inspection and (inspection.cost or inspection.delay or isinstance(inspection.every, Choice)):
        raise InputError("A warranty's inspection takes no cost, no delay and no range. Those are for triggers.")


def _joined(is_linked: Array) -> list[Array]:
    """The sets of clauses that are linked, directly or through others."""
    reaches = np.linalg.matrix_power(1.0 * is_linked, len(is_linked)) > 0
    return [np.flatnonzero(reaches[first]) for first in np.unique(reaches.argmax(axis=1))]


class Terms:
    """The arrays are by clause, with the dearest first.

    Attributes:
        numbers: Each one's place among the life cycle's modes.
        remedies: What one section's costs.
        is_inspected: (years + 1, clauses): whether it is inspected at the end of that year.
        mends: (clauses, clauses): whether the row's remedy mends the column's mode.
        tiers: The sets of clauses that have one term, and all mend one another. Each set fails as one.
        errors: The inspections' typed error, or NaN.
        is_found_at_once: Whether its inspections find just what the road's reliability counts.
    """

    def __init__(self, life: "LifeCycle") -> None:
        cover = life.warranty
        assert cover
        self.modes = list(life.remedies)
        self.numbers = np.array([life.modes.index(mode) for mode in self.modes], dtype=int)
        self.remedies = np.array(list(life.remedies.values())) * life.costs.quantity / cover.sections
        clauses = [cover.clauses.get(mode, {}) for mode in self.modes]

        terms = np.array([clause.get("years", cover.years or life.years) for clause in clauses], dtype=int)
        self.years = int(terms.max())
        every = mean_range(life.inspection.every)[0] if life.inspection else 1
        years = np.arange(self.years + 1)[:, None]
        self.is_inspected = (years > 0) & (years <= terms) & ((years % every == 0) | (years == terms))

        self.mends = self.remedies[:, None] >= self.remedies
        for place, clause in enumerate(clauses):
            if "renews" in clause:
                self.mends[place] = np.isin(self.modes, [self.modes[place], *clause["renews"]])
        self.tiers = _joined(self.mends & self.mends.T & (terms[:, None] == terms))
        self.in_one_tier = np.zeros_like(self.mends)
        for tier in self.tiers:
            self.in_one_tier[np.ix_(tier, tier)] = True
        self.is_minimal = cover.kind != "short-term" and not cover.renews
        if self.is_minimal:  # a patch mends nothing but its own failure
            self.mends = self.in_one_tier

        self._read_inspections(life)
        is_whole = len(self.tiers) == 1 and len(self.modes) == len(life.modes)
        self.needs_each_mode = not is_whole
        is_plain = is_whole and self.is_found_at_once.all() and self.is_inspected[1:].all()
        self.is_plain = bool(is_plain and not cover.renews)  # so that one section's hazard gives its claims

    def _read_inspections(self, life: "LifeCycle") -> None:
        rated = life.surface.modes if life.surface else ()
        structural = len(life.modes) - len(rated)
        typed = life.inspection.error if life.inspection else {}
        self.errors = np.array([*[np.nan] * structural, *(typed.get(mode, np.nan) for mode in rated)])[self.numbers]

        overlays = [overlay._treatment for overlay in life.overlays]
        at_once = life.surface.is_found_at_once(overlays) if life.surface else ()
        self.is_found_at_once = np.array([*[True] * structural, *at_once])[self.numbers] & ~(self.errors > 0)

    def last_inspections(self, clause: int) -> Array:
        """(years + 1,): the year of the last one up to each year, or 0."""
        return np.maximum.accumulate(np.arange(self.years + 1) * self.is_inspected[:, clause])
