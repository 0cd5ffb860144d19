"""All that there is to say about one plan."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtri_exp

from pavopt._arrays import Array
from pavopt._errors import ConvergenceError
from pavopt.lifecycle._analysis import Analysis, outcome_from
from pavopt.lifecycle._check import check_samples, simulate
from pavopt.lifecycle._claims import claims
from pavopt.lifecycle._costs import spending
from pavopt.lifecycle._decisions import Plan, Plans
from pavopt.lifecycle._life import LifeCycle
from pavopt.lifecycle._margins import Margins
from pavopt.lifecycle._sampler import sampler_of
from pavopt.lifecycle._timeline import Timeline
from pavopt.models import Stage
from pavopt.reliability._design_points import find
from pavopt.reliability._points import fixed_block
from pavopt.reliability._sensitivity import elasticities, measures

DEFAULT_SAMPLES = 2**16


@dataclass(frozen=True)
class Assessment:
    """The tables are those of a study's result."""

    plan: Plan
    cost: dict[str, float]
    reliability: dict[str, Any]
    check: dict[str, float]
    warranty: dict[str, Any] | None
    sensitivity: dict[str, Any] | None
    warnings: list[str]


def _curves(analysis: Analysis, plans: Plans) -> dict[str, Any]:
    life, estimator = plans.life, analysis.estimator
    years = list(range(life.years + 1)) if life.model.has_time else [life.years]
    found = analysis.sure_survival(plans, years, average=life.model.has_time, modes=True)
    *modes, system = np.exp(found.log_at_times[:, 0]).tolist()
    before = np.exp(found.log_period_ends[:, 0, :-1]).T.tolist()
    return {
        "method": estimator.method,
        "samples": estimator.samples if estimator.is_sampling else None,
        "years": years,
        "system": system,
        "modes": dict(zip(life.model.modes, modes, strict=True)),
        "minimum": float(found.minimum[-1, 0]),
        "mean": float(found.mean[-1, 0]) if life.model.has_time else system[0],
        "before_overlays": [
            {"year": year, "system": values[-1], "modes": dict(zip(life.model.modes, values[:-1], strict=True))}
            for year, values in zip(plans.overlay_years()[0].tolist(), before, strict=True)
        ],
    }


def _sensitivities(plans: Plans) -> dict[str, Any]:
    """By mode: FORM's measures for each variable in each year; NaN where there is no design point."""
    life = plans.life
    years = list(range(1, life.years + 1)) if life.model.has_time else [life.years]
    timeline = Timeline(plans, life.years, years)
    states = Margins(sampler_of(plans, timeline, truncate=True))
    if not len(states.vector):
        return {}
    points, wanted = find(states), slice(*timeline.cuts[:2])
    found = {name: x.reshape(states.modes, states.cases, -1) for name, x in measures(states, points).items()}
    own = points.index.reshape(states.modes, 1, -1)

    def index(shift: Array | float) -> Array:
        """That of R(t), which also depends on earlier segments and on having survived the carried traffic."""
        return ndtri_exp(timeline.survival(own + shift).log_at_times[:, 0])

    def derivative(slopes: Array) -> Array:
        shifts = 1e-4 * np.nan_to_num(np.moveaxis(slopes, 2, 0))[:, :, None]
        return np.stack([index(shift) - index(-shift) for shift in shifts], axis=2) / 2e-4

    with np.errstate(invalid="ignore"):
        tables = {name: derivative(x) if name.startswith("to_") else x[:, wanted] for name, x in found.items()}
    beta = index(0)
    known = np.isfinite(points.beta.reshape(states.modes, -1)[:, wanted] + beta)
    beta = np.where(known, beta, np.nan)
    tables["elasticity"] = elasticities(states.vector, tables["to_mean"], beta)
    tables = {name: np.where(known[..., None], x, np.nan) for name, x in tables.items()}
    return {
        mode: {"years": years, "beta": beta[m].tolist()}
        | {name: dict(zip(states.vector.names, x[m].T.tolist(), strict=True)) for name, x in tables.items()}
        for m, mode in enumerate(life.model.modes)
    }


