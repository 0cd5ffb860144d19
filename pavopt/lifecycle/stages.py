"""A life cycle's road at chosen points, for what works beside the reliability: responses, guides and fits."""

from collections.abc import Mapping

import numpy as np
from scipy.special import ndtr

from pavopt._core.errors import InputError
from pavopt.lifecycle._decisions import Decisions, Plan
from pavopt.lifecycle._demand import total_esals as total_esals
from pavopt.lifecycle._life import LifeCycle
from pavopt.lifecycle._samples import Draw, random_vector, scales_with_mean
from pavopt.lifecycle._structure.engines import engine_of
from pavopt.models import Stage
from pavopt.reliability.estimator import normal_hypercube
from pavopt.uncertainty import RandomVector


def middle_plan(life: LifeCycle) -> Plan:
    """The plan in the middle of every range."""
    decisions = Decisions(life)
    return decisions.plan(decisions.middle())


def mean_stages(life: LifeCycle, chosen: Mapping[str, float] | None = None) -> list[Stage]:
    """The road in each period, with every input at its mean. By default, ranges are at their middles."""
    decisions = Decisions(life)
    return engine_of(decisions.middle() if chosen is None else decisions.plans_of(chosen)).roads.stages({})


def random_inputs(life: LifeCycle) -> RandomVector:
    """With each chosen mean at its range's middle. Correlations that are impossible are refused."""
    return random_vector(life, Decisions(life).middle().only())


def scattered_stages(life: LifeCycle, runs: int, rng: np.random.Generator, widening: float) -> list[Stage]:
    """The road in each period (runs, 1), over all its ranges and its scatter times `widening`."""
    if not scales_with_mean(life):
        raise InputError("Fitting to the solver needs each chosen mean to have a cv, not a std.")
    decisions, vector = Decisions(life), random_vector(life, None)
    u, spread = np.split(normal_hypercube(rng, len(vector) + len(decisions.names), runs), [len(vector)])
    rows = decisions.spread_out(decisions.lower + (decisions.upper - decisions.lower) * ndtr(spread.T))
    draw = Draw.at(widening * u[:, :, None], vector, life)
    return engine_of(decisions.decode(rows), vector=vector).roads.stages(draw.random)
