"""Which inputs a plan's reliability depends on, year by year."""

from typing import Any

import numpy as np
from scipy.special import ndtri_exp

from pavopt._core.arrays import Array
from pavopt.lifecycle._decisions import Plans
from pavopt.lifecycle._intervals import Query
from pavopt.lifecycle._structure.engines import engine_of
from pavopt.reliability.estimator import FirstOrder


def sensitivities(plans: Plans) -> dict[str, Any]:
    """By mode: FORM's measures for each variable in each year; NaN where there is no design point."""
    life = plans.life
    years = list(range(1, life.years + 1)) if life.road.has_time else [life.years]
    if life.is_fixed:
        return {}
    form = FirstOrder.of(states := engine_of(plans, Query(years), truncate=True))
    asked = states.timeline.asked.start + np.arange(len(years))

    def index(shift: Array | float) -> Array:
        """That of R(t), which also depends on earlier segments and on having survived the carried traffic."""
        return ndtri_exp(states.survival(form.reached[:, None] + shift).log_at_times[:, 0])

    def derivative(slopes: Array) -> Array:
        shifts = 1e-4 * np.nan_to_num(np.moveaxis(slopes, 2, 0))[:, :, None]
        return np.stack([index(shift) - index(-shift) for shift in shifts], axis=2) / 2e-4

    with np.errstate(invalid="ignore"):
        tables = {name: derivative(x) if name.startswith("to_") else x[:, asked] for name, x in form.measures.items()}
    beta = index(0)
    known = np.isfinite(form.beta[:, asked] + beta)
    beta = np.where(known, beta, np.nan)
    tables["elasticity"] = form.elasticities(tables["to_mean"], beta)
    tables = {name: np.where(known[..., None], x, np.nan) for name, x in tables.items()}
    return {
        mode: {"years": years, "beta": beta[m].tolist()}
        | {name: dict(zip(states.vector.names, x[m].T.tolist(), strict=True)) for name, x in tables.items()}
        for m, mode in enumerate(life.road.modes)
    }
