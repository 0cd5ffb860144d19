"""Reasons not to take an answer at its word."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from pavopt._core.errors import ConvergenceError, InputError
from pavopt.lifecycle._at_means import mean_history
from pavopt.lifecycle._costs import beyond_budget
from pavopt.lifecycle._decisions import Plans, with_schedule_settled
from pavopt.lifecycle._parts import Maintenance
from pavopt.lifecycle._surface_advice import surface_warnings
from pavopt.lifecycle.analysis import Analysis, engine_of
from pavopt.reliability.estimator import Estimator, normal_points

_NEARLY_SPENT = 0.5  # of Miner's sum at the means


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


def _without_credit(analysis: Analysis, plans: Plans, **changes: Any) -> str:
    if (least := _least_if(analysis, plans, **changes)) is None:
        return ""
    if plans.life.is_certain:
        return f" Without that credit, the plan {'still meets' if least else 'does not meet'} the criteria."
    return f" Without that rule, its least reliability is {f'{least:.1%}' if least < 0.9995 else 'over 99.9%'}."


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


def _forgotten_damage(analysis: Analysis, plans: Plans) -> Iterator[str]:
    life, advice = plans.life, ' For damage that lasts, use pavement.model = "incremental".'
    times = plans.maintenance_years()
    maintained = ((times > 0) & (times < life.years)).any()
    if life.road.has_memory or life.structure is None:
        if not life.surface and any(path.startswith("maintenance.") for path in plans.chosen):
            yield "Maintenance changes no damage in this model, so choosing its years buys nothing but its cost."
        return
    if maintained:
        figure = _without_credit(analysis, plans, maintenance=Maintenance())
        yield (
            f"This plan leans on the papers' rule that maintenance restores the whole structural life.{figure}{advice}"
        )
    if life.traffic and (plans.overlay_years() < life.years).any() and (model := life.road.remembering()):
        figure = _without_credit(
            analysis, plans, model=model, traffic=dataclasses.replace(life.traffic, clock="calendar")
        )
        yield (
            "This plan leans on the papers' rule that an overlay wipes out all earlier fatigue, and leaves the old "
            f"asphalt softer.{figure}{advice}"
        )


def ways_out(analysis: Analysis, plans: Plans) -> Iterator[str]:
    life = plans.life
    if "on" not in life.road.overlay_options or all(one.on == "cracked" for one in life.overlays):
        return
    on_cracked = [dataclasses.replace(one, on="cracked") for one in with_schedule_settled(plans).overlays]
    as_planned, given_up = _least_if(analysis, plans), _least_if(analysis, plans, overlays=on_cracked)
    if as_planned is not None and given_up is not None and given_up > as_planned + 0.01:
        reached = "meets the criteria" if life.is_certain else f"has a least reliability of {given_up:.1%}"
        yield (
            "The old asphalt's own fatigue holds this plan back, and an overlay cannot undo that. If that asphalt may "
            f'crack under the overlay, set overlay.on = "cracked": the same plan then {reached}.'
        )
    elif life.overlays and _largest_fatigue_at_overlay(plans) > _NEARLY_SPENT:
        yield (
            "The old asphalt is nearly spent when it is overlaid, and an overlay cannot undo that. If it may crack "
            'under the overlay, try overlay.on = "cracked", and allow an earlier overlay.year.'
        )


def _largest_fatigue_at_overlay(plans: Plans) -> float:
    sums = plans.life.road.damage(mean_history(plans, plans.overlay_years()[0, :1]))
    return max((np.nan_to_num(own).item() for (mode, _), own in sums.items() if mode == "fatigue"), default=0.0)


def warnings_of(
    analysis: Analysis, plans: Plans, minimum: float, risk: float, check: Mapping[str, float], percentile: float | None
) -> list[str]:
    life, estimator, notes = plans.life, analysis.estimator, list(_forgotten_damage(analysis, plans))
    notes += [*_unearned_salvage(analysis, plans, minimum), *surface_warnings(plans)]
    free = [path for path in plans.chosen if path in life.inputs and life.inputs[path].unit_cost]
    if free and life.warranty and life.warranty.kind == "maintenance":
        notes.append(
            f"A maintenance warranty counts no construction cost, so {', '.join(free)} was chosen for free. "
            'Give the existing road\'s value, or use warranty.kind = "long-term" for a road that is still to be built.'
        )
    engine = engine_of(plans)
    draw = engine.draw(normal_points(len(engine.vector), 1024))
    for period, stage in enumerate(engine.roads.stages(draw.random, idle=engine.starts_idle)):
        when = f"After overlay {period}" if period else "Before any overlay" if life.overlays else "In this plan"
        notes += [f"{when}, {note}" for note in life.road.warnings(stage)]
    if check["excluded"] > 1e-4:
        notes.append(f"{check['excluded']:.2%} of the samples had non-physical values and were left out.")
    # A sampling method has noise of its own, at most that of plain simulation.
    allowance = math.sqrt(1 + check["samples"] / estimator.samples) if analysis.is_sampled else 1
    remedy = "more reliability.samples" if estimator.is_sampling else 'reliability.method = "sobol"'
    if life.structure is not None and abs(minimum - check["minimum"]) > allowance * (check["high"] - check["low"]):
        notes.append(
            f"{estimator.method} gives a least reliability of {minimum:.4f}, but the check gives "
            f"{check['minimum']:.4f}. Trust the check, or use {remedy}."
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
