"""The keys of `[condition]` for ratings, and what works do to each rating."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field

from pavopt._core.errors import InputError, brief
from pavopt._core.numbers import key_of
from pavopt.condition.ratings.stored import FittedRatings
from pavopt.condition.ratings.units import conversion, unit_in
from pavopt.study._fields import Table
from pavopt.study.values import Kind, Mistake, Reader, at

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
    """A table of numbers by rating, or the name of a fitted kind of works. Without `each`, the numbers are ratings."""

    each: Kind | None = None
    listed: bool = False

    def read(self, value: Any, units: str) -> Any:
        if self.listed and isinstance(value, list):
            return [ByRating(self.each).read(item, units) for item in value]
        if isinstance(value, str):
            return value
        if not isinstance(value, Mapping):
            raise Mistake(f" = {brief(value)} must be a table by rating, such as {{ pci = 4 }}, or a kind's name.")
        read = {}
        for name, number in value.items():
            with at(name):
                number = number if self.each else _converted(number, unit_in(units, name))
                read[name] = (self.each or RATING).read(number, units)
        return read

    def allowed(self, units: str) -> str:
        return "a table, or a kind's name" + ("; may be a list" if self.listed else "")
