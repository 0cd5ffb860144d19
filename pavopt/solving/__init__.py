"""From a problem to a checked answer: search, refine, check and tighten."""

from pavopt.solving._result import Result
from pavopt.solving._solve import solve

__all__ = ["Result", "solve"]
