"""Which of the eligible plans a scenario may choose. The arrays are (plans, projects)."""

import numpy as np

from pavopt._core.arrays import Array
from pavopt.programme._scenario.scenario import Scenario

NO_EFFECT = 2e-7  # of a section's mean, or of 1 if that is more; means are held in single precision


def useful_plans(scenario: Scenario) -> Array:
    """Those in which each work changes some measure, unless it is committed.

    A floor may force an overlay on a road that needs none, but never a seal that does nothing.
    """
    forecast = scenario.forecast
    menu, projects, horizon = forecast.menu, forecast.projects, forecast.prospects.horizon
    aimed_at = [(scenario.measure, scenario.aim_years), *((aim.measure, horizon) for aim in scenario.aims)]
    means = [forecast.mean(*one) for one in dict.fromkeys(aimed_at)]
    has_floor = np.zeros(projects.count, bool)
    for limit, parts in zip(scenario.rules.limits, scenario.limited, strict=True):
        if limit.side == "least":
            has_floor |= projects.any(parts.of >= 0)
    is_promised, allowed = np.ascontiguousarray(menu.has_slot[forecast.committed.plans].T), forecast.eligible.copy()
    least = [NO_EFFECT * np.maximum(abs(mean[0]), 1) for mean in means]
    for plan, place in zip(*np.nonzero(menu.slots >= 0), strict=True):
        acts = is_promised[menu.slots[plan, place]] | (has_floor & menu.is_overlay[menu.work_treatments[plan, place]])
        for mean, slight in zip(means, least, strict=True):
            acts |= projects.any(abs(mean[plan] - mean[menu.without[plan, place]]) > slight)
        allowed[plan] &= acts
    return allowed


def without(scenario: Scenario, allowed: Array, too_dear: list[Array]) -> Array:
    """Less the plans that have one of those works (slots, projects), unless it is committed.

    If there are none, it is `allowed` itself.
    """
    forecast = scenario.forecast
    is_too_dear = np.any(too_dear, axis=0) & ~forecast.menu.has_slot[forecast.committed.plans].T
    if not is_too_dear.any():
        return allowed
    allowed = allowed.copy()
    for slot in np.flatnonzero(is_too_dear.any(axis=1)):
        allowed[forecast.menu.has_slot[:, slot]] &= ~is_too_dear[slot]
    return allowed
