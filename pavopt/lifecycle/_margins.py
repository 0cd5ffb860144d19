"""A structure's margins, for a script's own samples."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from pavopt._core.arrays import Array, slices
from pavopt._core.errors import InputError, suggest
from pavopt.lifecycle._decisions import Plan, Plans
from pavopt.lifecycle._intervals import Query
from pavopt.lifecycle._life import LifeCycle
from pavopt.lifecycle._strategy.schedules import as_plain
from pavopt.lifecycle._structure.engines import engine_of
from pavopt.lifecycle.planning import decisions_of

_AT_ONCE = 2**13  # samples


def _columns(plans: Plans, inputs: Mapping[str, ArrayLike]) -> dict[str, Array]:
    life, columns = plans.life, dict[str, Array]()
    for path, given in inputs.items():
        if path not in life.inputs:
            raise InputError(f"{path} is not an input. {suggest(path, life.inputs)}")
        values, spec = np.asarray(given, dtype=float), life.inputs[path]
        if values.ndim != 1 or not len(values) or len(values) != len(next(iter(columns.values()), values)):
            raise InputError(f"{path} has the shape {values.shape}. Each input needs one value for each sample.")
        if (is_outside := ~((spec.low <= values) & (values <= spec.high) & np.isfinite(values))).any():
            raise InputError(
                f"{path} is not physical in {is_outside.sum():,} of the samples, as where it is "
                f"{values[is_outside][0]:g}. Bound its distribution."
            )
        columns[path] = values
    if not columns:
        raise InputError(f"Give the samples of at least one input, of: {', '.join(life.inputs)}.")
    return columns


def margins(
    life: LifeCycle,
    inputs: Mapping[str, ArrayLike],
    plan: Plan | Mapping[str, float] | None = None,
    *,
    year: float | None = None,
) -> dict[str, Array]:
    """Each structural mode's margin (samples,): ln of what the road can bear over what it has borne. It fails at 0.

    Args:
        life: A road with a structural model. A surface has no inputs to sample, and so no margin.
        inputs: By their paths in `life.inputs`, in its units: one value for each sample. Others stay at their means.
        plan: If anything is left to choose, as for `assess`.
        year: Just before any works in this year. By default, the least margin in all the years.

    Examples:
        >>> from pavopt.lifecycle import Traffic
        >>> from pavopt.models import AashtoFlexible
        >>> life = LifeCycle(AashtoFlexible(5000, 1.9, 5.0), 20, Traffic(250_000))
        >>> soft, firm = margins(life, {"pavement.subgrade_modulus": [4000, 8000]})["serviceability"]
        >>> round(float((firm - soft) / np.log(2)), 2)  # the Guide's exponent
        2.32
    """
    modes, plans = life.road.modes, decisions_of(life).plans_of(plan)
    plans = as_plain(plans) if life.strategy else plans
    if year is not None and not (0 < year <= life.years and life.has_time):
        raise InputError(f"year = {year} must be above 0 and up to {life.years}, in a model with a life in time.")
    columns = _columns(plans, inputs)

    engine = engine_of(plans, Query(() if year is None else [year]))
    timeline, every = engine.timeline, np.arange(engine.period.shape[1])
    intervals = every[timeline.ends][timeline.length[0] > 0] if year is None else every[timeline.asked][:1]

    least = np.full((len(modes), len(next(iter(columns.values())))), np.inf)
    for part in slices(least.shape[1], _AT_ONCE):
        values = {path: column[None, part] for path, column in columns.items()}
        for interval in intervals:
            own = engine.margins_at(values, np.zeros(1, int), np.array([interval]))
            least[:, part] = np.minimum(least[:, part], own[:, 0])
    return dict(zip(modes, least, strict=True))
