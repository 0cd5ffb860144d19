"""One plan's payments, price by price. Their expected present value is the cost that `_costs.py` gives a search."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from pavopt.lifecycle._costs import counts_construction, credited_share, discount, traffic_growth
from pavopt.lifecycle._decisions import Plans
from pavopt.lifecycle._life import LifeCycle
from pavopt.lifecycle.cash_flows import CashFlows, Stream, merged, spread_of
from pavopt.uncertainty.prices import Uncertain

Luck = Mapping[str, Sequence[float]]


def _price_path(size_path: str) -> str:
    """The study's key that prices one unit of that input."""
    if size_path.startswith("pavement.variables."):
        return size_path.replace("variables", "unit_costs", 1)
    if size_path.endswith((".thickness", ".structural_number", ".slab_thickness")):
        return f"{size_path.rpartition('.')[0]}.unit_cost"
    return f"{size_path}.unit_cost"


def stream_of(part: str, path: str, price: Any, years: Sequence[float], units: Sequence[float]) -> Stream:
    """A random price keeps the path at which it was typed."""
    price = price or 0.0
    return Stream(part, price.path if isinstance(price, Uncertain) else path, price, years, units)


def of_construction(plans: Plans) -> Iterator[Stream]:
    life = plans.life
    for path, spec in life.inputs.items():
        if spec.unit_cost and counts_construction(life):
            size = life.costs.quantity * plans.mean(path).item()
            yield stream_of("construction", _price_path(path), spec.unit_cost, [0.0], [size])


def of_works(plans: Plans, chances: Sequence[float] = (1.0,), as_last: Sequence[float] = (1.0,)) -> Iterator[Stream]:
    """The overlays and the seals of each of the plans, times its chance; and the credit, times the chance `as_last`."""
    life = plans.life
    quantity = life.costs.quantity * np.array(chances)
    sizes = zip(plans.overlay_sizes(), plans.mill_depths(), strict=True)
    for number, (overlay, (size, milled)) in enumerate(zip(life.overlays, sizes, strict=True)):
        years = plans.overlay_years()[:, number]
        bought = {"fixed_cost": 1.0, "unit_cost": size, "mill_cost": milled}
        for key, amount in bought.items():
            yield stream_of("overlay", f"overlay.{key}", getattr(overlay, key), years.tolist(), quantity * amount)

        delayed = quantity * (1 + traffic_growth(plans)) ** years
        yield stream_of("user", "overlay.user_cost", overlay.user_cost, years.tolist(), delayed.tolist())

        if overlay.service_life and number == len(life.overlays) - 1:
            credited = life.costs.quantity * np.array(as_last) * credited_share(plans)
            for key, amount in bought.items():
                units = [-np.sum(credited * amount)]
                yield stream_of("salvage", f"overlay.{key}", getattr(overlay, key), [life.years], units)

    seals = life.maintenance._seals
    for number, years in enumerate(plans.maintenance_years().T):
        price = seals[number % len(seals)].cost
        units = quantity * (years < life.years)
        yield stream_of("maintenance", "maintenance.cost", price, years.tolist(), units.tolist())


def of_activities(plans: Plans) -> Iterator[Stream]:
    life, growth = plans.life, traffic_growth(plans).item()
    for activity in life.activities:
        yield from activity._streams("cost", life.years, life.costs.quantity)
        yield from activity._streams("user_cost", life.years, life.costs.quantity, growth)


def of_claims(life: LifeCycle, warranty: Mapping[str, Any], risk: float) -> Iterator[Stream]:
    """The expected claims. Where `risk` is a percentile, they are scaled to it."""
    years = np.array(warranty["years"][1:], dtype=float)
    rise = (1 + warranty["inflation"]) ** years
    by_mode = {mode: np.array(cash) / rise for mode, cash in warranty["by_mode_and_year"].items()}
    mean = sum(costs @ discount(life, years) for costs in by_mode.values())
    for mode, costs in by_mode.items():
        if mean and (remedy := life.remedies[mode]):
            path = f"costs.failure.{mode}" if isinstance(life.costs.failure, Mapping) else "costs.failure"
            yield stream_of("risk", path, remedy, years.tolist(), (costs / remedy * risk / mean).tolist())


def luck_of_claims(warranty: Mapping[str, Any], risk: float) -> Luck | None:
    claims = warranty["distribution"]
    return {"probability": claims["probability"], "cost": [cost - risk for cost in claims["cost"]]} if risk else None


def findings(life: LifeCycle, streams: Iterable[Stream], total: float, luck: Luck | None) -> dict[str, Any]:
    """An assessment's `cash_flows` and `cost_spread`."""
    flows = CashFlows(merged(streams), life.costs.discount_rate, life.years, luck)
    spread = spread_of(total, flows.drawn()) if flows.random_inputs else None
    return {"cash_flows": flows.to_dict(), "cost_spread": spread}
