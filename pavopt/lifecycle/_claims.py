"""A warranty beyond its expected cost: failures over time, the cost's distribution, and what each action saves."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import ConvergenceError, NothingToWarrantError
from pavopt.lifecycle._costs import (
    cover_times,
    cover_years,
    discount,
    expected_claims,
    maintenance_costs,
    overlay_costs,
)
from pavopt.lifecycle._decisions import Plans, with_schedule_settled
from pavopt.lifecycle._engine import Query
from pavopt.lifecycle._life import LifeCycle
from pavopt.lifecycle.analysis import Analysis

PERCENTILES = (90, 95, 99)
_GRID = 2**17
_INSTANT = 1e-3  # years
_LEVELS = np.r_[np.arange(1, 100) / 100, 0.995, 0.999]


def _on_grid(sizes: Array, chances: Array) -> Array:
    """The transform of claims of these sizes. Each is shared between two cells, which keeps its mean."""
    cell, share = np.divmod(sizes, 1)
    cells = np.r_[cell, cell + 1].astype(int)
    return np.fft.rfft(np.bincount(cells, np.r_[chances * (1 - share), chances * share], _GRID))


def _beyond_chance(expected: float) -> float:
    """A count of claims that is never reached."""
    return expected + 10 * math.sqrt(expected) + 10 if expected else 0.0


def cost_distribution(sizes: Array, first: Array, repeated: Array, sections: int) -> dict[str, Any]:
    """The total over independent sections, whose claims have the `sizes` by year.

    `first` has the chances of a claim that can happen only once, and `repeated` the mean counts of a Poisson process.
    So it is a compound binomial plus a compound Poisson, both by FFT.
    """
    once, expected = float(first @ sizes), sections * float(repeated.sum())
    mean = sections * float((first + repeated) @ sizes)
    variance = sections * (float((first + repeated) @ sizes**2) - once**2)
    most = min(_beyond_chance(sections * float(first.sum())), sections) + _beyond_chance(expected)
    # A whole number of cells to the largest claim, so that undiscounted totals come out exactly.
    cells = (_GRID - 2) / max(most, 1)
    step = (sizes.max() or 1) / (math.floor(cells) if cells >= 1 else cells)
    of_first, of_repeated = (_on_grid(np.round(sizes / step, 9), own) - own.sum() for own in (first, repeated))
    transform = (1 + of_first) ** sections * np.exp(sections * of_repeated)
    cumulative = np.maximum.accumulate(np.fft.irfft(transform).cumsum())
    quantiles = np.searchsorted(cumulative, _LEVELS - 1e-9) * step
    none = (1 - first.sum()) ** sections * math.exp(-expected)
    return {
        "sections": sections,
        "assumption": "independent" if sections > 1 else "together",
        "mean": mean,
        "std": math.sqrt(max(variance, 0)),
        "no_claim": float(none),
        **{f"p{level}": float(quantiles[level - 1]) for level in PERCENTILES},
        "probability": _LEVELS.tolist(),
        "cost": quantiles.tolist(),
    }


def _hazard(analysis: Analysis, plans: Plans) -> Array:
    """At `cover_times`."""
    return analysis.survival(plans, Query(cover_times(plans.life), covered=True)).hazard_at_times[0, 0]


def _yearly_claims(life: LifeCycle, hazard: Array) -> tuple[Array, Array]:
    """For one section, as `cost_distribution` takes them. A road that has failed already is claimed for in year 1."""
    assert life.warranty
    first = np.zeros(len(hazard) - 1)
    if life.warranty.kind == "short-term":
        return np.maximum(np.diff(-np.expm1(-hazard[1:]), prepend=0), 0), first
    first[0] = -np.expm1(-hazard[0])
    with np.errstate(invalid="ignore"):
        return first, np.where(np.isinf(hazard[1:]), np.inf, np.maximum(np.diff(hazard), 0))


def _action_values(analysis: Analysis, plans: Plans) -> list[dict[str, Any]]:
    """The risk cost that each action removes, with the others left in place.

    Without it the road may be sure to fail, and minimal repair would then count claims without end. So a section is
    taken to fail once a year at most, and `capped` says where that binds.
    """
    life = with_schedule_settled(plans)
    design = {
        path: values for path, values in plans.chosen.items() if not path.startswith(("overlay.", "maintenance."))
    }
    sizes = life.costs.quantity * life.costs.failure * discount(life, cover_times(life)[1:])

    def claims_without(kind: str = "", index: int = 0) -> Array:
        years = life.maintenance.years
        fewer = dataclasses.replace(life.maintenance, years=[*years[:index], *years[index + 1 :]])
        try:
            changed = life.without_overlay(index) if kind == "overlay" else life
        except NothingToWarrantError:
            return np.add(*_yearly_claims(life, np.full(len(sizes) + 1, np.inf)))
        changed = dataclasses.replace(life, maintenance=fewer) if kind == "maintenance" else changed
        return np.add(*_yearly_claims(life, _hazard(analysis.of(changed), Plans(changed, design, 1))))

    fixed = Plans(life, design, 1)
    actions = [("overlay", i, life.overlays[i].year, cost) for i, cost in enumerate(overlay_costs(fixed)[0])]
    actions += [("maintenance", i, life.maintenance.years[i], x) for i, x in enumerate(maintenance_costs(fixed)[0])]
    with_all, rows = claims_without() if actions else sizes, list[dict[str, Any]]()
    for kind, index, year, cost in actions:
        without = claims_without(kind, index)
        value = float((np.minimum(without, 1) - np.minimum(with_all, 1)) @ sizes)
        is_capped = bool((without > 1).any())
        rows.append({"action": kind, "year": year, "cost": float(cost), "value": value, "capped": is_capped})
    return sorted(rows, key=lambda row: row["year"])


def claims(analysis: Analysis, plans: Plans) -> tuple[float, dict[str, Any]]:
    """The risk cost, and the result's `warranty` table. Failures are for one section, costs for the whole."""
    life, warranty = plans.life, plans.life.warranty
    assert warranty
    years = np.arange(cover_years(life) + 1)
    hazard = analysis.sure_survival(plans, Query(cover_times(life), covered=True)).hazard_at_times[0, 0]
    expected = np.r_[0, expected_claims(life, hazard[1:], hazard[0])]
    if not np.isfinite(expected).all():
        raise ConvergenceError(
            "No sample survives the warranty, so its expected number of failures cannot be measured. "
            'Strengthen the pavement, or use an analytic method such as reliability.method = "sorm".'
        )
    around = Query(np.r_[years[1:] - _INSTANT, years[1:]], covered=True)
    before, at = analysis.smoothed().survival(plans, around).hazard_at_times.reshape(2, -1)
    with np.errstate(invalid="ignore"):
        rate = np.r_[np.nan, np.maximum(at - before, 0) / _INSTANT]
    if warranty.ends == "traffic":
        rate[-1] = np.nan  # the rest of the cover falls here at once
    cash = np.full(len(years) - 1, life.costs.quantity * life.costs.failure / warranty.sections)
    worth, yearly = cash * discount(life, years[1:]), _yearly_claims(life, hazard)
    risk = float(warranty.sections * np.diff(expected) @ worth)
    return risk, {
        "kind": warranty.kind,
        "years": years.tolist(),
        "esals": warranty.esals,
        "expected_failures": expected.tolist(),
        "failed_at_start": float(-np.expm1(-hazard[0])),
        "failure_rate": rate.tolist(),
        "distribution": cost_distribution(worth, *yearly, warranty.sections),
        "cash": cost_distribution(cash, *yearly, warranty.sections),
        "actions": _action_values(analysis, plans),
    }


