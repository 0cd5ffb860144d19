"""Present values, for the whole quantity."""

import numpy as np

from pavopt._arrays import Array
from pavopt.lifecycle._decisions import Plans
from pavopt.lifecycle._life import LifeCycle
from pavopt.lifecycle._timeline import Survival


def discount(life: LifeCycle, years: Array) -> Array:
    return (1.0 + life.costs.discount_rate) ** -years


def overlay_costs(plans: Plans) -> Array:
    """(plans, overlays)."""
    life = plans.life
    prices = [
        overlay.fixed_cost
        + overlay.unit_cost * plans.mean(paths[life.model.overlay_keys[0]])
        + ((overlay.mill_cost or 0) * plans.mean(paths["mill"]) if "mill" in paths else 0)
        for overlay, paths in zip(life.overlays, life._overlay_paths, strict=True)
    ]
    return life.costs.quantity * np.reshape(prices, (-1, plans.size)).T * discount(life, plans.overlay_years())


def maintenance_costs(plans: Plans) -> Array:
    """(plans, actions)."""
    life, years = plans.life, plans.maintenance_years()
    return life.costs.quantity * life.maintenance.cost * discount(life, years) * (years < life.years)


def spending(plans: Plans) -> dict[str, Array]:
    """The planned costs (plans,), which leave out the warranty's risk."""
    life, construction = plans.life, np.zeros(plans.size)
    if not (life.warranty and life.warranty.kind == "maintenance"):
        for path, spec in life.inputs.items():
            if spec.unit_cost:
                construction += life.costs.quantity * spec.unit_cost * plans.mean(path)
    overlay, maintenance = overlay_costs(plans).sum(axis=1), maintenance_costs(plans).sum(axis=1)
    return {"construction": construction, "overlay": overlay, "maintenance": maintenance}


def cover_years(life: LifeCycle) -> int:
    return (life.warranty and life.warranty.years) or life.years


def claim_times(life: LifeCycle) -> Array:
    """The year ends before the warranty's last. Without discounting, it does not matter when a claim falls."""
    return np.arange(1.0, cover_years(life) if life.warranty and life.costs.discount_rate else 1)


def expected_claims(life: LifeCycle, hazard: Array) -> Array:
    """By each time: the chance of a first failure, or the mean count under minimal repair."""
    return -np.expm1(-hazard) if life.warranty and life.warranty.kind == "short-term" else hazard


def risk_cost(life: LifeCycle, survival: Survival) -> Array:
    """From the survival at `claim_times`, the first of its times (Damnjanovic, chapters 5 and 6)."""
    times = claim_times(life)
    hazard = np.concatenate([survival.hazard_at_times[..., : len(times)], survival.hazard[..., None]], axis=-1)
    with np.errstate(invalid="ignore"):
        claims = np.diff(expected_claims(life, hazard), prepend=0) @ discount(life, np.append(times, cover_years(life)))
    claims = np.where(np.isinf(expected_claims(life, survival.hazard)), np.inf, claims)
    return life.costs.quantity * life.costs.failure * claims if life.costs.failure else np.zeros_like(claims)
