"""The `[condition]` table, and an overlay's life."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field, StrictInt, StrictStr, TypeAdapter

from pavopt._core.errors import InputError, brief, suggest
from pavopt._core.files import check_format, read_json
from pavopt._core.stored import FORMAT
from pavopt.condition.laws import is_of_ratings
from pavopt.condition.lives.tables import NAMED_LAWS
from pavopt.condition.ratings.bands import FEDERAL
from pavopt.condition.ratings.stored import NAMED, named_law
from pavopt.study._fields import Table, Word
from pavopt.study._ratings import RATING, OneRating, law_table, with_units_converted
from pavopt.study.values import Kind, Mistake, Reader, at

AGE = Kind("time", 0, 300, random=False, chosen=False, hint="It is in years, and not the year of building.")
SINCE = Kind("time", 0, 100, random=False, chosen=False, hint="It is in years, and not the date of the rating.")
ON_FAILED = Kind(low=0.01, high=10, fraction=True, random=False, chosen=False)
MEDIAN = Kind("time", 1e-3, 1e4, random=False, chosen=False)
LOG_STD = Kind(low=1e-3, high=3, random=False, chosen=False, hint="It is in log₁₀ of the life, such as 0.3.")
_LAWS = ("limit", "life", "remaining", "overlay", "kinds", "warnings")
_OF_SURVIVORS = (
    "`life` was fitted by an earlier release, which did not allow for surfaces that were replaced before the surveys "
    "began. It may be far too long: fit it again."
)


class Life(Table):
    median: Annotated[Any, MEDIAN, "The life that half of such surfaces reach."]
    log_std: Annotated[Any, LOG_STD, "The standard deviation of log₁₀ of the life."]


class OverlayLaw(Table):
    median: Annotated[Any, MEDIAN, "The median life of an overlay of 50 mm on a sound surface."]
    log_std: Annotated[Any, LOG_STD, "The standard deviation of log₁₀ of its life."]
    thickness_power: Annotated[
        Any, Kind(low=-2, high=3, random=False, chosen=False), "The median grows as the thickness to this power."
    ] = 0.0
    on_failed: Annotated[Any, ON_FAILED, "What multiplies the median where the old surface has failed."] = 1.0
    thickness_range_mm: Annotated[
        Annotated[list[Annotated[Any, Kind(random=False, chosen=False)]], Field(min_length=2, max_length=2)] | None,
        "The thicknesses that it was fitted to. An overlay outside them gets a warning.",
    ] = None


class Remaining(Table):
    condition: Annotated[list[Annotated[Any, RATING]], Field(max_length=200), "Ratings, from the best to the worst."]
    median: Annotated[list[Annotated[Any, MEDIAN]], "The median of the years left at each."]
    log_std: Annotated[Any, LOG_STD, "The standard deviation of log₁₀ of the years left."]


class Condition(Table):
    name: Annotated[
        str | None,
        '"ltpp-asphalt", "ltpp-cracking", or a file from `fit ratings` or `fit condition`. Other keys override it.',
    ] = None
    ratings: Annotated[dict[str, OneRating] | None, "Each rating that is forecast, by its name."] = None
    bands: Annotated[
        Any,
        Word(*FEDERAL),
        "The federal Good, Fair and Poor, for ratings called iri, cracking, and rutting or faulting.",
    ] = None
    correlation: Annotated[
        Any,
        Kind(high=1, random=False, chosen=False),
        "Between the ratings' log paces. By default a fitted law's own, or 0.",
    ] = None
    family: Annotated[StrictStr | StrictInt | None, "Which of a fitted law's families the road is of."] = None
    factors: Annotated[
        dict[str, Annotated[Any, RATING]] | None, "This road's value of each factor that the law was fitted with."
    ] = None
    law: Annotated[dict[str, Any] | None, "A fitted law of ratings, as it is read in from `name`. Do not type it."] = (
        None
    )
    limit: Annotated[
        Any, RATING, "For a law of lives, as are the keys from `life` on: the rating at which a surface has failed."
    ] = None
    now: Annotated[Any, RATING, "The last inspection's rating. Without it, the forecast is from the age."] = None
    age: Annotated[Any, AGE, "The surface's age in year 0. By default 0."] = None
    years_since_rating: Annotated[Any, SINCE, "How long before year 0 the rating was made. By default 0."] = None
    life: Life | None = None
    remaining: Remaining | None = None
    overlay: OverlayLaw | None = None
    kinds: Annotated[
        dict[str, OverlayLaw] | None, "More laws like `condition.overlay`, by the names that `overlay.life` uses."
    ] = None
    warnings: Annotated[list[StrictStr] | None, "What the law's fit warned of. Every result repeats it."] = None


def _named(name: Any, family: Any, context: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(name, str):
        raise Mistake(f" = {brief(name)} must be text, in quotes.")
    if name in NAMED_LAWS:
        return NAMED_LAWS[name]
    try:
        content = named_law(name) if name in NAMED else read_json(context["folder"] / name)
        is_ratings = isinstance(content, dict) and content.get("kind") == "ratings"
        content = content if is_ratings else check_format(content, name, "condition", FORMAT)
    except InputError as error:
        raise Mistake(f": {error} {suggest(name, [*NAMED, *NAMED_LAWS])}") from None
    if is_ratings:
        return {"law": law_table(content, name, family)}
    if content.get("life") and "statistics" in content and not content.get("allows_for_entry"):
        content = {**content, "warnings": [*content.get("warnings", ()), _OF_SURVIVORS]}
    return {key: content[key] for key in _LAWS if content.get(key) not in (None, [])}


def _check_one_law(table: Mapping[str, Any]) -> None:
    for key in table:
        if is_of_ratings(table) and key in ("now", "limit") and table.get("name") not in NAMED_LAWS:
            raise Mistake(f" is for a law of lives. With ratings, write condition.ratings.NAME.{key}.", key)
        if is_of_ratings(table) and key in _LAWS:
            raise Mistake(" has both ratings and a law of lives. Give one or the other.")
        if not is_of_ratings(table) and key in ("bands", "correlation", "family", "factors"):
            raise Mistake(" is for ratings, so it needs condition.ratings or a law from `fit ratings`.", key)


class WithItsLaw(Reader):
    """A fit's file is read in, so that a resolved study needs no other."""

    table = Condition

    def validate(self, value: Any, context: Mapping[str, Any]) -> dict[str, Any]:
        if isinstance(value, Mapping) and "name" in value:
            with at("name"):
                law = _named(value["name"], value.get("family"), context)
            own = {key: item for key, item in value.items() if key != "name" or item in (*NAMED, *NAMED_LAWS)}
            merged = {
                key: {**law[key], **item}
                for key, item in own.items()
                if isinstance(item, Mapping) and isinstance(law.get(key), dict) and key != "law"
            }
            value = law | own | merged
        else:
            law = {}
        if isinstance(value, Mapping) and "ratings" in value:
            value = {**value, "ratings": with_units_converted(value["ratings"], value.get("law"), context["units"])}
        read = Condition.model_validate(value, context=context).model_dump(exclude_none=True)
        _check_one_law(read)
        if read.get("limit") != law.get("limit", read.get("limit")):
            context["notes"].append(
                f"condition.limit = {read['limit']:g} only says whether the surface has failed now. The law's lives "
                f"still run to {law['limit']:g}, the limit that it was fitted to. For another, fit it again."
            )
        return read


@dataclass(frozen=True)
class OwnLife(Reader):
    """An overlay's: a table or a kind's name, or a list of those."""

    def validate(self, value: Any, context: Mapping[str, Any]) -> Any:
        if isinstance(value, list):
            return TypeAdapter(list[Annotated[Any, self]]).validate_python(value, context=context)
        return value if isinstance(value, str) else Life.model_validate(value, context=context).model_dump()

    def allowed(self, units: str) -> str:
        return "a table, or a kind's name; may be a list"
