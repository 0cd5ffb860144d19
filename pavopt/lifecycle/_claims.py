"""A warranty beyond its expected cost: failures over time, the cost's distribution, and what each action saves."""

import dataclasses
import math
from typing import Any

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import ConvergenceError
from pavopt.lifecycle._costs import cover_years, discount, expected_claims, maintenance_costs, overlay_costs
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


def cost_distribution(sizes: Array, claims: Array, sections: int, *, first_only: bool) -> dict[str, Any]:
    """The total over independent sections, each expecting `claims` of the `sizes` in each year.

    It is a compound binomial if only first failures count, and otherwise compound Poisson; both by FFT.
    """
    mean, expected = sections * float(claims @ sizes), sections * float(claims.sum())
    variance = sections * float(claims @ sizes**2) - (mean**2 / sections if first_only else 0)
    most = expected + 10 * math.sqrt(expected) + 10
    # A whole number of cells to the largest claim, so that undiscounted totals come out exactly.
    cells = (_GRID - 2) / (min(most, sections) if first_only else most)
    step = (sizes.max() or 1) / (math.floor(cells) if cells >= 1 else cells)
    one = _on_grid(np.round(sizes / step, 9), claims) - claims.sum()
    transform = (1 + one) ** sections if first_only else np.exp(sections * one)
    cumulative = np.maximum.accumulate(np.fft.irfft(transform).cumsum())
    quantiles = np.searchsorted(cumulative, _LEVELS - 1e-9) * step
    none = (1 - claims.sum()) ** sections if first_only else math.exp(-expected)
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


def _action_values(analysis: Analysis, plans: Plans) -> list[dict[str, Any]]:
    """The risk cost that each action removes, with the others left in place."""
    life = with_schedule_settled(plans)
    design = {
        path: values for path, values in plans.chosen.items() if not path.startswith(("overlay.", "maintenance."))
    }

    def risk(changed: LifeCycle) -> float:
        return analysis.of(changed).outcome(Plans(changed, design, 1)).risk.item()

    actions, fixed = [], Plans(life, design, 1)
    for i, cost in enumerate(overlay_costs(fixed)[0]):
        actions.append(("overlay", life.overlays[i].year, cost, life.without_overlay(i)))
    for i, cost in enumerate(maintenance_costs(fixed)[0]):
        years = life.maintenance.years
        fewer = dataclasses.replace(life.maintenance, years=[*years[:i], *years[i + 1 :]])
        actions.append(("maintenance", years[i], cost, dataclasses.replace(life, maintenance=fewer)))
    with_all = risk(life) if actions else 0.0
    rows = [
        {"action": kind, "year": year, "cost": float(cost), "value": risk(without) - with_all}
        for kind, year, cost, without in actions
    ]
    return sorted(rows, key=lambda row: row["year"])


def claims(analysis: Analysis, plans: Plans) -> tuple[float, dict[str, Any]]:
    """The risk cost, and the result's `warranty` table. Failures are for one section, costs for the whole."""
    life, warranty = plans.life, plans.life.warranty
    assert warranty
    years = np.arange(cover_years(life) + 1)
    hazard = analysis.sure_survival(plans, Query(years[1:], covered=True)).hazard_at_times[0, 0]
    expected = np.r_[0, expected_claims(life, hazard)]  # a road that has failed already is claimed for in year 1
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
    sizes = life.costs.quantity * life.costs.failure / warranty.sections * discount(life, years[1:])
    yearly = np.maximum(np.diff(expected), 0)
    risk = float(warranty.sections * np.diff(expected) @ sizes)
    return risk, {
        "kind": warranty.kind,
        "years": years.tolist(),
        "esals": warranty.esals,
        "expected_failures": expected.tolist(),
        "failure_rate": rate.tolist(),
        "distribution": cost_distribution(sizes, yearly, warranty.sections, first_only=warranty.kind == "short-term"),
        "actions": _action_values(analysis, plans),
    }
