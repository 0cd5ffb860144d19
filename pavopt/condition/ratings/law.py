"""The law of ratings, as a life cycle takes it."""

import dataclasses
import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal, Self

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, one_of, suggest
from pavopt._core.numbers import key_of
from pavopt.condition.advice import Advice
from pavopt.condition.latest import predates_surface
from pavopt.condition.law import Outlook, RatingOnMenu, SteppedRoad
from pavopt.condition.network import GOOD, POOR, SOUND, Measure, NetworkIntegral, NetworkLaw
from pavopt.condition.ratings.advice import RatingsAdvice
from pavopt.condition.ratings.bands import FEDERAL
from pavopt.condition.ratings.drawing import Lots, rating_on_menu, stepped_road
from pavopt.condition.ratings.healing import healing
from pavopt.condition.ratings.integral import Roads
from pavopt.condition.ratings.kinds import FEWEST_WORKS
from pavopt.condition.ratings.network import RatingsOverNetwork
from pavopt.condition.ratings.one_road import OneRoad
from pavopt.condition.ratings.rating import KEYS, Rating
from pavopt.condition.ratings.stored import NAMED, FittedRatings, named_law
from pavopt.condition.ratings.together import judged
from pavopt.condition.ratings.units import conversion, unit_in
from pavopt.condition.ratings.wear import Wear
from pavopt.condition.sections import Done, RatingScale, Sections, SurveyTerms
from pavopt.condition.treatments import Action, Schedule
from pavopt.uncertainty.quantities import check_forms

MOST_RATINGS = 20


def _known(path: str, name: str, names: Sequence[str]) -> str:
    """As it is spelt there, in any letter case or spacing."""
    alike = [one for one in names if one == name] or [one for one in names if key_of(one) == key_of(name)]
    if not alike:
        raise InputError(f"{path}.{name} is not known. {suggest(name, names) or 'The law has none.'}")
    return alike[0]


def _refuse_healing(rating: Rating) -> None:
    if cause := healing(rating.name, rating.wear):
        raise InputError(
            f"No plan can rest on this law: {cause}. Fit it again with --works, or with more surveys; or type "
            f"condition.ratings.{rating.name}.curve."
        )


