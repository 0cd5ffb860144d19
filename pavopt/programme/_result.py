"""A chosen programme as the content of programme.json."""

from typing import Any

import numpy as np

from pavopt._core.arrays import Array
from pavopt.choice.rounding import Chosen
from pavopt.programme._network import Network
from pavopt.programme._sections import Reading


def figures(network: Network, chosen: Chosen) -> dict[str, Any]:
    """The totals, and each year's."""
    config, plans = network.config, chosen.plans
    cost, sound = network.costs(network.all, plans).sum(axis=0), network.sound(plans)
    is_feasible, worth, slack = not chosen.excess.any(), cost @ network.discount, chosen.bound - chosen.value
    bound = worth - slack if config.reliability else sound.mean() + slack  # so rounding cannot put it the wrong side

    def in_year(values: Any, i: int, otherwise: float | None = None) -> Any:
        return values[i] if values is not None and i < config.years else otherwise

    return {
        "feasible": is_feasible,
        "objective": sound.mean(),
        "bound": bound if is_feasible else None,
        "gap": slack / (abs(chosen.value) or 1) if is_feasible else None,
        "present_value": worth,
        "carbon": network.by_year(network.carbon, network.all, plans).sum(),
        "years": [
            {
                "year": config.first_year + i,
                "budget": in_year(config.budget, i),
                "spent": in_year(cost * config.inflated, i, 0.0),
                "reliability": reliability,
                "target": in_year(config.reliability, i),
            }
            for i, reliability in enumerate(sound)
        ],
    }


def works(network: Network, plans: Array) -> list[dict[str, Any]]:
    """By year and treatment, and then in the inventory's order."""
    config, menu, sections = network.config, network.menu, network.sections
    section, place = np.nonzero(menu.slots[plans] >= 0)
    order = np.argsort(slots := menu.slots[plans[section], place], kind="stable")
    section, (year, treatment) = section[order], np.divmod(slots[order], len(config.treatments))
    columns = {
        "id": sections.id[section],
        "year": config.first_year + year,
        "treatment": np.array([one.name for one in config.treatments], dtype=object)[treatment],
        "cost": (network.cost[section, treatment] + network.premium[section, year]) * config.inflated[year],
        "quantity": sections.quantity[section],
        "committed": menu.takes[network.committed[section], slots[order]] > 0,
    }
    if sections.piece.any():
        columns["piece"] = np.where(sections.piece > 0, sections.piece, None)[section]  # type: ignore[call-overload]
    return [dict(zip(columns, row, strict=True)) for row in zip(*(x.tolist() for x in columns.values()), strict=True)]


def terms(network: Network, plans: Array) -> dict[str, Any]:
    """What was asked, for the report to repeat; and what each limit's sections get."""
    config, quantity = network.config, network.sections.quantity.sum()
    rules = ("years", "inflation", "carry_over", "weight", "most", "min_gap", "carbon")
    limits = zip(config.limits, network.sections.limited.T @ network.cash(network.all, plans), strict=True)
    return {
        "rules": {key: getattr(config, key) for key in rules},
        "limits": [{"where": one.where, one.side: one.cash, "spent": spent} for one, spent in limits],
        "treatments": [
            {"name": one.name, "where": one.where, "min_age": one.min_age, "price": price}
            for one, price in zip(config.treatments, network.cost.sum(axis=0) / quantity, strict=True)
        ],
        "network": {"sections": len(plans), "quantity": quantity, "plans": network.menu.size},
    }


def failing_years(network: Network, plans: Array) -> Array:
    """For a section with no overlay, as a seal mends nothing: the year by whose end it has likely failed; or −1."""
    has_failed = network.forecast.of(network.all, plans, network.config.years) < 0.5
    is_overlaid = network.menu.of_kind(True, -1)[0].max(axis=1) >= 0
    return np.where(~is_overlaid[plans] & has_failed.any(axis=1), has_failed.argmax(axis=1), -1)


def backlog(network: Network, years: Array) -> list[dict[str, Any]]:
    """The soonest first, and then the weightiest."""
    sections, surface = network.sections, network.forecast.surface
    has_failed = surface.median[:, 0] == 0 if surface else np.zeros(len(years), bool)
    order = np.lexsort([-sections.weight, ~has_failed, years])
    return [
        {
            "id": sections.id[i],
            "year": network.config.first_year + int(years[i]),
            "failed_now": bool(has_failed[i]),
            "quantity": float(sections.quantity[i]),
        }
        for i in order[years[order] >= 0].tolist()
    ]


def left_out(reading: Reading) -> list[dict[str, Any]]:
    return [
        {"row": reading.table.rows[i], "id": reading.ids[i], "reason": why} for i, why in sorted(reading.faults.items())
    ]
