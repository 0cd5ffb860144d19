"""The law of lives: when a surface's rating reaches its limit, from its age or its last inspection."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief, one_of
from pavopt.condition.courses import Courses, Done, Plans
from pavopt.condition.latest import YOUNG, predates_surface, rated_before
from pavopt.condition.law import Drawn, Gauge, Law, Resurfacing, Schedule, Sealing, Sections, in_years
from pavopt.condition.life_courses import LifeCourses
from pavopt.condition.surfaces import DrawnLives, FirstSurface, OverlayLaw, Surfaces
from pavopt.uncertainty.quantities import check_forms

USUAL_THICKNESS = 50.0  # mm
_WORST_OF_LIMIT = 8  # a rating that rises may be so many times its limit
_CODES = (99, 99.9, 999, 999.9, 9999)

# Fitted by `pavopt fit condition` to FHWA's LTPP surveys of alligator cracking, in percent of the lane.
NAMED_LAWS: dict[str, dict[str, Any]] = {
    "ltpp-cracking": {
        "limit": 20.0,
        "life": {"median": 25.2, "log_std": 0.469},
        "overlay": {
            "median": 25.8,
            "log_std": 0.411,
            "thickness_power": 0.0998,
            "on_failed": 0.656,
            "thickness_range_mm": [25.0, 165.0],
        },
        "remaining": {
            "condition": [0.0, 1.0, 5.0, 10.0, 20.0],
            "median": [30.1, 12.2, 7.13, 2.79, 0.624],
            "log_std": 0.608,
        },
    }
}


def _own(laws: Mapping[str, Array] | None, key: str, usual: float) -> Any:
    """A key of the law, by row where sections have their own."""
    return np.where(np.isnan(laws[key]), usual, laws[key]) if laws and key in laws else usual


def _check_positive(path: str, **values: float) -> None:
    for key, value in values.items():
        if not 0 < value < math.inf:
            raise InputError(f"{path}: {key} = {value} must be positive.")


@dataclass(frozen=True)
class SurfaceLife:
    """A surface's lognormal life, until its rating reaches the limit.

    Args:
        median: In years. For an overlay, that of 50 mm on a sound surface.
        log_std: The standard deviation of log₁₀ of the life.
        thickness_power: An overlay's median grows as its thickness to this power.
        on_failed: What multiplies an overlay's median where the surface under it has failed.
        thickness_range_mm: The thinnest and the thickest overlay that the law was fitted to.
    """

    median: float
    log_std: float
    thickness_power: float = 0.0
    on_failed: float = 1.0
    thickness_range_mm: Sequence[float] | None = None

    def __post_init__(self) -> None:
        check_forms(self, "A surface's life: ")
        _check_positive("A surface's life", median=self.median, log_std=self.log_std, on_failed=self.on_failed)
        if not math.isfinite(self.thickness_power):
            raise InputError(f"A surface's life: thickness_power = {self.thickness_power} must be a number.")

    def median_at(self, millimetres: Any) -> Any:
        return self.median * (millimetres / USUAL_THICKNESS) ** self.thickness_power


@dataclass(frozen=True)
class RemainingLife:
    """The lognormal life that is left to a surface after an inspection.

    Args:
        condition: Some ratings, from the best to the worst.
        median: The years left at each. Its logarithm is interpolated between them, and held beyond the ends.
        log_std: The standard deviation of log₁₀ of the years left.
    """

    condition: Sequence[float]
    median: Sequence[float]
    log_std: float

    def __post_init__(self) -> None:
        check_forms(self, "condition.remaining.")
        if not 0 < len(self.condition) == len(self.median):
            raise InputError("condition.remaining needs one median for each condition.")
        _check_positive("condition.remaining", median=min(self.median), log_std=self.log_std)
        if not ((steps := np.diff(self.condition)) > 0).all() and not (steps < 0).all():
            raise InputError("condition.remaining.condition must run from the best rating to the worst, in order.")
        if (np.diff(self.median) > 0).any():
            raise InputError("condition.remaining.median must not rise: list the ratings from the best to the worst.")


@dataclass(frozen=True)
class Condition(Law):
    """A surface that fails when its rating reaches a limit. It is a life cycle's model, or its `condition` beside one.

    Args:
        life: Of a new surface. It serves where there is no rating.
        remaining: What is left at each rating.
        overlay: The life of an overlay that has none of its own.
        limit: The rating at which a surface has failed. Ratings may rise or fall toward it.
        now: The last inspection's rating.
        age: The surface's years in year 0. Without a rating, that much of `life` is gone.
        years_since_rating: How long before year 0 the rating was made.
        kinds: Other laws by name, which an overlay's `life` may call for.
        warnings_of_fit: Those of the fit that gave these laws. Every result repeats them.

    >>> from pavopt.lifecycle import LifeCycle, assess
    >>> road = Condition(SurfaceLife(median=20, log_std=0.3), age=8)
    >>> round(assess(LifeCycle(road, 12)).reliability["minimum"], 3)
    0.5
    """

    life: SurfaceLife | None = None
    remaining: RemainingLife | None = None
    overlay: SurfaceLife | None = None
    _: KW_ONLY
    limit: float | None = None
    now: float | None = None
    age: float | None = None
    years_since_rating: float = 0.0
    kinds: Mapping[str, SurfaceLife] = field(default_factory=dict)
    warnings_of_fit: Sequence[str] = ()

    def __post_init__(self) -> None:
        check_forms(self, "condition.")
        if not 0 <= (self.age or 0) < math.inf:
            raise InputError(f"condition.age = {self.age} must be 0 or more years.")
        if not 0 <= self.years_since_rating < math.inf:
            raise InputError(f"condition.years_since_rating = {self.years_since_rating} must be 0 or more.")
        if self.now is None:
            if self.life is None:
                raise InputError(
                    "condition.now is missing, and there is no condition.life to forecast from the age alone."
                    + self._why_no("life")
                )
        elif self.remaining is None or self.limit is None:
            missing = "limit" if self.remaining else "remaining"
            raise InputError(
                f"condition.{missing} is missing, and a forecast from condition.now needs it.{self._why_no(missing)}"
            )
        elif not math.isfinite(self.now):
            raise InputError(f"condition.now = {self.now} must be a number.")
        if self.remaining and self.limit is not None:
            best, worst = self.remaining.condition[0], self.remaining.condition[-1]
            if self.limit == best or (worst - best) * (self.limit - best) < 0:
                raise InputError(
                    f"condition.limit = {self.limit:g} must be worse than {best:g}, the best rating of "
                    "condition.remaining, which runs from the best to the worst."
                )
        if self.now is not None and self.is_beyond_the_worst(np.asarray(self.now)):
            raise InputError(self.off_the_scale(self.now))

    def _why_no(self, law: str) -> str:
        return "".join(f" Its fit said: {one}" for one in self.warnings_of_fit if f"`{law}`" in one)

    @classmethod
    def of(cls, table: Mapping[str, Any]) -> "Condition":
        """From a study's `[condition]` table, what `pavopt.data.condition` returns, or `{"name": "ltpp-cracking"}`."""
        table = {**NAMED_LAWS.get(table.get("name", ""), {}), **table}

        def law(given: Mapping[str, Any] | None) -> Any:
            return given and SurfaceLife(**given)

        return cls(
            law(table.get("life")),
            table.get("remaining") and RemainingLife(**table["remaining"]),
            law(table.get("overlay")),
            **{key: table.get(key) for key in ("limit", "now", "age")},
            years_since_rating=table.get("years_since_rating", 0.0),
            kinds={name: law(one) for name, one in table.get("kinds", {}).items()},
            warnings_of_fit=tuple(table.get("warnings", ())),
        )

    @property
    def modes(self) -> tuple[str, ...]:
        return ("condition",)

    def wear_of(self, now: Array) -> Array:
        """0 at the best rating that the law knows, and 1 at the limit. NaN if it has no ratings."""
        if self.remaining is None or self.limit is None:
            return np.full(np.shape(now), np.nan)
        best = self.remaining.condition[0]
        return np.asarray((now - best) / (self.limit - best))

    def is_beyond_the_worst(self, now: Array) -> Array:
        """Whether each rating is worse than its scale allows, as a code for "missing" or another unit would be."""
        if self.remaining is None or self.limit is None:
            return np.zeros(np.shape(now), bool)
        best, known = self.remaining.condition[0], [*self.remaining.condition, self.limit]
        if min(known) < 0:
            return self.wear_of(now) > _WORST_OF_LIMIT
        if best > self.limit:
            return np.asarray(now < 0)
        may_be_percent = self.limit >= 1 and best <= 0.1 * self.limit
        is_code = np.isin(now, _CODES) & (now > 3 * max(known)) & ~(may_be_percent & (now <= 100))
        return np.asarray((now < 0) | is_code | (now > max(_WORST_OF_LIMIT * max(known), 100 * may_be_percent)))

    def is_off_the_scale(self, now: Array) -> Array:
        """Whether each rating lies beyond either end of the law's scale."""
        is_too_good = self.wear_of(now) < -0.5
        if self.remaining and self.limit is not None and max(self.limit, 20) < self.remaining.condition[0] <= 100:
            is_too_good = np.asarray(now > 100)  # an index out of 100, however little of it the law has seen
        return is_too_good | self.is_beyond_the_worst(now)

    def off_the_scale(self, now: float) -> str:
        """Why such a rating is not believed."""
        assert self.remaining
        return (
            f"condition.now = {now:g} is off the scale of a law that runs from {self.remaining.condition[0]:g} to a "
            f"limit of {self.limit:g}. It may be in another unit, or a code for a missing rating."
        )

    def _medians_left(self, laws: Mapping[str, Array] | None) -> Array:
        """At each of `remaining`'s ratings, and then by row where sections have their own."""
        assert self.remaining
        medians = (_own(laws, f"remaining.median.{i}", usual) for i, usual in enumerate(self.remaining.median, 1))
        return np.array(np.broadcast_arrays(*medians), dtype=float)

    @property
    def _when_new(self) -> float:
        """With no `life`, a new surface is followed from the best rating."""
        return self.remaining.condition[0] if self.remaining and not self.life else np.nan

    @property
    def _is_relaid(self) -> bool:
        """Whether its own section was surfaced after its rating."""
        now, age = np.array([self.now, self.age], dtype=float)
        return bool(predates_surface(self.years_since_rating, age, self.wear_of(now)))

    def first_surface(
        self,
        now: ArrayLike | None = None,
        age: ArrayLike | None = None,
        since: ArrayLike | None = None,
        laws: Mapping[str, Array] | None = None,
    ) -> FirstSurface:
        """For this section, or for others with these ratings, ages and years since the rating; NaN where not known."""
        if now is None and self._is_relaid:
            now, since = self._when_new, self.age
        rating = np.asarray(self.now if now is None else now, dtype=float)
        years = np.nan_to_num(np.asarray(self.age if age is None else age, dtype=float))
        is_rated, life, left = ~np.isnan(rating), self.life, self.remaining
        median = _own(laws, "life.median", life.median if life else np.nan)
        log_std = _own(laws, "life.log_std", life.log_std if life else np.nan)
        if left is None or self.limit is None:
            return FirstSurface(*np.broadcast_arrays(median, log_std, years, rating)[:3])
        sign = np.sign(self.limit - left.condition[0])
        parts = (np.interp(sign * rating, sign * np.array(left.condition), x) for x in np.eye(len(left.condition)))
        by_rating = 10 ** sum(part * x for part, x in zip(parts, np.log10(self._medians_left(laws)), strict=True))
        by_rating = np.where(sign * rating >= sign * self.limit, 0.0, by_rating)
        stale = np.nan_to_num(np.asarray(self.years_since_rating if since is None else since, dtype=float))
        rated, unrated = (by_rating, _own(laws, "remaining.log_std", left.log_std), stale), (median, log_std, years)
        return FirstSurface(*(np.where(is_rated, a, b) for a, b in zip(rated, unrated, strict=True)))

    def law_of(self, life: "SurfaceLife | str | None") -> SurfaceLife:
        """An overlay's: its own, a kind's, or the usual one."""
        if isinstance(life, str):
            laws = {**({"overlay": self.overlay} if self.overlay else {}), **self.kinds}
            if not laws:
                raise InputError(f"overlay.life = {brief(life)} names a kind, but [condition] has no laws by kind.")
            one_of("overlay.life", life, laws)
            return laws[life]
        if life is None:
            if self.overlay is None:
                raise InputError(
                    "overlay.life is missing, and [condition] has no law for overlays. Give one, such as "
                    "{ median = 13, log_std = 0.2 }."
                )
            return self.overlay
        return life

    def overlay_law(self, overlay: Resurfacing, laws: Mapping[str, Array] | None = None) -> OverlayLaw:
        law = self.law_of(overlay.life)
        # A life that is typed for one overlay says nothing of the surface under it.
        usual = self.overlay if law.on_failed == 1 and law is overlay.life and self.overlay else law
        own, of_usual = (laws if one is self.overlay else None for one in (law, usual))
        median = law.median_at(USUAL_THICKNESS if overlay.millimetres is None else overlay.millimetres)
        median = median * (_own(own, "overlay.median", law.median) / law.median)
        on_failed = overlay.on_failed or _own(of_usual, "overlay.on_failed", usual.on_failed)
        log_std = _own(own, "overlay.log_std", law.log_std)
        return OverlayLaw(*np.broadcast_arrays(np.atleast_1d(median), log_std, on_failed))

    def _surfaces(self, schedule: Schedule) -> tuple[Surfaces, FirstSurface]:
        laws, own = list(map(self.overlay_law, schedule.overlays)), schedule.sections
        first = (
            self.first_surface(own.now["condition"][:, None], own.age[:, None], own.since[:, None])
            if own
            else self.first_surface()
        )
        return Surfaces.scheduled(schedule.overlay_years, laws, schedule.seal_years, schedule.seal.extends), first

    def check_works(self, overlays: Sequence[Resurfacing], seal: Sealing) -> None:
        if seal.gains is not None:
            raise InputError("maintenance.gains is for ratings. With a law of lives, give maintenance.extends.")
        for overlay in overlays:
            if overlay.resets is not None or overlay.pace is not None:
                raise InputError("overlay.resets and pace are for ratings. With a law of lives, give overlay.life.")
            self.law_of(overlay.life)

    def failed_already(self) -> str | None:
        return None if self.first_surface().median else f"condition.now = {self.now:g}"

    def sound(self, schedule: Schedule, years: Array, surface: Array) -> Array:
        surfaces, first = self._surfaces(schedule)
        return np.array([surfaces.sound(first.sound_at(surfaces.age(0, years)), years, surface)] * 2)

    def never_failed(self, schedule: Schedule, years: Array) -> Array:
        surfaces, first = self._surfaces(schedule)
        return np.array([surfaces.each_lasting(first, years).prod(axis=0)] * 2)

    def limits(self, schedule: Schedule, years: Array) -> tuple[Array, Array]:
        surfaces, first = self._surfaces(schedule)
        return ndtri(surfaces.each_lasting(first, years).clip(0, 1))[:, None], np.zeros(1)

    def renewal(self, on_top: Resurfacing | None) -> Resurfacing:
        if not (on_top or self.life or self.overlay):
            raise InputError('warranty.repair = "renew" needs condition.life, the life of the surface that it lays.')
        return (on_top or Resurfacing(life=self.life or self.overlay))._replace(on_failed=1.0)

    def draw(self, schedule: Schedule, samples: int, rng: np.random.Generator) -> Drawn:
        surfaces, first = self._surfaces(schedule)
        return DrawnLives(surfaces, surfaces.simulated(first, samples, rng))

    def gauges(self) -> list[Gauge]:
        if self.remaining is None or self.limit is None:
            return []
        trend = 1 if self.limit > self.remaining.condition[0] else -1
        tests = self.wear_of, self.is_off_the_scale, self.off_the_scale
        return [Gauge("condition", "condition.now", "", trend, *tests, when_new=self._when_new)]

    def own_keys(self) -> list[str]:
        keys = ["life.median", "life.log_std"] if self.life else []
        keys += ["overlay.median", "overlay.log_std", "overlay.on_failed"] if self.overlay else []
        if self.remaining:
            keys += ["remaining.log_std", *(f"remaining.median.{i + 1}" for i in range(len(self.remaining.median)))]
        return keys

    def faults(self, sections: Sections) -> Iterator[tuple[Array, str]]:
        if self.life is None:
            why = "It has no rating, and there is no condition.life to forecast from its age."
            yield np.isnan(sections.now.get("condition", sections.age * np.nan)), why
        if self.remaining and (medians := self._medians_left(sections.laws)).ndim > 1:
            yield np.diff(medians, axis=0).max(axis=0, initial=0) > 0, "Its condition.remaining.median must not rise."

    def courses(self, plans: Plans, sections: Sections, done: Sequence[Done]) -> Courses:
        return LifeCourses(self, plans, sections, done)

    def loss_at_half_thickness(self, overlay: Resurfacing) -> float:
        return 1 - 0.5 ** self.law_of(overlay.life).thickness_power

    def overlay_advice(self, overlay: Resurfacing) -> Iterator[str]:
        law = self.law_of(overlay.life)
        low, high = law.thickness_range_mm or (0, np.inf)
        if overlay.millimetres is None:
            if law.thickness_power:
                yield f"The overlay has no thickness, so its life is that of {USUAL_THICKNESS:g} mm."
        elif not 0.98 * low <= (thickness := overlay.millimetres.item()) <= 1.02 * high:
            yield (
                f"An overlay {thickness:.3g} mm thick is outside the {low:.3g} to {high:.3g} mm that its law was "
                "fitted to, so its life is a guess."
            )

    def advice(self, schedule: Schedule, horizon: int) -> Iterator[str]:
        if self._is_relaid:
            yield rated_before(self.age or 0, self.years_since_rating)
        elif self.is_off_the_scale(now := np.asarray(self.now, dtype=float)):
            yield self.off_the_scale(float(now))
        elif self.wear_of(now) < -0.25:
            yield f"condition.now = {now:g} is better than the law's best rating, and gets only that one's life."
        if (seals := np.sort(schedule.seal_years[np.isfinite(schedule.seal_years)])).size:
            yield from self._seal_advice(schedule, seals)

    def _seal_advice(self, schedule: Schedule, seals: Array) -> Iterator[str]:
        if schedule.seal.extends == 1:
            yield "maintenance.extends is 1, so maintenance adds nothing to the surface's life."
            return
        surfaces, first = self._surfaces(schedule)
        sealed = surfaces.sealed[0].min(axis=1, initial=np.inf)
        if (wasted := np.delete(seals, np.searchsorted(seals, sealed[np.isfinite(sealed)]))).size:
            yield f"Only a surface's first seal counts, so sealing in {in_years(wasted)} adds nothing to its life."
        ages = sealed - surfaces.laid[0]
        ages[0] += self.age if self.age is not None else 0 if self.now is None else np.inf
        if (early := sealed[ages < YOUNG]).size:
            yield (
                f"The plan seals a surface that is under {YOUNG} years old, in {in_years(early)}. The model stretches "
                "whatever life is left, so it always prefers an early seal, which on a real road would be worn away "
                "before it was needed. Let maintenance start later."
            )
        if np.isfinite(sealed[0]) and not first.median:
            yield f"The surface has failed already, so sealing it in {in_years(sealed[:1])} mends nothing."

    def assumption(self) -> str:
        return (
            "The surface has failed when its rating reaches the limit. Its life is lognormal, with the scatter that "
            "its law gives, and takes no account of this road's own traffic, climate or structure."
        )

    def seal_assumption(self, seal: Sealing) -> str:
        return f"A surface's first seal multiplies the life that it has left by {seal.extends:g}."
