"""Reasons not to take an answer at its word."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from pavopt._core.errors import ConvergenceError, InputError
from pavopt.lifecycle._activities import never_paid
from pavopt.lifecycle._costs import beyond_budget
from pavopt.lifecycle._decisions import Plans, with_schedule_settled
from pavopt.lifecycle._life import LifeCycle
from pavopt.lifecycle.analysis import Analysis
from pavopt.reliability.estimator import Estimator
from pavopt.uncertainty.prices import Uncertain

_SLIGHT = 0.005  # of a reliability, between a law's integral and its drawn roads


def _least_if(analysis: Analysis, plans: Plans, **changes: Any) -> float | None:
    """The plan's least reliability in a changed life cycle, if that can be computed."""
    try:
        life = with_schedule_settled(plans)
        unknown = life.inputs.keys() - dataclasses.replace(life, correlation={}, **changes).inputs.keys()
        kept = {pair: rho for pair, rho in life.correlation.items() if unknown.isdisjoint(pair)}
        life = dataclasses.replace(life, correlation=kept, warranty=None, **changes)
        chosen = {path: values for path, values in plans.chosen.items() if path in life.choices}
        changed = Analysis(life, Estimator("sobol", 2**13, analysis.estimator.seed), analysis.fidelity)
        return changed.sure_survival(Plans(life, chosen, 1)).minimum.item()
    except (InputError, ConvergenceError):
        return None


def _unearned_salvage(analysis: Analysis, plans: Plans, minimum: float) -> Iterator[str]:
    """A service life is the user's word, and a thinner overlay would claim it just the same."""
    if not beyond_budget(plans).get("salvage", np.zeros(1)).any():
        return
    end = math.ceil(plans.overlay_years()[0, -1] + (plans.life.overlays[-1].service_life or 0))
    if (least := _least_if(analysis, plans, years=end)) is not None and least < minimum - 0.1:
        yield (
            f"The last overlay is credited with life until year {end}, but by then the road "
            + ("no longer meets the criteria. " if plans.life.is_certain else f"is only {least:.0%} reliable. ")
            + "Shorten overlay.service_life, or the credit flatters this plan."
        )


def _random_remedies(life: LifeCycle) -> Iterator[str]:
    """Claims are drawn at the mean price of their remedies."""
    if not (life.warranty and any(isinstance(remedy, Uncertain) for remedy in life.remedies.values())):
        return
    cap = " The cap is applied at that price too." if life.warranty.cap is not None else ""
    yield (
        "The claims' percentiles and the bond are at the mean of costs.failure, and leave out its scatter, so they are "
        f"too low.{cap} For a bond, run the study again at a high price."
    )


def ways_out(analysis: Analysis, plans: Plans) -> Iterator[str]:
    for part in analysis.parts:
        yield from part.ways_out(plans, partial(_least_if, analysis, plans))


def warnings_of(
    analysis: Analysis, plans: Plans, minimum: float, risk: float, check: Mapping[str, float], percentile: float | None
) -> list[str]:
    life, estimator = plans.life, analysis.estimator
    notes = [note for part in analysis.parts for note in part.warnings(plans, partial(_least_if, analysis, plans))]
    notes += _unearned_salvage(analysis, plans, minimum)
    notes += _random_remedies(life)
    notes += never_paid(life.activities, life.years)
    free = [path for path in plans.chosen if path in life.inputs and life.inputs[path].unit_cost]
    if free and life.warranty and life.warranty.kind == "maintenance":
        notes.append(
            f"A maintenance warranty counts no construction cost, so {', '.join(free)} was chosen for free. "
            'Give the existing road\'s value, or use warranty.kind = "long-term" for a road that is still to be built.'
        )
    if check["excluded"] > 1e-4:
        notes.append(f"{check['excluded']:.2%} of the samples had non-physical values and were left out.")
    # A sampling method has noise of its own, at most that of plain simulation.
    allowance = math.sqrt(1 + check["samples"] / estimator.samples) if analysis.is_sampled else 1
    remedy = "more reliability.samples" if estimator.is_sampling else 'reliability.method = "sobol"'
    if analysis.needs_method and abs(minimum - check["minimum"]) > allowance * (check["high"] - check["low"]):
        notes.append(
            f"{estimator.method} gives a least reliability of {minimum:.4f}, but the check gives "
            f"{check['minimum']:.4f}. Trust the check, or use {remedy}."
        )
    elif (
        abs(minimum - check["minimum"]) > max(2 * (check["high"] - check["low"]), _SLIGHT) and not analysis.needs_method
    ):
        notes.append(
            f"The law's integral gives a least reliability of {minimum:.4f}, but roads drawn by lot give "
            f"{check['minimum']:.4f}. Trust the check."
        )
    if life.warranty and life.dearest_claim:
        width = check["risk_high"] - check["risk_low"]
        # A percentile moves by whole claims, and one small claim is no disagreement.
        step = min(life.dearest_claim / life.warranty.sections, 0.05 * risk) if percentile else 0
        slack = max(allowance * width + step, 0.01 * risk, 1e-4 * life.dearest_claim)
        if not width < 0.2 * max(check["risk"], 0.01 * life.dearest_claim):
            reason = (
                "its percentile has a wide interval" if percentile else "too few of its samples survive to measure it"
            )
            notes.append(f"The check cannot confirm the risk cost: {reason}.")
        elif abs(risk - check["risk"]) > slack:
            notes.append(
                f"{estimator.method} gives a risk cost of {risk:,.0f}, but the check gives {check['risk']:,.0f}. "
                f"Price with the check, or use {remedy}."
            )
    if life.traffic and life.traffic.clock == "restart" and (life.overlays or plans.maintenance_years().size):
        notes.append('traffic.clock = "restart" sets traffic back after each action, which understates the risk.')
    return notes
