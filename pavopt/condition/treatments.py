"""What works do to a surface, and when they are done."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief
from pavopt._core.numbers import key_of

SAME_DATE = 1e-9  # years
_MOST_POINTS = 20
_SEALS = re.compile(r"^(?!.*(overlay|mill)).*(seal|slurry|micro_?surfacing|surface_dressing)")


@dataclass(frozen=True)
class ByBefore:
    """A figure that depends on the rating just before the works. It is linear between its points, and held beyond."""

    before: tuple[float, ...]
    value: tuple[float, ...]

    @classmethod
    def constant(cls, value: float) -> "ByBefore":
        return cls((0.0,), (float(value),))

    @classmethod
    def of(cls, given: Any, path: str) -> "ByBefore":
        """From a number, or from `{"before": [...], "value": [...]}`. `path` names it in an error."""
        if isinstance(given, Real) and math.isfinite(given):
            return cls.constant(float(given))
        form = "a number, or a table such as { before = [30, 70], value = [75, 96] }"
        if not (isinstance(given, Mapping) and given.keys() == {"before", "value"}):
            raise InputError(f"{path} = {brief(given)} must be {form}.")
        try:
            before, value = (np.array(given[key], dtype=float) for key in ("before", "value"))
        except (TypeError, ValueError):
            raise InputError(f"{path} must be {form}.") from None
        if not (before.ndim == 1 and before.shape == value.shape and 2 <= len(before) <= _MOST_POINTS):
            raise InputError(f"{path} needs 2 to {_MOST_POINTS} ratings in before, and one value for each.")
        if not np.isfinite([before, value]).all():
            raise InputError(f"{path} must be {form}.")
        if not (np.diff(before) > 0).all():
            raise InputError(
                f"{path}.before = {brief(list(given['before']))} is out of order. List the ratings from the lowest to "
                "the highest, each once, and their values in the same order."
            )
        return cls(tuple(before.tolist()), tuple(value.tolist()))

    @property
    def varies(self) -> bool:
        return min(self.value) < max(self.value)

    def at(self, before: ArrayLike) -> Array:
        return np.asarray(np.interp(np.asarray(before), self.before, self.value))


ByRating = Mapping[str, ByBefore]


def by_rating(given: Any, path: str, *, least: float = -math.inf) -> ByRating | None:
    """None for a key that is left out, or that names a kind."""
    if given is None or isinstance(given, str):
        return None
    if not isinstance(given, Mapping) or "before" in given:
        raise InputError(
            f"{path} must name each rating, as in {{ pci = 4 }} or {{ pci = {{ before = …, value = … }} }}."
        )
    tables = {name: ByBefore.of(figure, f"{path}.{name}") for name, figure in given.items()}
    for name, table in tables.items():
        if min(table.value) < least:
            raise InputError(f"{path}.{name} has {min(table.value):g}, and must be {least:g} or more.")
    return tables


@dataclass(frozen=True, eq=False)
class Action:
    """One overlay or one seal, as a law of condition takes it. A law refuses the fields that are another's.

    Args:
        is_overlay: Otherwise it is a seal.
        name: In a programme's list.
        kind: Of works that the law was fitted to.
        millimetres: An overlay's thickness, unless the schedule gives it.
        resets: The ratings that an overlay leaves.
        pace: What multiplies their pace afterwards: one number, or a table by rating.
        gains: The years that a seal moves each rating back along its curve.
        repeat: Each later seal on one surface gains this share of the last.
        life: For a law of lives, the overlay's own, or a kind's name.
        on_failed: What multiplies that life where the old surface has failed.
        extends: What multiplies the life that a sealed surface has left.
    """

    is_overlay: bool
    _: KW_ONLY
    name: str = ""
    kind: str | None = None
    millimetres: float = math.nan
    resets: ByRating | None = None
    pace: ByRating | float = 1.0
    gains: ByRating | None = None
    repeat: float = 1.0
    life: Any = None
    on_failed: float | None = None
    extends: float = 1.0

    @property
    def may_remember(self) -> bool:
        """Whether what it does may depend on the rating before it."""
        tables = (own.values() for own in (self.resets, self.pace, self.gains) if isinstance(own, Mapping))
        return bool(self.kind) or any(table.varies for own in tables for table in own)

    @property
    def table(self) -> str:
        """Of a study, for messages."""
        return "overlay" if self.is_overlay else "maintenance"


def is_named_seal(kind: str) -> bool:
    """Whether the name of a kind of works says that it leaves the old surface in place, as "chip seal" does."""
    return bool(_SEALS.search(key_of(kind)))


def are_seals(kinds: Array, is_overlay_by_name: Mapping[str, bool]) -> Array:
    """For the kinds of some past works. One with the name of a programme's treatment is what that is."""
    known = {key_of(name): not is_overlay for name, is_overlay in is_overlay_by_name.items() if name}
    by_kind = {kind: known.get(key_of(kind), is_named_seal(kind)) for kind in set(kinds.tolist())}
    return np.array([by_kind[kind] for kind in kinds.tolist()], dtype=bool)


