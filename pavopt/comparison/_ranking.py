"""Which alternative is cheapest, how sure that is, and what would change it. Every plan is held fixed."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from pavopt._core.arrays import Array
from pavopt.lifecycle.cash_flows import DRAWS, CashFlows, price_key, shuffled

Rivals = Mapping[str, CashFlows]  # the feasible alternatives by name, with the cheapest first
RATES = np.linspace(0, 0.15, 301)
_TIE = 1e-9  # of a cost
_MOST_INPUTS = 12  # of each sort


def chances(drawn: Mapping[str, Array]) -> dict[str, float]:
    """Of being the cheapest, counted draw by draw. Those that tie share the draw."""
    least = np.full(DRAWS, np.inf)
    for costs in drawn.values():
        np.minimum(least, costs, out=least)
    is_cheapest = {name: costs <= least + _TIE * abs(least) for name, costs in drawn.items()}
    ties = sum(is_cheapest.values(), np.zeros(DRAWS))
    return {name: float(np.mean(wins / ties)) for name, wins in is_cheapest.items()}


def luck_of(name: str, flows: CashFlows) -> Array | float:
    """What one job's claims or triggered works add to each draw. Each alternative has luck of its own."""
    if not flows.luck:
        return 0.0
    levels = np.array(flows.luck["probability"])
    nearest = np.searchsorted((levels[1:] + levels[:-1]) / 2, (np.arange(DRAWS) + 0.5) / DRAWS)
    return shuffled(np.array(flows.luck["cost"])[nearest], f"luck of {name}")


def break_even(rivals: Rivals, costs: Mapping[str, Array]) -> Iterator[dict[str, Any]]:
    """The rates at which the cheapest changes. `costs` are each one's at `RATES`."""
    names = list(rivals)
    table = np.array([costs[name] for name in names])
    least = table.min(axis=0)
    is_cheapest = table <= least + _TIE * abs(least)

    # Two that tie at 0%, as when they pay the same sum in different years, do not cross there.
    leader = int(np.argmax(is_cheapest[:, 0] * (1 + is_cheapest[:, 1])))
    for step in range(1, len(RATES)):
        if is_cheapest[leader, step]:
            continue
        follower = int(is_cheapest[:, step].argmax())
        fine = np.linspace(RATES[step - 1], RATES[step], 33)
        excess = rivals[names[leader]].at_rates(fine) - rivals[names[follower]].at_rates(fine)
        yield {"rate": float(np.interp(0, excess, fine)), "below": names[leader], "above": names[follower]}
        leader = follower


def _lead(costs: Array) -> float:
    """Of the first over the cheapest of the others."""
    return float(costs[1:].min() - costs[0])


def random_inputs(rivals: Rivals) -> list[dict[str, Any]]:
    """The best one's expected lead, with each random input at its p10 and at its p90. The widest swing comes first."""
    names, flows = list(rivals), list(rivals.values())
    expected = np.array([one.expected() for one in flows])
    own_inputs = [one.random_inputs for one in flows]
    every_input = {key: number for inputs in own_inputs for key, number in inputs.items()}
    rows: list[dict[str, Any]] = []
    for key, number in sorted(every_input.items()):
        holders = [place for place, inputs in enumerate(own_inputs) if key in inputs]
        values = number.distribution.from_normal(ndtri([0.1, 0.9])).tolist()
        leads = []
        for value in values:
            costs = expected.copy()
            costs[holders] = [flows[place].given(key, value).expected() for place in holders]
            leads.append(_lead(costs))
        rows.append({"path": number.path, "in": [names[place] for place in holders], "values": values, "leads": leads})
    return sorted(rows, key=lambda row: -np.ptp(row["leads"]))[:_MOST_INPUTS]


class _Price(NamedTuple):
    path: str
    mean: float
    worth: Counter[int]  # what is bought at it, as a present value, by each rival's place


def turning_prices(rivals: Rivals) -> list[dict[str, Any]]:
    """How far each price alone must move for another alternative to be the cheapest. The least move comes first."""
    names = list(rivals)
    prices: dict[str, _Price] = {}
    for place, flows in enumerate(rivals.values()):
        for stream in flows.streams:
            price = prices.setdefault(price_key(stream), _Price(stream.path, float(stream.price), Counter()))
            price.worth[place] += flows.worth(stream)  # type: ignore[assignment]

    expected = np.array([flows.expected() for flows in rivals.values()])
    rows: list[dict[str, Any]] = []
    for _, price in sorted(prices.items()):
        worth = np.array([price.worth[place] for place in range(len(names))], dtype=float)
        gains = worth[0] - worth  # on the best one, if the price were doubled
        with np.errstate(divide="ignore", invalid="ignore"):
            changes = (expected - expected[0]) / gains
        is_possible = (abs(gains) > _TIE * abs(worth).max()) & (changes >= -1)
        if is_possible.any():
            rival = int(np.where(is_possible, abs(changes), np.inf).argmin())
            holders = [names[place] for place in sorted(price.worth)]
            change = float(changes[rival])
            rows.append({"path": price.path, "in": holders, "price": price.mean, "change": change, "to": names[rival]})
    return sorted(rows, key=lambda row: abs(row["change"]))[:_MOST_INPUTS]
