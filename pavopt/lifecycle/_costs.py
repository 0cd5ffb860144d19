"""Expected present values of many plans at once, for the whole quantity. `_ledger.py` lists one plan's payments."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from pavopt._core.arrays import Array
from pavopt.lifecycle._decisions import Plans
from pavopt.lifecycle._life import LifeCycle
from pavopt.lifecycle.cash_flows import discount_factors
from pavopt.uncertainty.prices import Uncertain

INSTANT = 1e-6  # years


def discount(life: LifeCycle, years: Any) -> Array:
    return discount_factors(life.costs.discount_rate, years)


def overlay_costs(plans: Plans) -> Array:
    """(plans, overlays)."""
    life = plans.life
    prices = [
        overlay.price(size, milled)
        for overlay, size, milled in zip(life.overlays, plans.overlay_sizes(), plans.mill_depths(), strict=True)
    ]
    return life.costs.quantity * np.reshape(prices, (-1, plans.size)).T * discount(life, plans.overlay_years())


def maintenance_costs(plans: Plans) -> Array:
    """(plans, actions)."""
    life, years = plans.life, plans.maintenance_years()
    prices = np.array([seal.cost for seal in life.maintenance._seals])
    return life.costs.quantity * prices * discount(life, years) * (years < life.years)


def counts_construction(life: LifeCycle) -> bool:
    """A maintenance warranty is for a road that exists."""
    return not (life.warranty and life.warranty.kind == "maintenance")


def _of_construction(plans: Plans, rate: Literal["unit_cost", "unit_carbon"]) -> Array:
    """(plans,)."""
    life, total = plans.life, np.zeros(plans.size)
    if counts_construction(life):
        for path, spec in life.inputs.items():
            if of_one_unit := getattr(spec, rate):
                total += life.costs.quantity * of_one_unit * plans.mean(path)
    return total


def _timetable(life: LifeCycle, key: str) -> tuple[Array, Array]:
    """Of all the activities' "cost", "user_cost" or "carbon": some years, and the amount expected in each."""

    def made() -> tuple[Array, Array]:
        years, amounts = [np.empty(0)], [np.empty(0)]
        for activity in life.activities:
            for stream in activity._streams(key, life.years, life.costs.quantity):
                own_years, units = stream.timetable(life.years)
                years.append(own_years)
                amounts.append(stream.price * units)
        is_paid = np.concatenate(amounts) > 0
        return np.concatenate(years)[is_paid], np.concatenate(amounts)[is_paid]

    return life._cache.made(("activities", key), made)


def traffic_growth(plans: Plans) -> Array:
    """(plans,): by which users' costs grow each year."""
    return plans.mean("traffic.growth") if plans.life.traffic else np.zeros(plans.size)


class OfActivities(NamedTuple):
    """Each is (plans,). Money is a present value."""

    cost: Array
    user: Array
    carbon: Array

    @classmethod
    def of(cls, plans: Plans) -> Self:
        life, each = plans.life, np.ones(plans.size)
        years, costs = _timetable(life, "cost")
        cost = costs @ discount(life, years)
        years, user_costs = _timetable(life, "user_cost")
        user = (1 + traffic_growth(plans)[:, None]) ** years @ (user_costs * discount(life, years))
        return cls(cost * each, user, _timetable(life, "carbon")[1].sum() * each)


def spending(plans: Plans) -> dict[str, Array]:
    """The planned costs (plans,), which leave out the warranty's risk."""
    costs = {
        "construction": _of_construction(plans, "unit_cost"),
        "overlay": overlay_costs(plans).sum(axis=1),
        "maintenance": maintenance_costs(plans).sum(axis=1),
    }
    if plans.life.activities:
        costs["activities"] = OfActivities.of(plans).cost
    return costs


def carbon(plans: Plans) -> Array:
    """(plans,): of what is built, the overlays and the activities, in the unit given. It is not discounted."""
    life, total = plans.life, _of_construction(plans, "unit_carbon")
    for overlay, size in zip(life.overlays, plans.overlay_sizes(), strict=True):
        total += life.costs.quantity * ((overlay.unit_carbon or 0) * size)
    return total + OfActivities.of(plans).carbon if life.activities else total


def activity_payments(life: LifeCycle) -> Iterator[dict[str, Any]]:
    """Rows of a result's `spending`. A random year is shared among the whole years by its chances."""
    for activity in life.activities:
        for stream in activity._streams("cost", life.years, life.costs.quantity):
            years, units = stream.timetable(life.years)
            if stream.random_year is not None:
                units = np.bincount(years.astype(int), units)
                years = np.arange(float(len(units)))
            for year, cost in zip(years.tolist(), (stream.price * units).tolist(), strict=True):
                if cost:
                    yield {"year": year, "action": "activity", "cost": cost, "name": activity.name}


