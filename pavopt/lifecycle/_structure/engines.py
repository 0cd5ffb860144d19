"""Which engine a model takes."""

from typing import Any

from pavopt.lifecycle._decisions import Plans
from pavopt.lifecycle._intervals import Intervals, Query
from pavopt.lifecycle._samples import random_vector
from pavopt.lifecycle._structure.capacity import CapacityEngine
from pavopt.lifecycle._structure.damage import DamageEngine
from pavopt.lifecycle._structure.engine import Engine
from pavopt.uncertainty import RandomVector

ENDS = Query()


def engine_for(
    intervals: Intervals, vector: RandomVector | None = None, truncate: bool = False, **options: Any
) -> Engine:
    """Without a `vector` that serves every plan, for a single plan, with one of its own."""
    plans = intervals.plans
    own = random_vector(plans.life, plans.only(), truncate=truncate) if vector is None else vector
    kind = DamageEngine if plans.life.has_memory else CapacityEngine
    return kind(intervals, own, vector is not None, **options)


def engine_of(plans: Plans, query: Query = ENDS, *arguments: Any, **options: Any) -> Engine:
    return engine_for(Intervals(plans, query), *arguments, **options)
