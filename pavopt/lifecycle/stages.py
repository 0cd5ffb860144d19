"""A life cycle's road at chosen points, for what works beside the reliability: responses, guides and fits."""

from collections.abc import Mapping

import numpy as np
from scipy.special import ndtr

from pavopt._core.errors import InputError
from pavopt.lifecycle._decisions import Decisions, Plan, Plans
from pavopt.lifecycle._demand import log_demand
from pavopt.lifecycle._life import LifeCycle
from pavopt.lifecycle._sampler import Sampler, random_vector, sampler_of, scales_with_mean
from pavopt.lifecycle._timeline import Timeline
from pavopt.models import Stage
from pavopt.reliability.estimator import normal_hypercube
from pavopt.uncertainty import RandomVector


def middle_plan(life: LifeCycle) -> Plan:
    """The plan in the middle of every range."""
    decisions = Decisions(life)
    return decisions.plan(decisions.middle())


def _plans(life: LifeCycle, chosen: Mapping[str, float] | None) -> Plans:
    decisions = Decisions(life)
    return decisions.middle() if chosen is None else decisions.plans_of(chosen)


def mean_stages(life: LifeCycle, chosen: Mapping[str, float] | None = None) -> list[Stage]:
    """The road in each period, with every input at its mean. By default, ranges are at their middles."""
    sampler = sampler_of(_plans(life, chosen))
    return list(sampler.stages(sampler.means(slice(None)), slice(None)))


def total_esals(means: Stage, years: float) -> float:
    """The traffic over so many years from year 0."""
    return np.exp(log_demand(means.values, np.zeros(()), np.array([[years]]), np.zeros(()))).item()


def random_inputs(life: LifeCycle) -> RandomVector:
    """With each chosen mean at its range's middle. Correlations that are impossible are refused."""
    return sampler_of(_plans(life, None)).vector


def scattered_stages(life: LifeCycle, runs: int, rng: np.random.Generator, widening: float) -> list[Stage]:
    """The road in each period (runs, 1), over all its ranges and its scatter times `widening`."""
    if not scales_with_mean(life):
        raise InputError("Fitting to the solver needs each chosen mean to have a cv, not a std.")
    decisions, vector = Decisions(life), random_vector(life, None)
    u = normal_hypercube(rng, len(vector) + len(decisions.names), runs)
    plans = decisions.decode(
        decisions.spread_out(decisions.lower + (decisions.upper - decisions.lower) * ndtr(u[len(vector) :].T))
    )
    sampler = Sampler(plans, Timeline(plans, life.years), vector, scaled=True)
    values, _ = sampler.draw(widening * u[: len(vector), :, None], slice(None))
    return list(sampler.stages(values, slice(None)))
