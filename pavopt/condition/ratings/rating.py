"""One rating of a study: its law, its last reading, the values that it is judged by, and what works do to it."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief, suggest
from pavopt.condition.ratings.bands import Band
from pavopt.condition.ratings.curve import Curve
from pavopt.condition.ratings.effects import Effects, effect_of
from pavopt.condition.ratings.integral import Roads
from pavopt.condition.ratings.wear import Start, Wear
from pavopt.condition.sections import RatingScale, Sections
from pavopt.condition.treatments import Action

KEYS = ("now", "limit", "good", "poor", "curve", "log_std")
INDEX_TOPS = (5, 10, 100)
_KEPT = 64  # sets of treatments whose effects are remembered


def is_off_the_scale(wear: Wear, rating: Array) -> Array:
    """As a code for "missing" would be, or a rating in another unit. A little better than the curve's start is not."""
    curve, best = wear.curve, wear.noise.best if wear.noise else wear.curve.rating[0]
    better_by = curve.trend * (curve.rating[0] - rating)
    is_top = (curve.trend < 0 and curve.rating[0] in INDEX_TOPS) or curve.rating[0] in wear.bounds
    is_too_good = better_by > (0 if is_top else 0.25 * abs(curve.rating[-1] - curve.rating[0]))
    if curve.trend > 0 and best >= 0:
        is_too_good |= rating < (0 if best < 0.05 * abs(curve.rating[-2]) else best / 3)
    return np.asarray(is_too_good | (curve.trend * (rating - curve.rating[-1]) > 0))


def _typed(path: str, table: Mapping[str, Any], unit: str) -> Wear:
    given = table["curve"]
    try:
        curve = given if isinstance(given, Curve) else Curve(**given)
    except InputError as error:
        raise InputError(f"{path}.{error}.") from None
    except TypeError:
        raise InputError(f"{path}.curve needs two lists, age and rating.") from None
    if "log_std" not in table:
        raise InputError(f"{path}.log_std is missing. It is the scatter of log₁₀ of the pace, such as 0.15.")
    return Wear(curve, table["log_std"], unit=unit)


