"""The decisions, the analysis and the appraisal that a life cycle takes: a plain one's, a schedule's or triggers'."""

from collections.abc import Mapping

from numpy.typing import ArrayLike

from pavopt.lifecycle._decisions import Decisions, Plan, Plans
from pavopt.lifecycle._life import LifeCycle
from pavopt.lifecycle._strategy.schedules import ScheduleAnalysis, ScheduleAppraisal, ScheduleDecisions
from pavopt.lifecycle._strategy.trigger_appraisal import TriggerAppraisal
from pavopt.lifecycle._strategy.triggers import TriggerAnalysis
from pavopt.lifecycle.analysis import EXACT, Analysis, Fidelity
from pavopt.lifecycle.appraisal import Appraisal, Assessment
from pavopt.reliability.estimator import Estimator

DEFAULT_SAMPLES = 2**16


def decisions_of(life: LifeCycle, bounds: ArrayLike | None = None) -> Decisions:
    return (ScheduleDecisions if life.strategy and not life.has_triggers else Decisions)(life, bounds)


def analysis_of(life: LifeCycle, estimator: Estimator, fidelity: Fidelity = EXACT) -> Analysis:
    kind = TriggerAnalysis if life.has_triggers else ScheduleAnalysis if life.strategy else Analysis
    return kind(life, estimator, fidelity)


def appraisal_of(analysis: Analysis, plans: Plans, percentile: float | None = None) -> Appraisal:
    """Of a single plan."""
    if isinstance(analysis, TriggerAnalysis):
        return TriggerAppraisal(analysis, plans)
    if isinstance(analysis, ScheduleAnalysis):
        return ScheduleAppraisal.on_menu(analysis, plans, percentile)
    return Appraisal(analysis, plans, percentile)


def appraised(
    life: LifeCycle, plan: Plan | Mapping[str, float] | None, method: str, samples: int | None, seed: int
) -> Appraisal:
    """A plan that is given, and not searched for."""
    # Importance sampling solves every year anew, and needs far fewer points.
    default = DEFAULT_SAMPLES // (16 if method == "importance" and life.has_memory else 1)
    analysis = analysis_of(life, Estimator(method, default if samples is None else samples, seed))
    return appraisal_of(analysis, decisions_of(life).plans_of(plan))


def assess(
    life: LifeCycle,
    plan: Plan | Mapping[str, float] | None = None,
    *,
    method: str = "sobol",
    samples: int = DEFAULT_SAMPLES,
    seed: int = 1,
    sensitivity: bool = False,
) -> Assessment:
    """A plan's cost and reliability over time, checked by an independent simulation.

    Args:
        life: The road.
        plan: A problem's decoded row, or the value of each decision by its path, in the life cycle's units. It is not
            needed if nothing is left to choose.
        method: The reliability method, named as in a study: "sobol", "form" and so on.
        samples: For a sampling method.
        seed: Of the samples.
        sensitivity: Whether to find which inputs matter to the reliability.
    """
    appraisal = appraised(life, plan, method, samples, seed)
    return appraisal.assess(appraisal.check(), sensitivity=sensitivity)
