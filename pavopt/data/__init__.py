"""The work behind `pavopt fit`, `forecast`, `plan-runs` and `distress`.

A `table` is a path, or what `pavopt.tables.read_table` returns, whose options settle an ambiguous file.
A `study` is a path, or what `pavopt.load` returns.
"""

from pavopt.data._axles import axles
from pavopt.data._calibration import calibration
from pavopt.data._condition import condition
from pavopt.data._distress import distress
from pavopt.data._error_curves import distress_error, fit_error_curve
from pavopt.data._fits import fragility, fragility_from_study, surface, surface_from_study
from pavopt.data._forecast import forecast
from pavopt.data._moduli import moduli
from pavopt.data._ratings import ratings
from pavopt.data._runs import direct_reliability, plan_runs
from pavopt.data._variability import variability

__all__ = [
    "axles",
    "calibration",
    "condition",
    "direct_reliability",
    "distress",
    "distress_error",
    "fit_error_curve",
    "forecast",
    "fragility",
    "fragility_from_study",
    "moduli",
    "plan_runs",
    "ratings",
    "surface",
    "surface_from_study",
    "variability",
]
