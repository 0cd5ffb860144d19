"""The probability that a limit state g is at or below zero.

`g` takes arrays by name, one for each variable of a `RandomVector` and each of `parameters`. The
arrays in `parameters` describe a batch of designs or years; one call solves them all, and the
result takes their shape. A list of functions is a series system, which fails when any of them does.
"""

from pavopt._core.errors import ConvergenceError
from pavopt.reliability._functions import form, importance_sampling, moments, monte_carlo, sensitivity, sorm
from pavopt.reliability._results import DesignPointResult, MomentResult, SampleResult, Sensitivity

__all__ = [
    "ConvergenceError",
    "DesignPointResult",
    "MomentResult",
    "SampleResult",
    "Sensitivity",
    "form",
    "importance_sampling",
    "moments",
    "monte_carlo",
    "sensitivity",
    "sorm",
]
