"""Activities: whatever costs money in some year, and does nothing to the road."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from pavopt._core.errors import InputError, brief
from pavopt._core.limits import MOST_ACTIVITIES
from pavopt.lifecycle._parts import check_cost
from pavopt.lifecycle.cash_flows import Stream
from pavopt.uncertainty.prices import Price, Uncertain, as_number, take_prices
from pavopt.uncertainty.quantities import check_forms

_SHORTEST = 0.05  # years between two of one activity


@dataclass(frozen=True)
class Activity:
    """Something that costs money and does nothing to the road, such as resealing joints or earthworks.

    Args:
        name: As the report calls it.
        year: When it is paid for, in years from the start; or a list of them. Each may be random. One that falls
            past the life cycle's last year is not paid for.
        cost: Of each time, for one unit of `Costs.quantity`. It may be random.
        every: In place of `year`: the years between them. None takes place in year 0, or as the life cycle ends.
        user_cost: What each costs road users, at the first year's traffic. It grows with the traffic.
        carbon: Of each time, for one unit of the quantity, in any unit.

    Examples:
        >>> from pavopt.lifecycle import Costs, LifeCycle, Traffic, assess
        >>> from pavopt.models import AashtoRigid
        >>> slab, joints = AashtoRigid(10, 650, 4e6, 150, 2.0), Activity("Reseal the joints", 12, cost=9000)
        >>> life = LifeCycle(slab, 20, Traffic(300_000), costs=Costs(discount_rate=0.04), activities=[joints])
        >>> round(assess(life).cost["activities"]) == round(9000 / 1.04**12)
        True
    """

    name: str
    year: Price | Sequence[Price] | None = None
    cost: Price = 0.0
    _: KW_ONLY
    every: float | None = None
    user_cost: Price = 0.0
    carbon: float = 0.0

    def __post_init__(self) -> None:
        path = self._path
        take_prices(self, f"{path}.", "cost", "user_cost")
        if isinstance(self.year, Sequence | np.ndarray):
            years = [as_number(year, f"{path}.year.{number}") for number, year in enumerate(self.year, 1)]
            object.__setattr__(self, "year", tuple(years))
        else:
            take_prices(self, f"{path}.", "year")
        check_forms(self, f"{path}.")

        if (self.every is None) != bool(self._listed_years):
            raise InputError(f"{path} needs one of year and every, and not both.")
        if self.every is not None and not _SHORTEST <= self.every < math.inf:
            raise InputError(f"{path}.every = {self.every} must be at least {_SHORTEST} years.")
        for key in ("cost", "user_cost", "carbon"):
            check_cost(f"{path}.{key}", getattr(self, key))
        for year in self._listed_years:
            check_cost(f"{path}.year", year)

    @property
    def _path(self) -> str:
        return f"activities.{self.name}"

    @property
    def _listed_years(self) -> tuple[float, ...]:
        return () if self.year is None else self.year if isinstance(self.year, tuple) else (self.year,)

    def _years(self, horizon: int) -> Sequence[float]:
        if self.every is None:
            return self._listed_years
        return (self.every * np.arange(1, math.ceil(horizon / self.every - 1e-9))).tolist()

    def _streams(self, key: str, horizon: int, quantity: float, growth: float = 0.0) -> Iterator[Stream]:
        """Of its "cost", its "user_cost" or its "carbon"."""
        years = self._years(horizon)
        fixed = [year for year in years if not isinstance(year, Uncertain)]
        groups: list[Sequence[float]] = [fixed]
        groups += [[year] for year in years if isinstance(year, Uncertain)]
        part = "user" if key == "user_cost" else "activities"
        for group in filter(None, groups):
            yield Stream(part, f"{self._path}.{key}", getattr(self, key), group, [quantity] * len(group), growth)


def check_activities(activities: Sequence[Activity]) -> None:
    if len(activities) > MOST_ACTIVITIES:
        raise InputError(f"There are {len(activities)} activities, and the limit is {MOST_ACTIVITIES}.")
    names = [activity.name for activity in activities]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(
            f"Two activities are named {brief(twice[0])}. Give each its own name, or give one a list of years."
        )


def never_paid(activities: Sequence[Activity], horizon: int) -> Iterator[str]:
    """Warnings of what a life cycle is too short for."""
    for activity in activities:
        years = activity._years(horizon)
        late = [f"{year:g}" for year in years if year > horizon and not isinstance(year, Uncertain)]
        if late:
            yield f"{activity.name} in year {', '.join(late)} lies past the last year, {horizon}, and is not paid for."
        elif not years:
            yield f"{activity.name} comes every {activity.every:g} years, so it is never paid for in {horizon}."
