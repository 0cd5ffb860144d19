"""What a study's tables are made of. A key's annotation holds its reader, and then its meaning for the manual."""

import dataclasses
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, model_validator

from pavopt._core.errors import InputError, brief, suggest
from pavopt._core.limits import MOST_SEASONS, MOST_YEARS
from pavopt._core.stored import Stored
from pavopt._core.units import MONEY
from pavopt.study.values import Kind, Mistake, Reader, as_quantity, at, check_keys

THICKNESS = Kind("length", 0.05, 2000, may_be_absent=True)
MODULUS = Kind("stress", 500, 2e7)
POISSON = Kind(high=0.5)
YEAR = Kind("time", 0, MOST_YEARS, random=False, listed=True)
AIR_VOIDS = Kind(low=0.5, high=25, suffixes={"%": 1}, hint="It is in percent: write 4 for 4%.")
BINDER = Kind(low=5, high=25, suffixes={"%": 1}, hint="It is in percent of the mix's volume, about twice that by mass.")
PRICE = Kind(chosen=False, labels=rf"{MONEY}( ?/.+)?")
ESALS: dict[str, Any] = {
    "labels": r"esals?(/y(ea)?r)?|axles",
    "suffixes": dict.fromkeys(["msa", "million", "millions"], 1e6),
}
Cost = Annotated[Any, PRICE]
Amount = Annotated[Any, dataclasses.replace(PRICE, random=False)]
CARBON = Kind(random=False, chosen=False, labels=r"(k?g|t|tonnes?|tons?|lbs?)( ?CO[2₂]-?(e|eq)?)?( ?/.+)?")
Carbon = Annotated[Any, CARBON]
Settings = Mapping[str, Any]  # a resolved study, or one of its tables


def _without_statistics(content: Any) -> Any:
    if not isinstance(content, dict):
        return content
    return {key: _without_statistics(value) for key, value in content.items() if key != "statistics"}


class Table(BaseModel):
    model_config = ConfigDict(defer_build=True, protected_namespaces=())

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, value: Any) -> Any:
        if not isinstance(value, Mapping):
            raise Mistake(f" = {brief(value)} must be a table of: {', '.join(cls.model_fields)}.")
        check_keys(value, cls.model_fields)
        return value


@dataclass(frozen=True)
class Whole(Reader):
    low: int
    high: int

    def read(self, value: Any, units: str = "") -> int:
        if isinstance(value, str) and (digits := re.fullmatch(r" *([0-9]{1,20}) *(years?)? *", value)):
            value = int(digits[1])
        if (
            isinstance(value, bool)
            or not isinstance(value, int | float)
            or not self.low <= value <= self.high
            or value % 1
        ):
            raise Mistake(f" = {brief(value)} must be a whole number from {self.low:,} to {self.high:,}.")
        return int(value)

    def allowed(self, units: str) -> str:
        return f"whole, {self.low:,} to {self.high:,}" if self.high < 2**62 else f"whole, from {self.low}"


class Word(Reader):
    def __init__(self, *known: str, listed: bool = False) -> None:
        self.known, self.listed = known, listed

    def read(self, value: Any, units: str = "") -> Any:
        if self.listed and isinstance(value, list):
            return [Word(*self.known).read(item) for item in value]
        if value not in self.known:
            raise Mistake(f" = {brief(value)} is not known. {suggest(value, self.known)}")
        return value

    def allowed(self, units: str) -> str:
        return ", ".join(self.known)


class Fitted(Reader):
    """A fitted model's file is read in, so that a resolved study needs no other file."""

    def __init__(self, kind: type[Stored], *names: str) -> None:
        self.kind, self.names = kind, names

    def validate(self, value: Any, context: Mapping[str, Any]) -> Any:
        if value in self.names:
            return value
        try:
            model = self.kind.read(context["folder"] / value) if isinstance(value, str) else self.kind.from_dict(value)
        except InputError as error:
            raise Mistake(f": {error} {suggest(value, self.names)}".rstrip()) from None
        return _without_statistics(model.to_dict())

    def allowed(self, units: str) -> str:
        return " or ".join([*self.names, "a fitted file"])


class Law(Reader):
    """A transfer function: a published one's name, or a table of constants, which may start from such a `name`."""

    def __init__(self, table: type[Table], published: Mapping[str, Mapping[str, Any]]) -> None:
        self.table, self.published = table, published

    def validate(self, value: Any, context: Mapping[str, Any]) -> dict[str, Any]:
        if isinstance(value, str):
            value = {"name": Word(*self.published).read(value)}
        if isinstance(value, Mapping) and "name" in value:
            with at("name"):
                value = {**self.published[Word(*self.published).read(value["name"])], **value}
        return self.table.model_validate(value, context=context).model_dump(exclude_none=True)

    def allowed(self, units: str) -> str:
        return f"{', '.join(self.published)}, or a table"


@dataclass(frozen=True)
class BySeason(Reader):
    each: Reader

    def read(self, value: Any, units: str) -> list[Any]:
        items = value if isinstance(value, list) else [value]
        if not 1 <= len(items) <= MOST_SEASONS:
            raise Mistake(f" has {len(items)} entries, and takes 1 to {MOST_SEASONS}.")
        read = []
        for i, item in enumerate(items):
            with at(i):
                read.append(self.each.read(item, units))
        return read

    def allowed(self, units: str) -> str:
        return f"a list of {self.each.allowed(units)}"


def make(cls: type, table: Settings, **given: Any) -> Any:
    """A dataclass from the keys that name its fields."""
    names = {field.name for field in dataclasses.fields(cls)} - given.keys()
    return cls(**{key: as_quantity(value) for key, value in table.items() if key in names}, **given)


def in_a_list(value: Any) -> Any:
    """Where several may be given, one may stand alone."""
    return [value] if isinstance(value, Mapping | str) else value


class TextReader(Reader):
    def read(self, value: Any, units: str) -> str:
        if not isinstance(value, str) or not value.strip():
            raise Mistake(f" = {brief(value)} must be text, in quotes.")
        return value

    def allowed(self, units: str) -> str:
        return "text"


Text = Annotated[Any, TextReader()]
