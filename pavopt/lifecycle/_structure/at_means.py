"""A plan's Miner's sums over time, with every input at its mean."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from pavopt._core.arrays import Array
from pavopt.lifecycle._costs import INSTANT
from pavopt.lifecycle._decisions import Plans
from pavopt.lifecycle._intervals import Query
from pavopt.lifecycle._samples import ALL
from pavopt.lifecycle._structure.damage import DamageEngine
from pavopt.lifecycle._structure.engines import engine_of
from pavopt.models.contract import PlanHistory


def mean_history(plans: Plans, times: Sequence[float] | Array) -> PlanHistory:
    engine = cast(DamageEngine, engine_of(plans, Query(times)))
    stages, asked = engine.roads.stages({}), engine.timeline.asked
    wear = list(map(engine.wear.of_stage, stages))
    return engine.history(stages, wear, ALL, engine.period[:, asked], engine.timeline.span[:, asked])


def damage_at_means(plans: Plans) -> dict[str, Any]:
    """`damage`: each mode's largest sum, by year. `course_damage`: each course's, and around overlays too."""
    life, overlays = plans.life, plans.overlay_years()[0]
    if not life.road.has_memory:
        return {}
    years = np.arange(life.years + 1)
    times = np.unique(np.r_[years, overlays, np.minimum(overlays + INSTANT, life.years)])
    history = mean_history(plans, times)
    if not (sums := {key: values.ravel() for key, values in life.road.damage(history).items()}):
        return {}
    largest = {
        mode: np.fmax.reduce([np.zeros(len(times)), *(values for (own, _), values in sums.items() if own == mode)])[
            np.isin(times, years)
        ].tolist()
        for mode in life.road.modes
    }
    courses = [{"name": name, "mode": mode, "sums": values.tolist()} for (mode, name), values in sums.items()]
    return {"damage": largest, "course_damage": {"years": times.tolist(), "courses": courses}}


def axle_damage(plans: Plans) -> dict[str, Array]:
    """By mode, what each row of an axle table does to the road as built."""
    life = plans.life
    return life.road.wheel_damage(mean_history(plans, [0])) if life.has_memory else {}