def claim_warnings(plans: Plans, found: dict[str, Any]) -> Iterator[str]:
    """Where the way that claims are counted, and not the road, decides the price. `found` is from `claims`."""
    expected, at_start = np.array(found["expected_failures"]), found["failed_at_start"]
    if at_start > 0.05:
        yield (
            f"The road has failed before the cover begins with probability {at_start:.0%}. That counts as one claim, "
            "in year 1."
        )
    if found["kind"] == "short-term" and expected[-1] > 0.5:
        yield (
            f"The road fails within the warranty with probability {expected[-1]:.0%}, and a short-term warranty "
            "charges only the first failure. So a road that is sure to fail costs one claim, however bad it is. Set "
            'goal.reliability, or charge every failure with warranty.kind = "long-term".'
        )
    elif plans.chosen and expected[-1] > 1:
        yield (
            f"This plan expects {expected[-1]:.3g} failures of each section, as its claims cost less than avoiding "
            "them. If an owner would not accept that, set goal.reliability."
        )
    if (yearly := np.diff(expected[1:], prepend=at_start)).max() > 1:
        yield (
            f"In year {yearly.argmax() + 1}, a section is expected to fail {yearly.max():.3g} times. Each repair is "
            "taken to leave it as worn as it was. A road in that state would be renewed, so the claims are overstated."
        )
