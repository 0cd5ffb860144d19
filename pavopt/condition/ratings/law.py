"""The law of ratings, as a life cycle takes it."""

import dataclasses
import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Self

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief, one_of, suggest
from pavopt._core.numbers import key_of
from pavopt.condition.courses import GOOD, POOR, SOUND, Courses, Done, Measure, Plans
from pavopt.condition.latest import predates_surface, rated_before
from pavopt.condition.law import Drawn, Gauge, Law, Outlook, Resurfacing, Schedule, Sealing, Sections, SurveyTerms
from pavopt.condition.ratings import advice
from pavopt.condition.ratings.bands import FEDERAL
from pavopt.condition.ratings.chances import DrawnPaths, Paths
from pavopt.condition.ratings.courses import RatingCourses
from pavopt.condition.ratings.rating import KEYS, Rating
from pavopt.condition.ratings.stored import NAMED, FittedRatings, named_law
from pavopt.condition.ratings.units import conversion, unit_in
from pavopt.condition.ratings.wear import Wear
from pavopt.uncertainty.quantities import check_forms

MOST_RATINGS = 20


def _known(path: str, name: str, names: Sequence[str]) -> str:
    """As it is spelt there, in any letter case or spacing."""
    alike = [one for one in names if one == name] or [one for one in names if key_of(one) == key_of(name)]
    if not alike:
        raise InputError(f"{path}.{name} is not known. {suggest(name, names) or 'The law has none.'}")
    return alike[0]


