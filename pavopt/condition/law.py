"""What a law of condition is: a surface's story under a schedule, told in two ways. It is integrated, and drawn."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from scipy.special import ndtri

from pavopt._core.arrays import Array
from pavopt.condition.advice import Advice
from pavopt.condition.treatments import Action, Schedule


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


class RatingOnMenu(NamedTuple):
    """A rating that the kernels can step a year at a time, whichever of some actions each road gets."""

    name: str
    packed: Any  # as in `SteppedRoad`
    start: Array
    works: Array  # (actions, fields)
    repeats: Array  # (actions,): what multiplies its effect, for each earlier seal on that surface
    has_limit: bool
    terms: dict[str, Any]  # as in `Outlook`
    reached_at: Callable[[float], float]  # from where a survey reads that value or worse
    check_on_scale: Callable[[str, float], None]  # from a path and its value
    shared_spread: float  # the standard deviation of ln of the error in pace that all the law's roads share


class Law(ABC):
    """Subclass this, as a frozen dataclass, to use a law of your own with every goal. Only three methods are needed.

    Each plan may have other works. `years` are (plans, any).
    In the year of any works, a value is that just before them. A chance has the shape of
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

    def check(self, treatment: Action) -> None:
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

    def is_found_at_once(self, overlays: Sequence[Action]) -> tuple[bool, ...]:
        """By mode: whether an inspection finds just what `never_failed` counts, with no error and nothing rejected."""
        return (True,) * len(self.modes)

    def rating_ranges(self) -> dict[str, tuple[float, float]]:
        """The best and the worst value of each rating in `outlook`."""
        return {}

    def rating(self, name: str, figure: Literal["mean", "p50"], schedule: Schedule, years: Array) -> Array:
        """One figure of `outlook`, which a law may find more quickly by itself."""
        outlook = self.outlook(schedule, years)
        assert outlook
        return outlook.ratings[name][figure]

    def on_menu(self, actions: Sequence[Action]) -> list[RatingOnMenu]:
        """For triggers, which need ratings that the kernels can step."""
        return []

    @property
    def present_age(self) -> float:
        """The surface's years in year 0, or 0 if that is not known."""
        return 0.0

    @property
    def has_past(self) -> bool:
        """Whether anything is known of the road before year 0."""
        return True

    def renewal(self, so_far: Schedule) -> Action:
        """The works by which a warranty makes a failed surface new, after one plan's works so far."""
        return Action(is_overlay=True)

    @property
    def advice(self) -> Advice:
        """What it has to say in words."""
        return Advice()
