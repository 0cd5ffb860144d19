"""The tables that say what is done to a road: overlays, maintenance, a menu of treatments, and inspections."""

import dataclasses
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import ValidationError

from pavopt import lifecycle
from pavopt._core.limits import MOST_OVERLAYS, MOST_SCHEDULED, MOST_YEARS
from pavopt.study._condition import ON_FAILED, OwnLife
from pavopt.study._explaining import explain
from pavopt.study._fields import (
    AIR_VOIDS,
    BINDER,
    CARBON,
    PRICE,
    YEAR,
    Carbon,
    Cost,
    Table,
    Text,
    Whole,
    Word,
)
from pavopt.study._ratings import IN_PLACE_OF_A_TABLE, ByRating, ErrorByRating, KindName, TriggerByRating
from pavopt.study.values import Kind, Mistake, Reader, at, check_keys

TIMING = {"count", "year", "min_gap", "years", "every"}
MinAge = Annotated[
    Any, Kind("time", 0, MOST_YEARS, random=False, chosen=False), "The surface's least age in the work's year."
]
CostOfEach = Annotated[Any, dataclasses.replace(PRICE, listed=True)]


@dataclasses.dataclass(frozen=True)
class _Count(Reader):
    """A whole number, or a range of them."""

    low: int
    high: int

    def read(self, value: Any, units: str) -> Any:
        if not isinstance(value, Mapping):
            return Whole(self.low, self.high).read(value)
        check_keys(value, ("min", "max", "step"), ("min", "max"))
        read: dict[str, int] = {}
        for key in ("min", "max", "step"):
            if key in value:
                with at(key):
                    read[key] = Whole(1 if key == "step" else read.get("min", self.low), self.high).read(value[key])
        return read

    def allowed(self, units: str) -> str:
        return f"whole, {self.low} to {self.high}; may be chosen"


_PACE = Kind(low=0.01, high=100, random=False, chosen=False)


class Overlay(Table):
    count: Annotated[
        Any, _Count(0, MOST_OVERLAYS), "The number of overlays. By default 1, or the length of the lists."
    ] = None
    year: Annotated[Any, YEAR, "When the overlay is laid."] = None
    thickness: Annotated[
        Any, Kind("length", 0.2, 30, listed=True), "The new asphalt's thickness, for a layered model."
    ] = None
    structural_number: Annotated[Any, Kind(high=20, listed=True), "What the overlay adds, for aashto-flexible."] = None
    modulus: Annotated[
        Any, Kind("stress", 2e4, 2e7, listed=True), "The new asphalt's modulus, for a layered model."
    ] = None
    poisson: Annotated[Any, Kind(high=0.5, listed=True), "The new asphalt's Poisson's ratio."] = None
    unit_cost: Annotated[CostOfEach, "Cost of one unit of thickness, or of structural number."] = 0.0
    fixed_cost: Annotated[CostOfEach, "Cost of each overlay whatever its size, such as traffic control."] = 0.0
    unit_carbon: Annotated[
        Any, dataclasses.replace(CARBON, listed=True), "Carbon of the unit that `unit_cost` is for, in any unit."
    ] = None
    mill: Annotated[
        Any,
        Kind("length", 0, 30, listed=True, words=("all",)),
        "The depth of asphalt that is milled off first. `all` leaves none, however its thickness varies.",
    ] = None
    mill_cost: Annotated[CostOfEach, "Cost of milling one unit of depth."] = None
    on: Annotated[
        Any,
        Word("sound", "cracked", listed=True),
        "With `cracked`, all older asphalt counts as cracked from then on. By default `sound`.",
    ] = None
    air_voids: Annotated[Any, dataclasses.replace(AIR_VOIDS, listed=True), "The new mix's air voids, in %."] = None
    binder_volume: Annotated[Any, dataclasses.replace(BINDER, listed=True), "Its effective binder, in % by volume."] = (
        None
    )
    service_life: Annotated[
        Any,
        Kind("time", 0.1, MOST_YEARS, random=False, chosen=False, listed=True),
        "The last overlay's unused share of this is credited at the horizon.",
    ] = None
    user_cost: Annotated[
        CostOfEach, "What the works cost road users, at the first year's traffic. It grows with the traffic."
    ] = None
    life: Annotated[
        Any, OwnLife(), "The new surface's `{ median, log_std }`, or a fitted kind. By default `condition.overlay`."
    ] = None
    on_failed: Annotated[
        Any,
        dataclasses.replace(ON_FAILED, listed=True),
        "What multiplies that life where the old surface has failed. By default the law's, or 1.",
    ] = None
    kind: Annotated[Any, KindName(listed=True), "Which of a fitted law's kinds of works it is."] = None
    resets: Annotated[
        Any,
        ByRating(None, IN_PLACE_OF_A_TABLE, listed=True),
        "The ratings that it sets anew, as `{ pci = 95 }`, or by the rating before, as "
        "`{ pci = { before = [30, 70], value = [75, 96] } }`. Others go on, or follow `kind`. By default all are new.",
    ] = None
    pace: Annotated[
        Any,
        ByRating(_PACE, _PACE, listed=True),
        "What multiplies the pace of those ratings afterwards: one number, or by rating as `resets` is. By default 1.",
    ] = None
    min_gap: Annotated[
        Any, Kind("time", 0, MOST_YEARS, random=False, chosen=False), "The least time between overlays."
    ] = 1.0


