"""The law of lives: when a surface's rating reaches its limit, from its age or its last inspection."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief, one_of
from pavopt.condition.advice import Advice
from pavopt.condition.latest import predates_surface
from pavopt.condition.law import Limits
from pavopt.condition.lives.advice import LivesAdvice
from pavopt.condition.lives.network import LivesOverNetwork
from pavopt.condition.lives.surfaces import FirstSurface, OverlayLaw, Surfaces
from pavopt.condition.lives.tables import NAMED_LAWS, USUAL_THICKNESS, RemainingLife, SurfaceLife
from pavopt.condition.network import NetworkIntegral, NetworkLaw
from pavopt.condition.sections import Done, RatingScale, Sections
from pavopt.condition.treatments import Action, Schedule
from pavopt.uncertainty.quantities import check_forms

_WORST_OF_LIMIT = 8  # a rating that rises may be so many times its limit
_CODES = (99, 99.9, 999, 999.9, 9999)


def _own(laws: Mapping[str, Array] | None, key: str, usual: float) -> Any:
    """A key of the law, by row where sections have their own."""
    return np.where(np.isnan(laws[key]), usual, laws[key]) if laws and key in laws else usual


@dataclass(frozen=True)
class Condition(NetworkLaw):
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

    Examples:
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
    def is_relaid(self) -> bool:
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
        if now is None and self.is_relaid:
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

    def overlay_law(
        self, overlay: Action, millimetres: ArrayLike, laws: Mapping[str, Array] | None = None
    ) -> OverlayLaw:
        """`millimetres` is NaN for the usual thickness. `laws` are the sections' own figures."""
        law = self.law_of(overlay.life or overlay.kind)
        # A life that is typed for one overlay says nothing of the surface under it.
        is_typed = law.on_failed == 1 and law is overlay.life
        of_base = self.overlay if is_typed and self.overlay else law
        # Sections' own figures are those of the usual law for overlays.
        own = laws if law is self.overlay else None
        own_of_base = laws if of_base is self.overlay else None

        median = law.median_at(np.nan_to_num(np.asarray(millimetres), nan=USUAL_THICKNESS))
        median = median * (_own(own, "overlay.median", law.median) / law.median)
        on_failed = overlay.on_failed or _own(own_of_base, "overlay.on_failed", of_base.on_failed)
        log_std = _own(own, "overlay.log_std", law.log_std)
        return OverlayLaw(*np.broadcast_arrays(np.atleast_1d(median), log_std, on_failed))

    def surfaces(self, schedule: Schedule) -> Surfaces:
        overlays, laws = schedule.only(schedule.is_overlay), []
        for numbers, millimetres in zip(overlays.treatment.T, overlays.millimetres.T, strict=True):
            figures = np.ones((len(OverlayLaw._fields), len(numbers)))  # which serve a plan that has fewer overlays
            for number in set(numbers.tolist()) - {-1}:
                figures[:, numbers == number] = self.overlay_law(
                    schedule.treatments[number], millimetres[numbers == number]
                )
            laws.append(OverlayLaw(*figures))
        return Surfaces.scheduled(schedule, laws)

    def check(self, treatment: Action) -> None:
        if not treatment.is_overlay:
            if treatment.gains is not None or treatment.kind or treatment.repeat != 1:
                raise InputError(
                    "maintenance.gains is for ratings, as are kind and repeat. With a law of lives, give "
                    "maintenance.extends."
                )
        elif treatment.resets is not None or treatment.pace != 1:
            raise InputError("overlay.resets and pace are for ratings. With a law of lives, give overlay.life.")
        else:
            self.law_of(treatment.life or treatment.kind)

    def sound(self, schedule: Schedule, years: Array) -> Array:
        return self.surfaces(schedule).sound(self.first_surface(), years)

    def never_failed(self, schedule: Schedule, years: Array) -> Array:
        return np.asarray(self.surfaces(schedule).each_lasting(self.first_surface(), years).prod(axis=0))

    def draw(self, schedule: Schedule, years: Array, samples: int, rng: np.random.Generator) -> Array:
        surfaces = self.surfaces(schedule)
        fails_in = surfaces.simulated(self.first_surface(), samples, rng)[:, 0]
        on_top = surfaces.on_top(years[None])[0]
        return np.asarray(fails_in[on_top] <= years[:, None])

    def limits(self, schedule: Schedule, years: Array) -> Limits:
        lasting = self.surfaces(schedule).each_lasting(self.first_surface(), years)
        return Limits(ndtri(lasting.clip(0, 1))[:, None], np.zeros(1))

    @property
    def present_age(self) -> float:
        return self.age or 0.0

    @property
    def has_past(self) -> bool:
        return self.age is not None or self.now is not None

    def renewal(self, so_far: Schedule) -> Action:
        if overlays := [treatment for _, treatment in so_far.works(0) if treatment.is_overlay]:
            return replace(overlays[-1], on_failed=1.0)
        if not (self.life or self.overlay):
            raise InputError('warranty.repair = "renew" needs condition.life, the life of the surface that it lays.')
        return Action(is_overlay=True, life=self.life or self.overlay, on_failed=1.0)

    @property
    def advice(self) -> Advice:
        return LivesAdvice(self)

    def scales(self) -> list[RatingScale]:
        if self.remaining is None or self.limit is None:
            return []
        trend = 1 if self.limit > self.remaining.condition[0] else -1
        tests = self.wear_of, self.is_off_the_scale, self.off_the_scale
        return [RatingScale("condition", "condition.now", "", trend, *tests, when_new=self._when_new)]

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

    def over_network(
        self, schedule: Schedule, horizon: int, sections: Sections, done: Sequence[Done]
    ) -> NetworkIntegral:
        return LivesOverNetwork(self, schedule, horizon, sections, done)