def sampled_stages(plans: Plans, size: int = 1024) -> list[Stage]:
    """One plan's road in each period, at a few samples."""
    sampler = sampler_of(plans)
    values, _ = sampler.draw(fixed_block("sobol", len(sampler.vector), size, 0, 0)[:, None], slice(None))
    return list(sampler.stages(values, slice(None)))


def _doubts(analysis: Analysis, plans: Plans, minimum: float, risk: float, check: Mapping[str, float]) -> list[str]:
    life, estimator, notes = plans.life, analysis.estimator, []
    for period, stage in enumerate(sampled_stages(plans)):
        when = f"After overlay {period}" if period else "Before any overlay" if life.overlays else "In this plan"
        notes += [f"{when}, {note}" for note in life.model.warnings(stage)]
    if check["excluded"] > 1e-4:
        notes.append(f"{check['excluded']:.2%} of the samples had non-physical values and were left out.")
    # A sampling method has noise of its own, at most that of plain simulation.
    allowance = math.sqrt(1 + check["samples"] / estimator.samples) if estimator.is_sampling else 1
    remedy = "more reliability.samples" if estimator.is_sampling else 'reliability.method = "sobol"'
    if abs(minimum - check["minimum"]) > allowance * (check["high"] - check["low"]):
        notes.append(
            f"{estimator.method} gives a least reliability of {minimum:.4f}, but the check gives "
            f"{check['minimum']:.4f}. Trust the check, or use {remedy}."
        )
    if life.warranty and life.costs.failure:
        width = check["risk_high"] - check["risk_low"]
        if not width < 0.2 * max(check["risk"], 0.01 * life.costs.quantity * life.costs.failure):
            notes.append("The check cannot confirm the risk cost: too few of its samples survive to measure it.")
        elif abs(risk - check["risk"]) > max(
            allowance * width, 0.01 * risk, 1e-4 * life.costs.quantity * life.costs.failure
        ):
            notes.append(
                f"{estimator.method} gives a risk cost of {risk:,.0f}, but the check gives {check['risk']:,.0f}. "
                f"Price with the check, or use {remedy}."
            )
    if life.traffic and life.traffic.clock == "restart" and (life.overlays or plans.maintenance_years().size):
        notes.append('traffic.clock = "restart" sets traffic back after each action, which understates the risk.')
    return notes


def assess_plans(analysis: Analysis, plans: Plans, check: dict[str, float], *, sensitivity: bool) -> Assessment:
    life, reliability, risk = plans.life, _curves(analysis, plans), 0.0
    if life.warranty:
        found = outcome_from(plans, "minimum", partial(analysis.sure_survival, plans))
        risk = found.risk.item()
        if life.warranty.kind != "short-term" and not np.isfinite(analysis.survival(plans, covered=True).hazard).all():
            raise ConvergenceError(
                "No sample survives the warranty, so its expected number of failures cannot be measured. "
                'Strengthen the pavement, or use an analytic method such as reliability.method = "sorm".'
            )
    cost = {name: values.item() for name, values in spending(plans).items()} | {"risk": risk}
    return Assessment(
        plan=analysis.decisions.plan(plans),
        cost={"total": sum(cost.values())} | cost,
        reliability=reliability,
        check=check,
        warranty=claims(analysis, plans) if life.warranty else None,
        sensitivity=_sensitivities(plans) if sensitivity else None,
        warnings=_doubts(analysis, plans, reliability["minimum"], risk, check),
    )


def assess(
    life: LifeCycle,
    plan: Plan | Mapping[str, float] | None = None,
    *,
    method: str = "sobol",
    samples: int = DEFAULT_SAMPLES,
    seed: int = 1,
    sensitivity: bool = False,
) -> Assessment:
    """A plan's cost and reliability over time, checked by an independent simulation.

    `plan` is a problem's decoded row, or the value of each decision by its path.
    """
    analysis = Analysis(life, method, samples, seed)
    plans = analysis.decisions.plans_of(plan)
    return assess_plans(analysis, plans, simulate(plans, check_samples(None), seed), sensitivity=sensitivity)
