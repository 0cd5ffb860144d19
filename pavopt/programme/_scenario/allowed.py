"""Which of the eligible plans a scenario may choose. The arrays are (plans, projects)."""

import numpy as np

from pavopt._core.arrays import Array
from pavopt.programme._scenario.scenario import Scenario

NO_EFFECT = 2e-7  # of a section's mean, or of 1 if that is more; means are held in single precision


def useful_plans(scenario: Scenario) -> Array:
    """Those in which each work changes some measure, unless it is committed.

    A floor may force an overlay on a road that needs none, but never a seal that does nothing.
    """
    forecast, limits = scenario.forecast, scenario.rules.limits
    menu, projects = forecast.menu, forecast.projects
    means = [forecast.mean(one) for one in dict.fromkeys([scenario.measure, *(aim.measure for aim in scenario.aims)])]
    has_floor = projects.any(scenario.limited @ np.array([one.side == "least" for one in limits], dtype=bool))
    is_promised, allowed = np.ascontiguousarray(menu.has_slot[forecast.committed.plans].T), forecast.eligible.copy()
    least = [NO_EFFECT * np.maximum(abs(mean[0]), 1) for mean in means]
    for plan, place in zip(*np.nonzero(menu.slots >= 0), strict=True):
        acts = is_promised[menu.slots[plan, place]] | (has_floor & menu.is_overlay[menu.work_treatments[plan, place]])
        for mean, slight in zip(means, least, strict=True):
            acts |= projects.any(abs(mean[plan] - mean[menu.without[plan, place]]) > slight)
        allowed[plan] &= acts
    return allowed


def affordable(scenario: Scenario, allowed: Array, members: Array, ceilings: Array) -> Array:
    """Without any work that would pass one of the `ceilings` (sets of members, slots) by itself.

    If none would, it is `allowed` itself.
    """
    forecast, is_too_dear = scenario.forecast, np.zeros((ceilings.shape[1], allowed.shape[1]), bool)
    for is_member, ceiling in zip(members.T, ceilings, strict=True):
        if np.isfinite(ceiling).any():
            cost = forecast.projects.total(forecast.cost.T * is_member)
            most = ceiling.reshape(forecast.menu.years, -1) / scenario.rules.inflated[:, None]
            is_too_dear |= (cost > most[..., None]).reshape(is_too_dear.shape)
    is_too_dear &= ~forecast.menu.has_slot[forecast.committed.plans].T
    if not is_too_dear.any():
        return allowed
    allowed = allowed.copy()
    for slot in np.flatnonzero(is_too_dear.any(axis=1)):
        allowed[forecast.menu.has_slot[:, slot]] &= ~is_too_dear[slot]
    return allowed
