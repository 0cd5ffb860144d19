"""A treatment's `when`."""

from typing import TYPE_CHECKING

import numpy as np

from pavopt._core.errors import InputError, brief
from pavopt._core.statistics import generator

if TYPE_CHECKING:
    from pavopt.lifecycle._life import LifeCycle
    from pavopt.lifecycle._strategy.menu import Treatment
    from pavopt.tables.steps import Requirement

_TRIES = 2**14


def _ranges(life: "LifeCycle") -> dict[str, tuple[float, float]]:
    """Of the names that it may use, in the kernel's order."""
    oldest = life.years + (life.surface.present_age if life.surface else 0)
    ranges = life.rating_ranges | {"age": (0, oldest), "year": (0, life.years - 1)}
    return ranges if life.has_triggers else ranges | {"reliability": (0, 1)}


def _can_hold(requirement: "Requirement", ranges: dict[str, tuple[float, float]]) -> bool:
    """It is tried all over the ranges, and on its own numbers and between them, where a narrow window would lie."""
    rng, numbers = generator(0), np.unique(requirement.numbers)
    marks = np.r_[numbers, (numbers[1:] + numbers[:-1]) / 2, numbers - 1e-6, numbers + 1e-6]
    values = []
    for low, high in map(sorted, ranges.values()):
        own_marks = np.r_[low, high, marks[(low <= marks) & (marks <= high)]]
        values.append(np.where(rng.random(_TRIES) < 0.7, rng.choice(own_marks, _TRIES), rng.uniform(low, high, _TRIES)))
    return bool(requirement.holds(np.array(values)).any())


def _checked(treatment: "Treatment", life: "LifeCycle") -> "Requirement":
    from pavopt.tables.steps import Requirement  # only a study with a formula waits for the tables' code

    path, ranges = f"{treatment._path}.when", _ranges(life)
    requirement = Requirement(str(treatment.when), list(ranges), path)
    if not _can_hold(requirement, ranges):
        spans = (f"{name} runs from {min(ranges[name]):.4g} to {max(ranges[name]):.4g}" for name in requirement.used)
        raise InputError(f"{path} = {brief(treatment.when, 80)} can never hold: {', and '.join(spans) or 'check it'}.")
    return requirement


def requirement_of(treatment: "Treatment", life: "LifeCycle") -> "Requirement | None":
    """One that can never hold is refused."""
    if not treatment.when:
        return None
    return life._cache.made(("when", treatment.name), lambda: _checked(treatment, life))
