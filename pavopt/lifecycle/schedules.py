"""One life cycle whose only choices are the years and sizes of its works, as a network asks of each section."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.cache import Cache
from pavopt._core.units import SYSTEMS, factor
from pavopt.condition.law import Law
from pavopt.condition.treatments import Action
from pavopt.lifecycle._costs import overlay_costs
from pavopt.lifecycle._decisions import Plans
from pavopt.lifecycle._intervals import Query
from pavopt.lifecycle._life import LifeCycle
from pavopt.lifecycle._pairing import OF_A_SURFACE as OF_A_SURFACE
from pavopt.lifecycle._pairing import check_overlay
from pavopt.lifecycle._parts import Maintenance, Overlay
from pavopt.lifecycle._samples import random_vector, scales_with_mean
from pavopt.lifecycle._structure.engines import engine_of
from pavopt.lifecycle._structure.wear import Fidelity
from pavopt.lifecycle.analysis import Analysis
from pavopt.reliability.estimator import Estimator, jackknife_indices, simulate
from pavopt.uncertainty.quantities import choice_of, mean_range

_KEPT = 2**18  # values


def scheduled(life: LifeCycle, years: Array, sizes: Sequence[Sequence[Mapping[str, float]]] = ()) -> Plans:
    """`years` (plans, works) has the overlays' and then the seals'. `sizes`, by plan and overlay, fill ranges."""
    chosen = dict(zip([*life._overlay_years, *life._maintenance_times], years.T, strict=True))
    for i, paths in enumerate(life._overlay_paths):
        ranged = {key: path for key, path in paths.items() if choice_of(life._quantities[path])}
        chosen |= {path: np.array([plan[i][key] for plan in sizes], dtype=float) for key, path in ranged.items()}
    return Plans(life, chosen, len(years))


def overlay_price(life: LifeCycle) -> float:
    """Of its one overlay, at today's prices."""
    return overlay_costs(scheduled(life, np.zeros((1, 1)))).item()


def _mean_size(size: Any) -> float:
    return mean_range(size)[0] if size and size != "all" else 0.0


def treatment_of(works: Overlay | Maintenance, units: str) -> Action:
    """What they do to a surface, with an overlay's mean thickness."""
    if isinstance(works, Maintenance) or not works.thickness:
        return works._treatment
    return replace(works._treatment, millimetres=_mean_size(works.thickness) * factor(SYSTEMS[units]["length"], "mm"))


def price_on_surface(overlay: Overlay, law: Law) -> float:
    """For one unit of a road that has no structure."""
    check_overlay(overlay, None, law)
    return float(overlay.price(_mean_size(overlay.thickness), _mean_size(overlay.mill)))


def without_surface(life: LifeCycle) -> LifeCycle:
    """Its structure alone."""
    if not life.condition:
        return life
    kept = (*life.road.overlay_keys, *life.road.overlay_options)
    unread: dict[str, Any] = {key: None for key in (*OF_A_SURFACE, "thickness") if key not in kept}
    return replace(life, condition=None, overlays=[replace(overlay, **unread) for overlay in life.overlays])


def with_means(plans: Plans, means: Mapping[str, float]) -> Plans:
    """For one section, in a life cycle that leaves these means open."""
    return plans._replace(chosen={**plans.chosen, **{path: np.full(plans.size, mean) for path, mean in means.items()}})


def yearly_analysis(life: LifeCycle, estimator: Estimator) -> Analysis:
    """On a fit to the solver, where one serves. It keeps its samples from one section to the next."""
    return Analysis(life, estimator, Fidelity("quadratic"), kept=_KEPT)


def by_year(analysis: Analysis, plans: Plans) -> Array:
    """R (plans, 1 + years) in year 0 and at each year's end."""
    return np.exp(analysis.sure_survival(plans, Query(range(plans.life.years + 1))).log_at_times[0])


def simulated_by_year(plan: Plans, samples: int, rng: np.random.Generator) -> tuple[Array, list[str]]:
    """The structure's R (1 + replicates, years) by exact solves: on all the samples, then without each replicate.

    The second is the model's warnings about it.
    """
    vector = random_vector(plan.life, None) if scales_with_mean(plan.life) else None
    engine = engine_of(plan, Query(range(1, plan.life.years + 1)), vector, cache=Cache())
    [counts] = simulate([engine], samples, rng)
    notes = [note for means in engine.roads.stages({}) for note in plan.life.road.warnings(means)]
    return np.exp(engine.survival(jackknife_indices(counts)[:, None]).log_at_times[:, 0]), list(dict.fromkeys(notes))
