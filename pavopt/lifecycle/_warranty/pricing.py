"""A result's `warranty` table: failures over time, the claims' distribution, and what each action saves."""

import dataclasses
import itertools
from typing import Any

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import ConvergenceError, NothingToWarrantError
from pavopt._core.statistics import generator
from pavopt.lifecycle._costs import cover_times, maintenance_costs, overlay_costs
from pavopt.lifecycle._decisions import Plans, with_schedule_settled
from pavopt.lifecycle._intervals import Query
from pavopt.lifecycle._warranty.claims import Claims
from pavopt.lifecycle._warranty.smooth import smooth_risk
from pavopt.lifecycle._warranty.spread import Priced, Spread, by_lot, exactly, jobs_at_once
from pavopt.lifecycle.analysis import Analysis, cover_query

PERCENTILES = (90, 95, 99)
_JOBS_FOR_AN_ACTION = 2**12
_INSTANT = 1e-3  # years
_LEVELS = np.r_[np.arange(1, 100) / 100, 0.992, 0.995, 0.998, 0.999]


def _figures(spread: Spread, mean: float, claims: Claims) -> dict[str, Any]:
    sections, found = claims.cover.sections, {f"p{level}": spread.percentile(level / 100) for level in PERCENTILES}
    return {
        "sections": sections,
        "assumption": "together" if sections == 1 else "independent" if claims.alike else "correlated",
        "mean": mean,
        "std": spread.std,
        "no_claim": 1 - spread.chance_over(0),
        **{name: estimate for name, (estimate, _, _) in found.items()},
        "intervals": {name: [low, high] for name, (_, low, high) in found.items()},
        "jobs": spread.jobs,
        "probability": _LEVELS.tolist(),
        "cost": spread.quantiles(_LEVELS).tolist(),
    }


def _cash(found: Priced, claims: Claims) -> dict[str, Any]:
    cash, (bond, cap) = found.expected * claims.inflation[:, None], (claims.cover.bond, claims.cover.cap)
    by_year = dict(zip(claims.life.remedies, cash.T.tolist(), strict=True))
    by_year = {mode: by_year[mode] for mode in claims.life.modes if mode in by_year}
    sums = {"exceeds_bond": bond, "reaches_cap": None if cap is None else cap * (1 - 1e-8)}
    chances = {name: None if total is None else found.cash.chance_over(total) for name, total in sums.items()}
    errors = {name: found.cash.error_of_chance_over(total) for name, total in sums.items() if total is not None}
    return {
        "cash": _figures(found.cash, float(cash.sum()), claims) | chances | {"chance_errors": errors},
        "by_mode": {mode: sum(values) for mode, values in by_year.items()},
        "by_mode_and_year": by_year,
    }


def _once_a_year(claims: Claims) -> tuple[float, bool]:
    """The risk cost if a section fails once a year at most, and whether that binds."""
    counts, is_beyond = claims.counts.copy(), False
    for tier in claims.terms.tiers:
        too_many = counts[:, tier].sum(axis=1, keepdims=True) > 1 + 1e-9
        if too_many.any():
            counts[:, tier], is_beyond = np.where(too_many, claims.shares(tier), counts[:, tier]), True
    claims.counts = counts
    return smooth_risk(claims, None), is_beyond


