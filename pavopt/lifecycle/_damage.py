"""A plan's Miner's sums over time, with every input at its mean."""

from typing import Any

import numpy as np

from pavopt.lifecycle._decisions import Plans
from pavopt.lifecycle._margins import Margins
from pavopt.lifecycle._sampler import sampler_of
from pavopt.lifecycle._timeline import Timeline

INSTANT = 1e-6  # years


def damage_at_means(plans: Plans) -> dict[str, Any]:
    """`damage`: each mode's largest sum, by year. `course_damage`: each course's, and around overlays too."""
    life, overlays = plans.life, plans.overlay_years()[0]
    if not life.model.has_memory:
        return {}
    years = np.arange(life.years + 1)
    times = np.unique(np.r_[years, overlays, np.minimum(overlays + INSTANT, life.years)])
    timeline, everything = Timeline(plans, life.years, times), slice(None)
    sampler = sampler_of(plans, timeline)
    stages = list(sampler.stages(sampler.means(everything), everything))
    history = Margins(sampler).history(
        stages, None, everything, timeline.segment[:, timeline.asked], timeline.span[:, timeline.asked]
    )
    if not (sums := {key: values.ravel() for key, values in life.model.damage(history).items()}):
        return {}
    largest = {
        mode: np.fmax.reduce([np.zeros(len(times)), *(values for (own, _), values in sums.items() if own == mode)])[
            np.isin(times, years)
        ].tolist()
        for mode in life.model.modes
    }
    courses = [{"name": name, "mode": mode, "sums": values.tolist()} for (mode, name), values in sums.items()]
    return {"damage": largest, "course_damage": {"years": times.tolist(), "courses": courses}}
