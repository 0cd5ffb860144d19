"""Study files: reading, building, running and recording them."""

from pavopt.study._result import Result
from pavopt.study._study import Study, load

__all__ = ["Result", "Study", "load"]
