"""What an engineer would say of a plan's structure: where it leans on a model's rule, and what LTPP saw."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from pavopt.condition.lives.law import Condition
from pavopt.condition.lives.surfaces import sound_at
from pavopt.lifecycle._decisions import Plans, with_schedule_settled
from pavopt.lifecycle._parts import Maintenance
from pavopt.lifecycle._peers import LeastIf
from pavopt.lifecycle._structure.at_means import mean_history
from pavopt.lifecycle._structure.engines import engine_of
from pavopt.reliability.estimator import normal_points

_NEARLY_SPENT = 0.5  # of Miner's sum at the means
_FOR_A_SLAB = (
    " Resealing joints, patching or grinding does not renew a slab: list such works as [[activities]], which cost "
    "money and change nothing."
)


def in_the_field(plans: Plans) -> dict[str, Any] | None:
    """For asphalt with no law of condition: its oldest surface, and LTPP's share that is uncracked at that age."""
    life = plans.life
    if life.surface or not life.road.is_asphalt:
        return None
    ages = np.diff(np.r_[0, plans.overlay_years()[0], life.years])
    oldest = int(ages.argmax())
    ltpp = Condition.of({"name": "ltpp-cracking"})
    lives = ltpp.law_of(None if oldest else ltpp.life)
    thickness = plans.millimetres(oldest - 1) if oldest else None
    median = lives.median if thickness is None else lives.median_at(thickness.item())
    uncracked = float(sound_at(ages[oldest], median, lives.log_std))
    return {"surface": "overlay" if oldest else "new", "age": float(ages[oldest]), "uncracked": uncracked}


def _without_credit(plans: Plans, least_if: LeastIf, **changes: Any) -> str:
    if (least := least_if(**changes)) is None:
        return ""
    if plans.life.is_certain:
        return f" Without that credit, the plan {'still meets' if least else 'does not meet'} the criteria."
    return f" Without that rule, its least reliability is {f'{least:.1%}' if least < 0.9995 else 'over 99.9%'}."


def forgotten_damage(plans: Plans, least_if: LeastIf) -> Iterator[str]:
    life, advice = plans.life, ' For damage that lasts, use pavement.model = "incremental".'
    times = plans.maintenance_years()
    maintained = ((times > 0) & (times < life.years)).any()
    if life.has_memory:
        if not life.surface and any(path.startswith("maintenance.") for path in plans.chosen):
            yield "Maintenance changes no damage in this model, so choosing its years buys nothing but its cost."
        return
    if maintained:
        figure = _without_credit(plans, least_if, maintenance=Maintenance())
        rule = "This plan leans on the papers' rule that maintenance restores the whole structural life."
        yield rule + figure + (_FOR_A_SLAB if life.road.is_rigid else advice)
    if life.traffic and (plans.overlay_years() < life.years).any() and (model := life.road.remembering()):
        figure = _without_credit(
            plans, least_if, model=model, traffic=dataclasses.replace(life.traffic, clock="calendar")
        )
        yield (
            "This plan leans on the papers' rule that an overlay wipes out all earlier fatigue, and leaves the old "
            f"asphalt softer.{figure}{advice}"
        )


def ways_out(plans: Plans, least_if: LeastIf) -> Iterator[str]:
    life = plans.life
    if "on" not in life.road.overlay_options or all(one.on == "cracked" for one in life.overlays):
        return
    on_cracked = [dataclasses.replace(one, on="cracked") for one in with_schedule_settled(plans).overlays]
    as_planned, given_up = least_if(), least_if(overlays=on_cracked)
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


def of_stages(plans: Plans) -> Iterator[str]:
    """The model's own doubts about each period's road."""
    life, engine = plans.life, engine_of(plans)
    draw = engine.draw(normal_points(len(engine.vector), 1024))
    for period, stage in enumerate(engine.roads.stages(draw.random, idle=engine.starts_idle)):
        when = f"After overlay {period}" if period else "Before any overlay" if life.overlays else "In this plan"
        for note in life.road.warnings(stage):
            yield f"{when}, {note}"
