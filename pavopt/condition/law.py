"""What a law of condition is. Sections, schedules and years go in as arrays, and chances and ratings come out.

A *row* is one section under one plan: a batch of plans for one section, or many sections with a plan each.
A plan's *surfaces* are the one that is there in year 0, and then each overlay.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import plural
from pavopt.condition.courses import SOUND, Courses, Done, Measure, Plans
from pavopt.condition.fitting.readings import Readings


class Resurfacing(NamedTuple):
    """One overlay, with the keys of `Overlay` that speak of the surface. A law refuses those of another."""

    millimetres: Array | None = None  # (rows,)
    life: Any = None
    on_failed: float | None = None
    resets: Mapping[str, float] | str | None = None
    pace: float | None = None


class Sealing(NamedTuple):
    extends: float = 1.0
    gains: Mapping[str, float] | str | None = None


class History(NamedTuple):
    """Some sections' surveys. A reading's `section` is its row."""

    readings: Mapping[str, Readings]  # by rating
    works: Array  # (rows,): the date of the last that the surveys record, or NaN
    kind: Array  # (rows,): its place among the readings' kinds, or −1
    year_0: float

    def take(self, rows: Array) -> "History":
        place = np.full(len(self.works), -1)
        place[rows] = np.arange(len(rows))
        readings = {}
        for name, every in self.readings.items():
            kept = np.flatnonzero(place[every.section] >= 0)
            own = every.take(kept[np.argsort(place[every.section[kept]], kind="stable")])
            if len(kept):
                readings[name] = own._replace(section=place[own.section])
        return History(readings, self.works[rows], self.kind[rows], self.year_0)


class Sections(NamedTuple):
    """Each array is (rows,), with NaN for what is not known. A law of one rating calls it "condition"."""

    now: Mapping[str, Array]
    age: Array
    since: Array  # years since the rating
    factors: Mapping[str, Array] = MappingProxyType({})
    laws: Mapping[str, Array] = MappingProxyType({})  # the law's own keys that differ by row, such as "life.median"
    history: History | None = None
    is_dated: Array | None = None  # whether `since` was given, and not taken as 0

    def has_date(self, row: int) -> bool:
        return bool(self.since[row] > 0 if self.is_dated is None else self.is_dated[row])


class Gauge(NamedTuple):
    """How a law reads one of its ratings."""

    name: str
    key: str  # of a study, for a section's last reading
    unit: str
    trend: int  # 1 if it rises with wear
    wear_of: Callable[[Array], Array]  # 0 when new, and 1 at the limit
    is_off_the_scale: Callable[[Array], Array]
    off_the_scale: Callable[[float], str]  # why such a rating is not believed
    usual: tuple[float, float] | None = None  # a fitted law's best and worst
    best: float | None = None  # the end of its scale
    when_new: float = np.nan  # the rating that stands for a new surface, if the law cannot forecast from an age


class SurveyTerms(NamedTuple):
    """What a law remembers of the surveys that it was fitted to."""

    factors: Sequence[str] = ()
    group: str | None = None
    columns: Mapping[str, Sequence[str]] = MappingProxyType({})
    missing: Sequence[float | str] = ()


class Schedule(NamedTuple):
    """Years are counted from year 0. Without `sections`, every row is the law's own section."""

    overlay_years: Array  # (rows, overlays), in order
    overlays: Sequence[Resurfacing]
    seal_years: Array  # (rows, seals); infinite for one that does not take place
    seal: Sealing = Sealing()
    sections: Sections | None = None

    def surface_at(self, years: Array) -> Array:
        """Which is on top at `years` (rows or 1, any). In an overlay's own year, it is still the old one."""
        return np.asarray((self.overlay_years[..., None] < years[:, None]).sum(axis=1))


class Outlook(NamedTuple):
    """Each array is (rows, years)."""

    ratings: dict[str, dict[str, Array]]  # by rating: its mean, p10, p50 and p90
    shares: dict[str, Array] | None  # the chances of being good, fair and poor


