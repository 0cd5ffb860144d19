"""One life cycle whose only choices are the years and sizes of its works, as a network asks of each section."""

from collections.abc import Mapping, Sequence

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.cache import Cache
from pavopt._core.units import SYSTEMS, factor
from pavopt.condition.law import Law, Resurfacing
from pavopt.lifecycle._costs import overlay_costs
from pavopt.lifecycle._decisions import Plans
from pavopt.lifecycle._intervals import Query
from pavopt.lifecycle._life import LifeCycle
from pavopt.lifecycle._pairing import check_overlay
from pavopt.lifecycle._parts import Overlay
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


def surface_overlay(overlay: Overlay, law: Law, units: str, *, is_alone: bool) -> tuple[Resurfacing, float]:
    """What it does to a surface, and its price unless that depends on a structure, which then has checked it."""
    if is_alone:
        check_overlay(overlay, None, law)
    thickness, mill = (mean_range(x)[0] if x and x != "all" else 0.0 for x in (overlay.thickness, overlay.mill))  # type: ignore[arg-type]
    millimetres = np.array([thickness * factor(SYSTEMS[units]["length"], "mm")]) if thickness else None
    return overlay.resurfacing(millimetres), overlay.price(thickness, mill)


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