@dataclass(frozen=True)
class Ratings(NetworkLaw):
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

    Examples:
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
            self._section()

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
    def warnings_of_fit(self) -> Sequence[str]:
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
            if name in tables or self.bands or len(names) == 1:
                _refuse_healing(rating)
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

    def _section(self) -> Sections:
        """Its own."""
        now = {one.name: np.array([one.now], dtype=float) for one in self._ratings}
        factors = {name: np.array([value], dtype=float) for name, value in self._factors.items()}
        return Sections(
            now, np.array([self.age], dtype=float), np.array([self.years_since_rating], dtype=float), factors
        )

    @functools.cached_property
    def _roads(self) -> list[Roads]:
        return [rating.roads(self._section()) for rating in self._ratings]

    def _at(self, schedule: Schedule, years: Array) -> OneRoad:
        return OneRoad(self._ratings, self._roads, schedule, years)

    @property
    def modes(self) -> tuple[str, ...]:
        return tuple(one.name for one in self._ratings if one.limit is not None)

    def check(self, treatment: Action) -> None:
        if treatment.extends > 1:
            raise InputError("maintenance.extends is for a law of lives. With ratings, give maintenance.gains.")
        if treatment.life is not None or treatment.on_failed is not None:
            raise InputError("overlay.life and on_failed are for a law of lives. With ratings, give resets and pace.")
        ratings = {rating.name: rating for rating in self._ratings}
        for key in ("resets", "pace", "gains"):
            tables = getattr(treatment, key)
            for name, table in tables.items() if isinstance(tables, Mapping) else ():
                path = f"{treatment.table}.{key}.{name}"
                if name not in ratings:
                    raise InputError(f"{path} is not a rating. {suggest(name, ratings)}")
                for before in table.before if len(table.before) > 1 else ():
                    ratings[name].check_on_scale(f"{path}.before", before)
                for value in table.value if key == "resets" else ():
                    ratings[name].check_on_scale(path, value)
        for name, rating in ratings.items():
            renews = rating.effects([treatment]).renews[0]
            if isinstance(treatment.pace, Mapping) and name in treatment.pace and not renews:
                raise InputError(f"overlay.pace.{name} has no meaning, as the overlay does not reset {name}.")

    def sound(self, schedule: Schedule, years: Array) -> Array:
        return self._at(schedule, years).sound()

    def never_failed(self, schedule: Schedule, years: Array) -> Array:
        return self._at(schedule, years).never_failed()

    def draw(self, schedule: Schedule, years: Array, samples: int, rng: np.random.Generator) -> Array:
        lots = Lots(schedule, np.zeros(1, int), years, samples, rng)
        failed_modes = np.zeros(lots.shape, np.uint8)
        for number, limit in judged(self._ratings, "sound"):
            effects = self._ratings[number].effects(schedule.treatments)
            lots.count_reached(number, effects, self._roads[number], limit, failed_modes)
        return failed_modes[0].view(bool) if len(self.modes) < 2 else np.asarray(failed_modes[0] > 0)

    def outlook(self, schedule: Schedule, years: Array) -> Outlook:
        road = self._at(schedule, years)
        forecasts = {rating.name: road.forecast(number) for number, rating in enumerate(self._ratings)}
        return Outlook(forecasts, road.shares(), {rating.name: rating.terms for rating in self._ratings})

    def stepped(self, schedule: Schedule) -> dict[str, SteppedRoad]:
        roads = {}
        for number, limit in judged(self._ratings, "sound"):
            rating = self._ratings[number]
            effects = rating.effects(schedule.treatments)
            roads[rating.name] = stepped_road(number, effects, self._roads[number], schedule, limit)
        return roads

    def is_found_at_once(self, overlays: Sequence[Action]) -> tuple[bool, ...]:
        def is_exact(rating: Rating, limit: float) -> bool:
            starts = [start for one in rating.effects(overlays).renewals.values() for start in one.rating]
            return rating.wear.noise is None and all(rating.wear.curve.trend * (start - limit) < 0 for start in starts)

        return tuple(is_exact(self._ratings[number], limit) for number, limit in judged(self._ratings, "sound"))

    def rating_ranges(self) -> dict[str, tuple[float, float]]:
        return {one.name: (one.wear.curve.rating[0], one.wear.curve.rating[-1]) for one in self._ratings}

    def rating(self, name: str, figure: Literal["mean", "p50"], schedule: Schedule, years: Array) -> Array:
        road, number = self._at(schedule, years), list(self.rating_ranges()).index(name)
        return road.mean(number) if figure == "mean" else road.median(number)

    def on_menu(self, actions: Sequence[Action]) -> list[RatingOnMenu]:
        pairs = zip(self._ratings, self._roads, strict=True)
        return [rating_on_menu(number, rating, roads, actions) for number, (rating, roads) in enumerate(pairs)]

    @property
    def present_age(self) -> float:
        return self.age or 0.0

    @property
    def has_past(self) -> bool:
        return self.age is not None or any(rating.now is not None for rating in self._ratings)

    @property
    def advice(self) -> Advice:
        return RatingsAdvice(self)

    def scales(self) -> list[RatingScale]:
        return [one.scale() for one in self._ratings]

    def own_keys(self) -> list[str]:
        return [f"ratings.{one.name}.log_std" for one in self._ratings]

    def survey_terms(self) -> SurveyTerms:
        if (fit := self._fit) is None:
            return SurveyTerms()
        kinds = [name for one in self._ratings for name, kind in one.wear.kinds.items() if kind.works >= FEWEST_WORKS]
        return SurveyTerms(fit.factor_names, fit.group, fit.columns, fit.missing, kinds=kinds)

    def measures(self) -> list[Measure]:
        means = [Measure("mean", one.name, -one.wear.curve.trend) for one in self._ratings]
        bands = [GOOD, POOR] if any(one.band for one in self._ratings) else []
        return [*means, *bands, *([SOUND] if self.modes else [])]

    def over_network(
        self, schedule: Schedule, horizon: int, sections: Sections, done: Sequence[Done]
    ) -> NetworkIntegral:
        for rating in self._ratings:
            if not np.isnan(sections.now[rating.name]).all():
                _refuse_healing(rating)
        return RatingsOverNetwork(self._ratings, schedule, horizon, sections, done)
