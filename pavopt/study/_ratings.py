"""The keys of `[condition]` for ratings, and what works do to each rating."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any

from pydantic import Field

from pavopt._core.errors import InputError, brief
from pavopt._core.numbers import key_of
from pavopt.condition.ratings.stored import FittedRatings
from pavopt.condition.ratings.units import conversion, unit_in
from pavopt.study._fields import Table
from pavopt.study.values import Kind, Mistake, Reader, at, check_keys

# A word or a unit may follow a rating, and so may "/100" or a year in brackets. Another number may not: 55-70.
_LABEL = r"(/|out of) ?10{1,2}|\(\d{4}\)|[^\d,.]\D*((?<=[a-z])[23]\D*|(?<=[a-z]/)\d+ ?[a-z]+\d?)?"
RATING = Kind(low=-1e15, suffixes={"%": 1}, random=False, chosen=False, labels=_LABEL)
_WITH_UNIT = re.compile(r"\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?) ?([^\W\d].*?)\s*")


PACE_SCATTER = Kind(high=2, random=False, chosen=False, hint="It is in log₁₀ of the pace, such as 0.15.")


class Curve(Table):
    age: Annotated[
        list[Annotated[Any, Kind("time", 0, 1000, random=False, chosen=False)]],
        Field(max_length=200),
        "Ages of a road that wears at the median pace, from 0.",
    ]
    rating: Annotated[
        list[Annotated[Any, RATING]], "Its rating at each. It may only worsen, and is held beyond the last."
    ]


class OneRating(Table):
    now: Annotated[Any, RATING, "The last survey's rating. Without it, the forecast is from `condition.age`."] = None
    limit: Annotated[Any, RATING, "At this or worse, the surface has failed. It makes the rating a failure mode."] = (
        None
    )
    good: Annotated[Any, RATING, "At this or better, the rating is Good."] = None
    poor: Annotated[Any, RATING, "At this or worse, it is Poor."] = None
    curve: Curve | None = None
    log_std: Annotated[
        Any,
        PACE_SCATTER,
        "The standard deviation of log₁₀ of a road's pace along the curve. A typed curve needs it.",
    ] = None


def _converted(value: Any, unit: str) -> Any:
    """Each number that names a unit, in the rating's own. Where that has none, a unit is only a label."""
    if isinstance(value, list):
        return [_converted(item, unit) for item in value]
    if not (unit and unit != "%" and isinstance(value, str) and (written := _WITH_UNIT.fullmatch(value))):
        return value
    try:
        return float(written[1]) * conversion(written[2], unit)
    except ValueError:
        raise Mistake(f" = {brief(value)} is not in a unit that converts to {unit}.") from None


def rating_in(value: Any, unit: str) -> float:
    """One rating as it was written, in that unit. A bad one raises `Mistake`."""
    return RATING.number(_converted(value, unit), "us")


def with_units_converted(ratings: Any, law: Mapping[str, Any] | None, system: str) -> Any:
    """The table of ratings, as far as it is one. What is wrong with its shape is named later."""
    if not isinstance(ratings, Mapping):
        return ratings
    fitted = {
        key_of(name): one.get("unit", "")
        for own in (law or {}).get("families", {}).values()
        for name, one in own.items()
    }
    converted = {}
    for name, table in ratings.items():
        converted[name] = own = dict(table) if isinstance(table, Mapping) else table
        unit = unit_in(system, name, fitted.get(key_of(name), ""))
        for key in own if isinstance(own, dict) else ():
            with at("ratings"), at(name), at(key):
                if key == "curve" and isinstance(own[key], Mapping) and "rating" in own[key]:
                    own[key] = {**own[key], "rating": _converted(own[key]["rating"], unit)}
                elif key != "log_std":
                    own[key] = _converted(own[key], unit)
    return converted