class Schedule(NamedTuple):
    """Some plans' works. Each array is (plans, works), in order of time, and years are counted from year 0.

    Attributes:
        years: Infinite after a plan's last work.
        treatment: Its place among `treatments`, and −1 after the last.
        treatments: What may be done.
        millimetres: An overlay's thickness, or NaN.
    """

    years: Array
    treatment: Array
    treatments: Sequence[Action]
    millimetres: Array

    @classmethod
    def of(
        cls, years: Array, treatment: ArrayLike, treatments: Sequence[Action], millimetres: Array | None = None
    ) -> "Schedule":
        """From works in any order. Those of one date keep theirs, and one in an infinite year does not take place."""
        numbers = np.where(np.isfinite(years), treatment, -1).astype(int)
        if millimetres is None:
            millimetres = np.array([*(one.millimetres for one in treatments), np.nan])[numbers]
        in_order = np.arange(len(years))[:, None], np.argsort(years, axis=1, kind="stable")
        return cls(years[in_order], numbers[in_order], treatments, millimetres[in_order])

    def works(self, plan: int, before: float = math.inf) -> Iterator[tuple[float, Action]]:
        """The year and the treatment of each of one plan's works, up to just `before` some year."""
        for year, number, millimetres in zip(
            self.years[plan], self.treatment[plan], self.millimetres[plan], strict=True
        ):
            if year < before - SAME_DATE:
                treatment = self.treatments[number]
                yield float(year), treatment if np.isnan(millimetres) else replace(treatment, millimetres=millimetres)

    def take(self, plans: Array | slice) -> "Schedule":
        """Some of the plans."""
        return Schedule(self.years[plans], self.treatment[plans], self.treatments, self.millimetres[plans])

    @property
    def is_overlay(self) -> Array:
        """For each work."""
        return np.array([*(one.is_overlay for one in self.treatments), False])[self.treatment]

    @property
    def is_seal(self) -> Array:
        """For each work."""
        return np.asarray((self.treatment >= 0) & ~self.is_overlay)

    @property
    def may_renew(self) -> Array:
        """For each work: whether it may start a rating afresh, as an overlay or any fitted kind does."""
        return np.array([*(one.is_overlay or bool(one.kind) for one in self.treatments), False])[self.treatment]

    def only(self, is_kept: Array) -> "Schedule":
        """With only those works."""
        kept = Schedule.of(np.where(is_kept, self.years, np.inf), self.treatment, self.treatments, self.millimetres)
        most = is_kept.sum(axis=1).max(initial=0)
        return Schedule(kept.years[:, :most], kept.treatment[:, :most], self.treatments, kept.millimetres[:, :most])

    def done_by(self, years: Array) -> Array:
        """How many works are done by `years` (plans or 1, any). In a work's own year, it is still to come."""
        return np.asarray((self.years[:, None] < years[..., None] - SAME_DATE).sum(axis=2))

    def is_in_use(self, years: Array) -> Array:
        """A surface that is overlaid in year 0 carries no traffic."""
        is_covered_at_once = (self.is_overlay & (self.years == 0)).any(axis=1, keepdims=True)
        return np.asarray((years > 0) | ~is_covered_at_once)
