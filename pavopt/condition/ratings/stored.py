"""A fitted law of ratings, as its file holds it."""

import functools
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import resources
from typing import Any, ClassVar, Self

from pavopt._core.errors import InputError, brief, suggest
from pavopt._core.stored import Stored
from pavopt.condition.ratings.wear import Wear

NAMED = ("ltpp-asphalt",)
ONLY = "all"  # the one family of a law that has no others


@dataclass(frozen=True)
class FittedRatings(Stored):
    """The fit's result has its evidence too, under other keys."""

    kind: ClassVar[str] = "ratings"

    families: dict[str, dict[str, Wear]]  # by family and rating
    family_column: str | None = None  # that says which a section is of
    factor_names: list[str] = field(default_factory=list)
    group: str | None = None
    columns: dict[str, list[str]] = field(default_factory=dict)
    missing: list[float | str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # the warnings that every use of it repeats

    @classmethod
    def from_dict(cls, content: Any, name: str = "This") -> Self:
        law = super().from_dict(content, name)
        names = {tuple(sorted(wears)) for wears in law.families.values()}
        if len(names) != 1 or not all(
            wears and all(one.noise for one in wears.values()) for wears in law.families.values()
        ):
            raise InputError(f"{name} is a damaged ratings file: each family must have a law of each rating.")
        return law

    def family_called(self, name: object) -> str | None:
        """In any letter case or spacing. A number is a code such as 2."""
        text = f"{name:g}" if isinstance(name, float) else str(name)
        alike = [one for one in self.families if one.casefold().split() == text.casefold().split()]
        return text if text in self.families else next(iter(alike), None)

    def chosen(self, family: object) -> str:
        if family is None and len(self.families) == 1:
            return next(iter(self.families))
        if family is None:
            raise InputError(f"condition.family is missing. This law has one for each of: {', '.join(self.families)}.")
        if self.family_column is None:
            raise InputError("condition.family has no meaning for this law, which was fitted without --family.")
        if (found := self.family_called(family)) is None:
            raise InputError(f"condition.family = {brief(family)} is not in the law. {suggest(family, self.families)}")
        return found


@functools.cache
def named_law(name: str) -> Mapping[str, Any]:
    return json.loads(resources.files(__package__).joinpath(f"{name}.json").read_text("utf-8"))