def law_table(content: Any, name: str, family: Any) -> dict[str, Any]:
    """A fit's file without its evidence, and with one family's law alone."""
    try:
        law = FittedRatings.from_dict(content, name)
    except InputError as error:
        raise Mistake(f": {error}") from None
    chosen, kept = law.family_called(family), law.to_dict()
    return kept | {"families": {chosen: kept["families"][chosen]}} if chosen and law.family_column else kept


@dataclass(frozen=True)
class ByRating(Reader):
    """An effect of works on each rating: a number, or a table by that rating just before them.

    Args:
        each: What the numbers are. By default, ratings.
        otherwise: Reads what may stand in place of the whole table.
    """

    each: Kind | None
    otherwise: Reader
    listed: bool = False

    def _effect(self, value: Any, name: str, units: str) -> Any:
        def rating(written: Any) -> Any:
            return RATING.read(_converted(written, unit_in(units, name)), units)

        def figure(written: Any) -> Any:
            return self.each.read(written, units) if self.each else rating(written)

        if not isinstance(value, Mapping) or value.keys().isdisjoint(("before", "value")):
            return figure(value)
        check_keys(value, ("before", "value"), ("before", "value"))
        table = {}
        for key, read in (("before", rating), ("value", figure)):
            with at(key):
                if not isinstance(value[key], list):
                    raise Mistake(f" = {brief(value[key])} must be a list.")
                table[key] = list(map(read, value[key]))
        return table

    def read(self, value: Any, units: str) -> Any:
        if self.listed and isinstance(value, list):
            return [ByRating(self.each, self.otherwise).read(item, units) for item in value]
        if isinstance(value, Mapping) and "before" in value:
            raise Mistake(" must name the rating that its table is by, as in { pci = { before = …, value = … } }.")
        if not isinstance(value, Mapping) or "min" in value or "mean" in value:
            return self.otherwise.read(value, units)
        effects = {}
        for name, effect in value.items():
            with at(name):
                effects[name] = self._effect(effect, name, units)
        return effects

    def allowed(self, units: str) -> str:
        return f"a table by rating, or {self.otherwise.allowed(units)}" + ("; may be a list" if self.listed else "")


class ErrorByRating(Reader):
    """A number for each rating, in its unit."""

    def read(self, value: Any, units: str) -> dict[str, float]:
        if not isinstance(value, Mapping):
            raise Mistake(f" = {brief(value)} must be a table by rating, such as {{ pci = 3 }}.")
        errors = {}
        for name, error in value.items():
            with at(name):
                errors[name] = RATING.read(_converted(error, unit_in(units, name)), units)
        return errors

    def allowed(self, units: str) -> str:
        return "a table by rating"


class TriggerByRating(Reader):
    """A value or a range for each rating, in its unit."""

    def read(self, value: Any, units: str) -> dict[str, Any]:
        if not isinstance(value, Mapping) or {"min", "max"} <= value.keys():
            raise Mistake(f" = {brief(value)} must be a table by rating, such as {{ pci = {{ min = 40, max = 80 }} }}.")
        triggers = {}
        for name, given in value.items():
            unit = unit_in(units, name)
            with at(name):
                if isinstance(given, Mapping):
                    given = {key: _converted(end, unit) for key, end in given.items()}
                triggers[name] = replace(RATING, chosen=True).read(_converted(given, unit), units)
        return triggers

    def allowed(self, units: str) -> str:
        return "a table by rating; may be chosen"


@dataclass(frozen=True)
class KindName(Reader):
    """Of works that a law was fitted to."""

    listed: bool = False
    or_else: str = ""  # what else its key takes

    def read(self, value: Any, units: str) -> Any:
        if self.listed and isinstance(value, list):
            return [KindName().read(item, units) for item in value]
        if not (isinstance(value, str) and value.strip()):
            raise Mistake(f" = {brief(value)} must be {self.or_else}a kind's name, in quotes.")
        return value

    def allowed(self, units: str) -> str:
        return "a kind's name" + ("; may be a list" if self.listed else "")


IN_PLACE_OF_A_TABLE = KindName(or_else="a table by rating, such as { pci = 4 }, or ")