class Drawn(Protocol):
    """Whole paths, drawn by lot. Each method counts some of them, as (rows, moments)."""

    def failed(self, years: Array, surface: Array) -> Array: ...

    def ever_failed(self, years: Array) -> Array:
        """`years` is (rows, moments, any), and the count is a mean over its last axis."""


class Law(ABC):
    """Chances are (modes + 1, rows, moments): for each mode, and last for all of them together."""

    warnings_of_fit: Sequence[str]

    @property
    @abstractmethod
    def modes(self) -> tuple[str, ...]: ...

    def in_units(self, units: str) -> Self:
        """The law as a life cycle in that system reads it."""
        return self

    @abstractmethod
    def check_works(self, overlays: Sequence[Resurfacing], seal: Sealing) -> None:
        """Refuse works that it cannot follow."""

    @abstractmethod
    def failed_already(self) -> str | None:
        """If its own section is past a limit, a clause that says so."""

    @abstractmethod
    def sound(self, schedule: Schedule, years: Array, surface: Array) -> Array:
        """R at `years`, on each `surface`. In the year of any works, it is the value just before them."""

    @abstractmethod
    def never_failed(self, schedule: Schedule, years: Array) -> Array:
        """The chance of no failure by then. A surface that is covered at once carries no traffic."""

    @abstractmethod
    def limits(self, schedule: Schedule, years: Array) -> tuple[Array, Array]:
        """`never_failed` in normal scores (surfaces, modes, rows, moments), past which a mode has failed by then.

        Each surface has scores of its own. The second is the modes' loadings on the factor that they share.
        """

    @abstractmethod
    def renewal(self, on_top: Resurfacing | None) -> Resurfacing:
        """The works that make a failed surface as new: the one that was there in year 0, or that overlay."""

    @abstractmethod
    def draw(self, schedule: Schedule, samples: int, rng: np.random.Generator) -> Drawn: ...

    def outlook(self, schedule: Schedule, years: Array) -> Outlook | None:
        """None if it forecasts no ratings."""
        return None

    def terms(self) -> dict[str, dict[str, Any]]:
        """By rating: its unit, and the values that it is judged by."""
        return {}

    @abstractmethod
    def gauges(self) -> list[Gauge]: ...

    @abstractmethod
    def own_keys(self) -> list[str]:
        """Those of its figures that `Sections.laws` may give by row."""

    def survey_terms(self) -> SurveyTerms:
        return SurveyTerms()

    def measures(self) -> list[Measure]:
        """What it can forecast of a network."""
        return [SOUND]

    def faults(self, sections: Sections) -> Iterator[tuple[Array, str]]:
        """Which of them it cannot follow, and why."""
        yield from ()

    def network_advice(self, sections: Sections, horizon: int) -> Iterator[str]:
        """Reasons to doubt their forecasts."""
        yield from ()

    @abstractmethod
    def courses(self, plans: Plans, sections: Sections, done: Sequence[Done]) -> Courses:
        """`done` is in order of time."""

    @abstractmethod
    def loss_at_half_thickness(self, overlay: Resurfacing) -> float:
        """The share of its life that an overlay would lose."""

    @abstractmethod
    def overlay_advice(self, overlay: Resurfacing) -> Iterator[str]:
        """Reasons to doubt one overlay, in whatever year."""

    @abstractmethod
    def advice(self, schedule: Schedule, horizon: int) -> Iterator[str]:
        """Reasons to doubt one plan for its own section."""

    @abstractmethod
    def assumption(self) -> str:
        """For the report: what failure means, and what the law leaves out."""

    @abstractmethod
    def seal_assumption(self, seal: Sealing) -> str: ...


def inherited(warning: str) -> str:
    return f"From the law's fit: {warning}"


def in_years(years: Any) -> str:
    return f"{plural('year', len(years))} {', '.join(f'{year:.3g}' for year in years)}"