@dataclass(frozen=True)
class Rating:
    name: str
    wear: Wear
    now: float | None = None
    limit: float | None = None
    band: Band | None = None
    _effects: dict[tuple[Action, ...], Effects] = field(default_factory=dict, init=False, repr=False, compare=False)

    @classmethod
    def of(cls, name: str, table: Mapping[str, Any], fitted: Wear | None, unit: str) -> "Rating":
        """From its table in a study. A typed curve takes the place of a `fitted` law."""
        path, table = f"condition.ratings.{name}", {key: value for key, value in table.items() if value is not None}
        for key in table.keys() - set(KEYS):
            raise InputError(f"{path}.{key} is not a known key. {suggest(key, KEYS)}")
        for key in table.keys() - {"curve"}:
            if not isinstance(table[key], Real):
                raise InputError(f"{path}.{key} = {brief(table[key])} must be a number.")
        if "curve" in table or fitted is None:
            wear = _typed(path, table, unit)
        elif "log_std" in table:
            fresh = fitted.fresh and dataclasses.replace(fitted.fresh, log_std=table["log_std"])
            wear = dataclasses.replace(fitted, log_std=table["log_std"], fresh=fresh)
        else:
            wear = fitted
        if not 0 <= wear.log_std < math.inf:
            raise InputError(f"{path}.log_std = {wear.log_std} must be 0 or more.")
        if ("good" in table) != ("poor" in table):
            raise InputError(f"{path} needs both good and poor, or neither.")
        band = Band.typed(table["good"], table["poor"], wear.curve.trend) if "good" in table else None
        rating = cls(name, wear, table.get("now"), table.get("limit"), band)
        for key in ("now", "limit", "good", "poor"):
            if key in table:
                rating.check_on_scale(f"{path}.{key}", table[key])
        rating._check_order(path, table)
        return rating

    def off_the_scale(self, path: str, value: float) -> str:
        ends, unit = self.wear.curve.rating, f" {self.wear.unit}".rstrip()
        remedy = "" if self.wear.noise else ", or the curve may need to reach further"
        return (
            f"{path} = {value:g} is off the scale of a curve that runs from {float(self.wear.curve.at(0)):.3g} "
            f"when new to {ends[-1]:.4g}{unit}. It may be in another unit, or a code for a missing rating{remedy}."
        )

    def check_on_scale(self, path: str, value: float) -> None:
        if not math.isfinite(value) or is_off_the_scale(self.wear, np.asarray(value)):
            raise InputError(self.off_the_scale(path, value))

    def wear_of(self, now: Array) -> Array:
        """0 when new, and 1 at the limit. Without one, Poor serves, or else a worn-out road."""
        new, worn = self.wear.curve.at(0), self.wear.noise.worst if self.wear.noise else self.wear.curve.rating[-1]
        limit = self.limit if self.limit is not None else self.band.poor if self.band else worn
        return np.asarray((now - new) / (limit - new))

    def scale(self) -> RatingScale:
        wear, key = self.wear, f"condition.ratings.{self.name}.now"
        tests = self.wear_of, partial(is_off_the_scale, wear), partial(self.off_the_scale, key)
        usual = (wear.noise.best, wear.noise.worst) if wear.noise else None
        best = wear.bounds[:: wear.curve.trend][0]
        is_judged = self.limit is not None or bool(self.band)
        return RatingScale(
            self.name, key, wear.unit, wear.curve.trend, *tests, usual, best, is_judged, terms=self.terms
        )

    def _check_order(self, path: str, table: Mapping[str, Any]) -> None:
        trend, new = self.wear.curve.trend, float(self.wear.curve.at(0))
        if self.limit is not None and trend * (self.limit - new) <= 0:
            raise InputError(f"{path}.limit = {self.limit:g} must be worse than {new:.3g}, a new surface's rating.")
        if self.band and trend * (table["poor"] - table["good"]) <= 0:
            raise InputError(f"{path}.poor = {table['poor']:g} must be worse than good, which is {table['good']:g}.")

    @property
    def terms(self) -> dict[str, Any]:
        """For a result: its unit, and the values that it is judged by."""
        band = self.band._asdict() if self.band else {}
        return {"unit": self.wear.unit, "limit": self.limit, "is_typed": self.wear.noise is None} | band

    @property
    def has_failed(self) -> bool:
        return self.now is not None and self.limit is not None and self.wear.curve.trend * (self.now - self.limit) >= 0

    def effects(self, treatments: Sequence[Action]) -> Effects:
        key = tuple(treatments)
        if (effects := self._effects.get(key)) is None:
            if len(self._effects) > _KEPT:
                self._effects.clear()
            effects = self._effects[key] = Effects(self.wear, [effect_of(self.wear, self.name, one) for one in key])
        return effects

    def roads(self, sections: Sections) -> Roads:
        """From each section's rating, or else from its age."""
        wear, now, age = self.wear, sections.now[self.name], sections.age
        since, is_rated = np.nan_to_num(sections.since), ~np.isnan(now)
        # Where the curve is flat, the age says how far along that stretch a road is. Without one, it is at the end.
        place = np.fmax(np.fmin(wear.curve.last_place(now), age - since), wear.curve.first_place(now))
        rated = wear.start(place, wear.pace_of(sections.factors), np.maximum(age - since, 0))._replace(head_start=since)
        unrated = wear.start_after(wear.as_new, sections.factors)._replace(head_start=np.nan_to_num(age))
        start = Start(*(np.where(is_rated, a, b) for a, b in zip(rated, unrated, strict=True)))

        log_std = sections.laws.get(f"ratings.{self.name}.log_std", np.full(len(age), np.nan))
        start = start._replace(log_std=np.where(np.isnan(log_std), start.log_std, log_std))
        pace = np.broadcast_to(wear.pace_of(sections.factors, wear.powers_from_new), len(age))
        unknown_until = np.where(np.isnan(now) & np.isnan(age), 0, -np.inf)
        return Roads(start.spread_to(len(age)), pace, log_std, unknown_until)