def _action_values(analysis: Analysis, plans: Plans) -> list[dict[str, Any]]:
    """The expected claims that each action removes, with the others left in place.

    Without it the road may be sure to fail, and minimal repair would then count claims without end. So a section is
    taken to fail once a year at most, and `capped` says where that binds.
    """
    life = with_schedule_settled(plans)
    design = {
        path: values for path, values in plans.chosen.items() if not path.startswith(("overlay.", "maintenance."))
    }
    fixed = Plans(life, design, 1)

    def risk_without(kind: str = "", index: int = 0) -> tuple[float, bool]:
        try:
            changed = life.without_overlay(index) if kind == "overlay" else life
        except NothingToWarrantError:
            return _failed_already(analysis.of(life), fixed)
        if kind == "maintenance":
            changed = dataclasses.replace(life, maintenance=life.maintenance._without(index))
        other, without = analysis.of(changed), Plans(changed, design, 1)
        hazards = other.survival(without, cover_query(changed)).hazard_at_times[:, 0]
        return _once_a_year(other.claims(without, hazards, min(jobs_at_once(changed), _JOBS_FOR_AN_ACTION), sections=8))

    actions = [("overlay", i, life.overlays[i].year, cost) for i, cost in enumerate(overlay_costs(fixed)[0])]
    actions += [("maintenance", i, life.maintenance.years[i], x) for i, x in enumerate(maintenance_costs(fixed)[0])]
    rows: list[dict[str, Any]] = []
    if life.has_no_old_road:  # there is nothing to set the job itself against
        kind, _, year, cost = actions.pop(0)
        rows.append({"action": kind, "year": year, "cost": float(cost), "value": None, "capped": False})
    with_all = risk_without()[0] if actions else 0.0
    for kind, index, year, cost in actions:
        risk, is_capped = risk_without(kind, index)
        rows.append({"action": kind, "year": year, "cost": float(cost), "value": risk - with_all, "capped": is_capped})
    return sorted(rows, key=lambda row: row["year"])


def _failed_already(analysis: Analysis, plans: Plans) -> tuple[float, bool]:
    """Every section is claimed for in year 1, at the dearest remedy; and under minimal repair, in every year."""
    claims = analysis.claims(plans, np.zeros((1, len(cover_times(plans.life)))), _JOBS_FOR_AN_ACTION)
    goes_on = claims.terms.is_minimal
    paid = np.where(goes_on | (claims.jobs.years == 1), plans.life.dearest_claim, 0.0)
    return float(claims.discount @ claims.capped(paid[:, None])[:, 0]), goes_on


def _failure_rate(analysis: Analysis, plans: Plans, claims: Claims, counts: Array) -> Array:
    """At each year's end. Where only inspections tell, it is that year's claims."""
    years, rate = claims.jobs.years, counts.sum(axis=1)
    if claims.terms.is_plain:
        around = Query(np.r_[years - _INSTANT, years], covered=True)
        before, at = analysis.smoothed().survival(plans, around).hazard_at_times.reshape(2, -1)
        with np.errstate(invalid="ignore"):
            rate = np.maximum(at - before, 0) / _INSTANT
    # With a limit of traffic alone, the rest of the cover falls in the last year at once.
    return np.r_[np.nan, rate[:-1], np.nan if claims.cover.ends == "traffic" else rate[-1]]


def priced(analysis: Analysis, plans: Plans, percentile: float | None) -> tuple[float, dict[str, Any]]:
    """The risk cost, and the table. Failures are for one section, and costs for the whole."""
    hazards = analysis.sure_survival(plans, cover_query(plans.life)).hazard_at_times[:, 0]
    batches = analysis.batches_of_claims(plans, hazards, jobs_at_once(plans.life))
    claims = next(batches)
    if not np.isfinite(claims.counts).all():
        raise ConvergenceError(
            "No sample survives the warranty, so its expected number of failures cannot be measured. Strengthen the "
            'pavement, set warranty.repair = "renew", or use an analytic method such as reliability.method = "sorm".'
        )
    cover = claims.cover
    if claims.alike and claims.terms.is_plain and cover.cap is None:
        found = exactly(claims)
    else:
        finite = (batch for batch in batches if np.isfinite(batch.counts).all())
        found = by_lot(itertools.chain([claims], finite), generator(analysis.estimator.seed, 3))
    mean = float(claims.discount @ found.expected.sum(axis=1))
    return found.worth.percentile(percentile)[0] if percentile else mean, {
        "kind": cover.kind,
        "years": list(range(len(claims.counts) + 1)),
        **{key: getattr(cover, key) for key in ("esals", "correlation", "repair", "cap", "bond", "inflation")},
        "expected_failures": np.r_[0, found.counts.sum(axis=1).cumsum()].tolist(),
        "failed_at_start": float(-np.expm1(-claims.hazard_at_start(np.arange(len(claims.remedies))))),
        "rejected": found.rejected,
        "tiers": len(claims.terms.tiers),
        "failure_rate": _failure_rate(analysis, plans, claims, found.counts).tolist(),
        "distribution": _figures(found.worth, mean, claims),
        **_cash(found, claims),
        "actions": _action_values(analysis, plans),
    }