def payments(plans: Plans) -> list[dict[str, Any]]:
    """One plan's planned spending in order of time, at today's prices and not discounted."""
    actions = {
        "construction": (np.zeros(1), _of_construction(plans, "unit_cost")),
        "overlay": (plans.overlay_years()[0], overlay_costs(plans)[0]),
        "maintenance": (plans.maintenance_years()[0], maintenance_costs(plans)[0]),
    }
    rows = [
        {"year": year, "action": action, "cost": cost}
        for action, (years, values) in actions.items()
        for year, cost in zip(years.tolist(), (values / discount(plans.life, years)).tolist(), strict=True)
        if cost or action == "overlay"
    ]
    return sorted([*rows, *activity_payments(plans.life)], key=lambda row: row["year"])


def credited_share(plans: Plans) -> Array:
    """(plans,): of the last overlay's price, at the horizon, for the service life that it has left (FHWA's method)."""
    life, laid = plans.life, plans.overlay_years()[:, -1]
    service = life.overlays[-1].service_life
    assert service
    left = np.maximum(laid + service - life.years, 0) / service
    # Never more than was paid, or at a negative rate an optimiser would lay overlays for the profit.
    return np.minimum(left, discount(life, laid) / discount(life, np.float64(life.years)))


def beyond_budget(plans: Plans) -> dict[str, Array]:
    """Where they apply (plans,): the road users' costs, and the credit for life that is left."""
    life, years, costs = plans.life, plans.overlay_years(), {}
    if any(overlay.user_cost for overlay in life.overlays):
        grown = (1 + traffic_growth(plans)[:, None]) ** years * discount(life, years)
        costs["user"] = life.costs.quantity * grown @ [overlay.user_cost or 0 for overlay in life.overlays]
    if any(activity.user_cost for activity in life.activities):
        costs["user"] = costs.get("user", 0) + OfActivities.of(plans).user
    if life.overlays and life.overlays[-1].service_life:
        price = overlay_costs(plans)[:, -1] / discount(life, years[:, -1])
        costs["salvage"] = 0 - price * credited_share(plans) * discount(life, np.float64(life.years))
    return costs


def annual_cost(life: LifeCycle, total: float) -> float:
    """The payment at each year's end that has this present value."""
    return total / float(discount(life, np.arange(1.0, life.years + 1)).sum())


def cover_years(life: LifeCycle) -> int:
    return life.terms.years if life.warranty else life.years


def claim_times(life: LifeCycle) -> Array:
    """When the hazard is needed before the warranty's end: as the cover starts, and at each year's end.

    Only a road that may have failed already needs the first, and only discounting needs the others.
    """
    if not life.warranty:
        return np.empty(0)
    is_discounted = life.costs.discount_rate or isinstance(life.costs.discount_rate, Uncertain)
    ends = np.arange(1.0, cover_years(life) if is_discounted else 1)
    return np.r_[INSTANT, ends] if _may_start_failed(life) else ends


def _may_start_failed(life: LifeCycle) -> bool:
    return life.has_memory or life.surface is not None


def expected_claims(life: LifeCycle, hazard: Array, at_start: Array | float) -> Array:
    """By each time: the chance of a first failure, or the mean count under minimal repair.

    `at_start` is the hazard that accrued before the cover. Nobody repaired the road then, so it is one claim at most.
    """
    if life.warranty and life.warranty.kind == "short-term":
        return -np.expm1(-hazard)
    with np.errstate(invalid="ignore"):
        return np.where(np.isinf(hazard), np.inf, hazard - at_start - np.expm1(-at_start))


def is_priced_by_job(life: LifeCycle) -> bool:
    """Whether the mean claim needs more than one section's hazard, which is all that `risk_cost` knows."""
    if not ((cover := life.warranty) and life.dearest_claim):
        return False
    return not life.terms.is_plain or cover.cap is not None or len(set(life.remedies.values())) > 1


def risk_cost(life: LifeCycle, at_times: Array, at_end: Array) -> Array:
    """From the hazard at `claim_times` and at the warranty's end (Damnjanovic, chapters 5 and 6)."""
    if not (life.warranty and life.dearest_claim):
        return np.zeros_like(at_end)
    hazard = np.concatenate([at_times, at_end[..., None]], axis=-1)
    expected = expected_claims(life, hazard, hazard[..., :1] if _may_start_failed(life) else 0.0)
    paid_in = np.ceil(np.append(claim_times(life), cover_years(life)))
    with np.errstate(invalid="ignore"):
        claims = np.diff(expected, prepend=0) @ discount(life, paid_in)
    return life.dearest_claim * np.where(np.isinf(expected[..., -1]), np.inf, claims)


def cover_times(life: LifeCycle) -> Array:
    """The cover's start, and the end of each of its years."""
    return np.r_[INSTANT if _may_start_failed(life) else 0.0, np.arange(1.0, cover_years(life) + 1)]