@dataclass(frozen=True)
class Ratings(Law):
    """Ratings that worsen along their curves. It is a life cycle's model, or its `condition` beside a structure.

    Args:
        ratings: By name, a table of `now`, `limit`, `good` and `poor`; and for a typed law, `curve` and `log_std`.
        law: "ltpp-asphalt", or what `pavopt.data.ratings` returns. Each of its ratings is forecast.
        family: Which of that law's.
        factors: This road's, by their names in that law.
        bands: "fhwa-asphalt", "fhwa-jointed" or "fhwa-continuous".
        correlation: Between the ratings' log paces. By default the law's, or 0.
        age: The surface's years in year 0. A rating with no `now` is forecast from it.
        years_since_rating: How long before year 0 the ratings were made.

    >>> from pavopt.lifecycle import LifeCycle, assess
    >>> pci = {"now": 80, "limit": 50, "curve": {"age": [0, 50], "rating": [100, 0]}, "log_std": 0.15}
    >>> found = assess(LifeCycle(Ratings({"pci": pci}), 15))
    >>> round(found.ratings["pci"]["p50"][10]), round(found.reliability["minimum"], 3)
    (60, 0.5)
    """

    ratings: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    law: str | Mapping[str, Any] | None = field(default=None, repr=False)
    _: KW_ONLY
    family: str | None = None
    factors: Mapping[str, float] = field(default_factory=dict)
    bands: str | None = None
    correlation: float | None = None
    age: float | None = None
    years_since_rating: float = 0.0
    _units: str | None = None  # the life cycle's

    def __post_init__(self) -> None:
        check_forms(self, "condition.")
        for key in ("age", "years_since_rating"):
            if not 0 <= (getattr(self, key) or 0) < math.inf:
                raise InputError(f"condition.{key} = {getattr(self, key)} must be 0 or more years.")
        if not 0 <= (self.correlation or 0) <= 1:
            raise InputError(f"condition.correlation = {self.correlation} must be from 0 to 1.")
        if self.bands is not None:
            one_of("condition.bands", self.bands, FEDERAL)
        if self._units or not (self.law or self.bands):  # those two depend on the units
            self._sections(1)

    @classmethod
    def of(cls, table: Mapping[str, Any]) -> "Ratings":
        """From a study's `[condition]` table, such as `{"name": "ltpp-asphalt", "age": 8}`, or a fit's result."""
        keys = {one.name for one in dataclasses.fields(cls)}
        given: dict[str, Any] = {"law": table.get("name")} | {key: table[key] for key in table.keys() & keys}
        if table.get("kind") == "ratings":  # the fit's own `ratings` hold its evidence
            tables = {name: {key: own[key] for key in own.keys() & KEYS} for name, own in table["ratings"].items()}
            given |= {"ratings": tables, "law": table}
            return cls(**given)
        for key in table.keys() - keys - {"name"}:
            raise InputError(f"condition.{key} has no meaning for ratings. {suggest(key, sorted(keys - {'_units'}))}")
        return cls(**given)

    def in_units(self, units: str) -> Self:
        return dataclasses.replace(self, _units=units)

    @functools.cached_property
    def _fit(self) -> FittedRatings | None:
        if isinstance(self.law, str):
            one_of("condition.name", self.law, NAMED)
            return FittedRatings.from_dict(named_law(self.law))
        return FittedRatings.from_dict(self.law, "condition.law") if self.law else None

    @property
    def warnings_of_fit(self) -> Sequence[str]:  # type: ignore[override]
        return self._fit.doubts if self._fit else ()

    def _fitted(self) -> dict[str, Wear]:
        if self._fit is None:
            if self.family is not None:
                raise InputError("condition.family is for a fitted law, so it needs condition.name.")
            return {}
        wears = dict(self._fit.families[self._fit.chosen(self.family)])
        for name, wear in wears.items():
            if wear.unit and self._units and (unit := unit_in(self._units, name, wear.unit)) != wear.unit:
                wears[name] = wear.scaled(conversion(wear.unit, unit), unit)
        return wears

    def _federal(self, ratings: dict[str, Rating]) -> Iterator[Rating]:
        """A rating's own good and poor stand."""
        for name, federal in FEDERAL[self.bands].items() if self.bands else ():
            if not (alike := [one for one in ratings.values() if key_of(one.name) == name]):
                raise InputError(f'condition.bands = "{self.bands}" needs a rating called {name}, and there is none.')
            rating, unit = alike[0], unit_in(self._units or "si", name)
            if rating.wear.curve.trend < 0:
                raise InputError(f'condition.bands = "{self.bands}" needs {name} to rise with wear, and it falls.')
            band, new, last = federal.band(unit), rating.wear.curve.at(0), rating.wear.curve.rating[-1]
            if new > band.poor or not band.fair < last < 100 * band.poor:
                raise InputError(
                    f'condition.bands = "{self.bands}" reads {name} in {unit or "%"}, as Good below {band.fair:.3g}, '
                    f"but its curve runs from {new:.3g} to {last:.3g}. Check its unit, and the study's units."
                )
            yield dataclasses.replace(rating, band=rating.band or band)

    @functools.cached_property
    def _as_rated(self) -> list[Rating]:
        fitted, tables = self._fitted(), dict[str, Mapping[str, Any]]()
        for name, table in self.ratings.items():
            if table.get("curve") is None and not fitted:
                raise InputError(f"condition.ratings.{name}.curve is missing. Type one, or name a fitted law.")
            tables[name if table.get("curve") else _known("condition.ratings", name, list(fitted))] = table
        if not 0 < len(names := list(dict.fromkeys([*tables, *fitted]))) <= MOST_RATINGS:
            raise InputError(f"condition.ratings has {len(names)} ratings, and takes 1 to {MOST_RATINGS}.")
        ratings = {}
        for name in names:
            unit = unit_in(self._units, name) if self._units else ""
            rating = Rating.of(name, tables.get(name, {}), fitted.get(name), unit)
            if self.correlation is not None:
                wear = dataclasses.replace(rating.wear, loading=math.sqrt(self.correlation))
                rating = dataclasses.replace(rating, wear=wear)
            ratings[name] = rating
        return list((ratings | {one.name: one for one in self._federal(ratings)}).values())

    @functools.cached_property
    def _is_relaid(self) -> bool:
        """Whether its own section was surfaced after its ratings."""
        wear = np.fmax.reduce([one.wear_of(np.array(one.now, dtype=float)) for one in self._as_rated])
        return bool(predates_surface(self.years_since_rating, np.array(self.age, dtype=float), wear))

    @functools.cached_property
    def _ratings(self) -> list[Rating]:
        return [dataclasses.replace(one, now=None) if self._is_relaid else one for one in self._as_rated]

    @property
    def _factors(self) -> dict[str, float]:
        names = self._fit.factor_names if self._fit else []
        return {_known("condition.factors", name, names): value for name, value in self.factors.items()}

    def _sections(self, rows: int) -> Sections:
        now = {one.name: np.full(rows, one.now, dtype=float) for one in self._ratings}
        factors = {name: np.full(rows, value, dtype=float) for name, value in self._factors.items()}
        return Sections(now, np.full(rows, self.age, dtype=float), np.full(rows, self.years_since_rating), factors)

    def _paths(self, schedule: Schedule, *, with_limits: bool = False) -> Paths:
        ratings = [one for one in self._ratings if one.limit is not None or not with_limits]
        return Paths(ratings, schedule, schedule.sections or self._sections(len(schedule.overlay_years)))

    @property
    def modes(self) -> tuple[str, ...]:
        return tuple(one.name for one in self._ratings if one.limit is not None)

    def check_works(self, overlays: Sequence[Resurfacing], seal: Sealing) -> None:
        if seal.extends > 1:
            raise InputError("maintenance.extends is for a law of lives. With ratings, give maintenance.gains.")
        if any(one.life is not None or one.on_failed is not None for one in overlays):
            raise InputError("overlay.life and on_failed are for a law of lives. With ratings, give resets and pace.")
        ratings = {one.name: one for one in self._ratings}
        for path, table in [("maintenance.gains", seal.gains), *(("overlay.resets", one.resets) for one in overlays)]:
            for name, value in table.items() if isinstance(table, Mapping) else ():
                if name not in ratings:
                    raise InputError(f"{path}.{name} is not a rating. {suggest(name, ratings)}")
                if path == "overlay.resets":
                    ratings[name].check_on_scale(f"{path}.{name}", value)
                elif not 0 <= value < math.inf:
                    raise InputError(f"{path}.{name} = {brief(value)} must be 0 or more years.")
        for rating in self._ratings:
            rating.gain(seal)
            for overlay in overlays:
                rating.treatment(overlay)

    def failed_already(self) -> str | None:
        failed = (f"condition.ratings.{one.name}.now = {one.now:g}" for one in self._ratings if one.has_failed)
        return next(failed, None)

    def sound(self, schedule: Schedule, years: Array, surface: Array) -> Array:
        paths = self._paths(schedule, with_limits=True)
        return paths.sound(years, surface) if paths.ratings else np.ones((1, *surface.shape))

    def never_failed(self, schedule: Schedule, years: Array) -> Array:
        paths = self._paths(schedule, with_limits=True)
        return paths.never_failed(years) if paths.ratings else np.ones((1, *years.shape))

    def limits(self, schedule: Schedule, years: Array) -> tuple[Array, Array]:
        least, back = (paths := self._paths(schedule, with_limits=True)).least_scores(years)
        return least[..., back], paths.loadings

    def renewal(self, on_top: Resurfacing | None) -> Resurfacing:
        limited = (one for one in self._ratings if one.limit is not None)
        return on_top if on_top and all(one.treatment(on_top).reset is not None for one in limited) else Resurfacing()

    def draw(self, schedule: Schedule, samples: int, rng: np.random.Generator) -> Drawn:
        return DrawnPaths(self._paths(schedule, with_limits=True), samples, rng)

    def outlook(self, schedule: Schedule, years: Array) -> Outlook:
        return self._paths(schedule).outlook(years)

    def terms(self) -> dict[str, dict[str, Any]]:
        return {
            one.name: {"unit": one.wear.unit, "limit": one.limit, "is_typed": one.wear.noise is None}
            | (one.band._asdict() if one.band else {})
            for one in self._ratings
        }

    def gauges(self) -> list[Gauge]:
        return [one.gauge() for one in self._ratings]

    def own_keys(self) -> list[str]:
        return [f"ratings.{one.name}.log_std" for one in self._ratings]

    def survey_terms(self) -> SurveyTerms:
        fit = self._fit
        return SurveyTerms(fit.factor_names, fit.group, fit.columns, fit.missing) if fit else SurveyTerms()

    def measures(self) -> list[Measure]:
        means = [Measure("mean", one.name, -one.wear.curve.trend) for one in self._ratings]
        bands = [GOOD, POOR] if any(one.band for one in self._ratings) else []
        return [*means, *bands, *([SOUND] if self.modes else [])]

    def network_advice(self, sections: Sections, horizon: int) -> Iterator[str]:
        return advice.of_network(self._ratings, sections, horizon)

    def courses(self, plans: Plans, sections: Sections, done: Sequence[Done]) -> Courses:
        return RatingCourses(self._ratings, plans, sections, done)

    def loss_at_half_thickness(self, overlay: Resurfacing) -> float:
        wears = [
            one.wear for one in self._ratings if "thickness" in one.wear.effects and isinstance(overlay.resets, str)
        ]
        powers = [one.powers_from_new["thickness"] for one in wears]
        return max([0.0, *(1 - 2**power for power in powers)])

    def overlay_advice(self, overlay: Resurfacing) -> Iterator[str]:
        return advice.of_overlay(self._ratings, overlay)

    def advice(self, schedule: Schedule, horizon: int) -> Iterator[str]:
        if self._is_relaid:
            yield rated_before(self.age or 0, self.years_since_rating)
        yield from advice.of_section(self._ratings, self.age, self._factors)
        yield from advice.of_reach(self._paths(schedule), horizon)
        yield from advice.of_seals(self._paths(schedule), horizon)

    def assumption(self) -> str:
        typed = [one.name for one in self._ratings if one.wear.noise is None]
        words = "The surface has failed while any rating is at its limit or past it. Each rating follows its curve at "
        words += "a lognormal pace, which an overlay that resets it draws afresh."
        if typed:
            words += (
                f" For {', '.join(typed)}, the curve and its scatter are typed: they are assumptions, not evidence."
            )
        if len(typed) < len(self._ratings):
            words += " A fitted rating is what a survey would read, with the raters' noise, on roads like those fitted."
        return words

    def seal_assumption(self, seal: Sealing) -> str:
        gains = ", ".join(f"{one.name} by {gain:.3g}" for one in self._ratings if (gain := one.gain(seal)))
        return f"Each seal moves a rating back along its curve, in years: {gains or 'none of them'}."