class Maintenance(Table):
    years: Annotated[Any, YEAR, "When preventive maintenance is done. Give this or `every`."] = None
    every: Annotated[
        Any,
        Kind("time", 0.05, MOST_YEARS, random=False),
        "Its interval, from year 0. None takes place in the last year.",
    ] = None
    cost: Annotated[Cost, "Cost of each action."] = 0.0
    extends: Annotated[
        Any,
        Kind(low=1, high=10, random=False, chosen=False, hint="It is a factor, such as 1.5, and not years."),
        "What multiplies the life that a surface has left, at its first seal. By default 1.",
    ] = None
    kind: Annotated[Any, KindName(), "Which of a fitted law's kinds of works it is."] = None
    gains: Annotated[
        Any,
        ByRating(Kind("time", 0, 1000, random=False, chosen=False), IN_PLACE_OF_A_TABLE),
        "The years that each rating goes back along its curve, as `{ pci = 4 }`, or by the rating before, as "
        "`{ pci = { before = [45, 80], value = [0, 4] } }`. Others go on, or follow `kind`.",
    ] = None
    repeat: Annotated[
        Any,
        Kind(high=1, fraction=True, random=False, chosen=False),
        "Each later seal on one surface gains this share of the last. By default 1.",
    ] = None


class Activity(Table):
    name: Annotated[Text, "As the report calls it. An activity costs money, and does nothing to the road."]
    year: Annotated[
        Any,
        Kind("time", 0, MOST_YEARS, chosen=False, listed=True),
        "When it is paid for. Past the study's years, it is not. Give this or `every`.",
    ] = None
    every: Annotated[
        Any,
        Kind("time", 0.05, MOST_YEARS, random=False, chosen=False),
        "Its interval. None takes place in year 0, or as the study ends.",
    ] = None
    cost: Annotated[Cost, "Of each time, for one of the quantity."] = 0.0
    user_cost: Annotated[
        Cost, "What each costs road users, at the first year's traffic. It grows with the traffic."
    ] = 0.0
    carbon: Annotated[Carbon, "Of each time, for one of the quantity, in any unit."] = 0.0


def read_table_of(action: str, table: Any, units: str) -> dict[str, Any]:
    """An `[overlay]` or a `[maintenance]` table by itself."""
    try:
        read = (Overlay if action == "overlay" else Maintenance).model_validate(table, context={"units": units})
    except ValidationError as failure:
        error = failure.errors()[0]
        raise Mistake("." * bool(error["loc"] or error["ctx"]["error"].keys) + explain(table, error)) from None
    return read.model_dump(exclude_none=True)


def read_given(action: str, keys: Any, units: str) -> dict[str, Any]:
    """A treatment's `overlay` or `maintenance`: only the keys that were given, in the study's units."""
    read = read_table_of(action, keys, units)
    if timing := TIMING & keys.keys():
        raise Mistake(" is for the programme or the strategy to choose. Remove it.", min(timing))
    return {key: read[key] for key in keys if key in read}


@dataclasses.dataclass(frozen=True)
class _Given(Reader):
    action: str

    def read(self, value: Any, units: str) -> dict[str, Any]:
        return read_given(self.action, value, units)

    def allowed(self, units: str) -> str:
        return "a table"


class Treatment(Table):
    name: Annotated[Text, "As the result calls it."]
    overlay: Annotated[
        Any, _Given("overlay"), "Fixed values for the keys of `overlay`, whose own serve as defaults."
    ] = None
    maintenance: Annotated[Any, _Given("maintenance"), "Or, likewise, for the keys of `maintenance`."] = None
    trigger: Annotated[
        Any, TriggerByRating(), "It is due when any of these ratings reads this value or worse, as `{ pci = 60 }`."
    ] = None
    when: Annotated[
        Text,
        "A formula that must hold too, on the ratings, `age` and `year`. Triggers see the readings, and a schedule "
        "sees the medians and the `reliability`.",
    ] = None
    min_age: MinAge = None
    carbon: Annotated[Carbon, "For one of the quantity, in any unit."] = None


class Strategy(Table):
    kind: Annotated[
        str,
        Word(*lifecycle.Strategy.KINDS),
        "A `schedule` chooses treatments and their years, and `triggers` act on what inspections find.",
    ]
    min_gap: Annotated[int, Whole(1, MOST_YEARS), "The least years between two works."] = 1
    most: Annotated[
        int, Whole(1, MOST_SCHEDULED), "A schedule's works. Triggers are set against the best schedule of so many."
    ] = 4


class Inspection(Table):
    every: Annotated[Any, _Count(1, MOST_YEARS), "The years between inspections. Only triggers may choose it."] = 1
    error: Annotated[
        Any,
        ErrorByRating(),
        "The standard deviation of one reading, as `{ iri = 8 }`. It is new at each inspection. By default a fitted "
        "law's own, or none.",
    ] = None
    cost: Annotated[Cost, "For triggers: of one inspection. By default 0."] = None
    delay: Annotated[Any, Whole(0, MOST_YEARS), "For triggers: the years until the works are done. By default 0."] = (
        None
    )
