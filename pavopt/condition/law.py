"""What a law of condition is: a surface's story under a schedule, told in two ways. It is integrated, and drawn."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import ndtri

from pavopt._core.arrays import Array
from pavopt.condition.advice import Advice
from pavopt.condition.treatments import Schedule, Treatment


class Outlook(NamedTuple):
    """Each array is (plans, years)."""

    ratings: dict[str, dict[str, Array]]  # by rating: its mean, p10, p50 and p90
    shares: dict[str, Array] | None  # the chances of being good, fair and poor
    terms: dict[str, dict[str, object]]  # by rating: its unit, and the values that it is judged by


class Limits(NamedTuple):
    """`Law.never_failed` in normal scores. Each work that renews the surface starts a *draw*, with new scores."""

    scores: Array  # (draws, modes, plans, years): past which a mode has failed by then
    loadings: Array  # (modes,): on the factor that their scores share


class SteppedRoad(NamedTuple):
    """A mode that the kernels can step a year at a time, and survey with error. The arrays are for them alone."""

    packed: Any  # the rating's law
    loading: float  # on the factor that the modes have in common
    start: Array
    as_new: Array
    works: Array
    surfaces: int  # that the plan may lay, with the first
    is_new: bool  # whether its first surface is built in year 0, and carries traffic
    is_laid: bool  # whether that or an overlay is
    has_noise: bool


class Law(ABC):
    """Subclass this, as a frozen dataclass, to use a law of your own with every goal. Only three methods are needed.

    `years` are (plans, any). In the year of any works, a value is that just before them. A chance has the shape of
    `years`; with several modes it is (modes + 1, plans, any), for each mode and last for all of them together.
    """

    @property
    def modes(self) -> tuple[str, ...]:
        """The ways to fail."""
        return ("condition",)

    @abstractmethod
    def sound(self, schedule: Schedule, years: Array) -> Array:
        """The chance that the surface is sound then. Works may have mended an earlier failure."""

    @abstractmethod
    def never_failed(self, schedule: Schedule, years: Array) -> Array:
        """The chance of no failure by then. A surface that is overlaid in year 0 carries no traffic."""

    @abstractmethod
    def draw(self, schedule: Schedule, years: Array, samples: int, rng: np.random.Generator) -> Array:
        """For a single plan and some `years` in order: whether each of so many roads (years, samples) has failed."""

    def in_units(self, units: str) -> Self:
        """The law as a life cycle in that system reads it."""
        return self

    def check(self, treatment: Treatment) -> None:
        """Refuse works that it cannot follow."""
        return

    def outlook(self, schedule: Schedule, years: Array) -> Outlook | None:
        """The ratings themselves, if it forecasts any."""
        return None

    def limits(self, schedule: Schedule, years: Array) -> Limits:
        """For a warranty by section. By default a road has one score for all its life."""
        chances = np.broadcast_to(self.never_failed(schedule, years), (len(self.modes) + 1, *years.shape))
        return Limits(ndtri(chances[None, :-1].clip(0, 1)), np.zeros(len(self.modes)))

    def stepped(self, schedule: Schedule) -> dict[str, SteppedRoad]:
        """For one plan, by mode. A warranty inspects these in place of the `limits`."""
        return {}

    def is_found_at_once(self, overlays: Sequence[Treatment]) -> tuple[bool, ...]:
        """By mode: whether an inspection finds just what `never_failed` counts, with no error and nothing rejected."""
        return (True,) * len(self.modes)

    def ratings_named(self) -> tuple[str, ...]:
        """Those that an inspection may read with an error."""
        return ()

    @property
    def has_past(self) -> bool:
        """Whether anything is known of the road before year 0."""
        return True

    def renewal(self, so_far: Schedule) -> Treatment:
        """The works by which a warranty makes a failed surface new, after one plan's works so far."""
        return Treatment(is_overlay=True)

    @property
    def advice(self) -> Advice:
        """What it has to say in words."""
        return Advice()
