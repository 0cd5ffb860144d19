"""Study files: from their keys to a life cycle and a goal."""

from pavopt.solving import Result
from pavopt.study._study import Study, load

__all__ = ["Result", "Study", "load"]
