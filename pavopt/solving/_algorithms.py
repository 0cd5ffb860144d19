"""Which optimiser runs, and for how long."""

import copy
from typing import Any

from pymoo.termination.max_eval import MaximumFunctionCallTermination

from pavopt._core.errors import InputError, brief
from pavopt.algorithms import MOPSO, ScatterSearch
from pavopt.algorithms.local import Stalled

_PATIENCE = 30
_BRIEF = 12  # evaluations for each variable, where the search only gives the sifting a start
_POPULATION_EVALUATIONS = 4000


def _named(name: str, brief_for: int | None) -> Any:
    if name == "scatter-search":
        return ScatterSearch(
            termination=MaximumFunctionCallTermination(_BRIEF * (brief_for + 1)) if brief_for else Stalled(_PATIENCE)
        )
    if name == "mopso":
        return MOPSO()
    if name == "nsga2":
        from pymoo.algorithms.moo.nsga2 import NSGA2

        return NSGA2()
    from pymoo.algorithms.soo.nonconvex.de import DE
    from pymoo.algorithms.soo.nonconvex.ga import GA

    return (GA if name == "ga" else DE)(pop_size=50)


def algorithm_name(algorithm: Any, kind: str) -> str:
    """Of a pymoo algorithm, of one given by name, or of the default for this kind of goal."""
    suitable = ("mopso", "nsga2") if kind == "tradeoff" else ("scatter-search", "ga", "de")
    if not isinstance(algorithm, str | None):
        return type(algorithm).__name__
    if algorithm not in (None, *suitable) and kind != "evaluate":
        raise InputError(
            f'optimizer.algorithm = "{algorithm}" cannot solve goal.kind = "{kind}". Use {" or ".join(suitable)}.'
        )
    return algorithm or suitable[0]


def make_algorithm(algorithm: Any, kind: str, evaluations: int | None, *, brief_for: int | None = None) -> Any:
    """A fresh optimiser. Without `evaluations`, it keeps a termination that its caller gave it.

    `brief_for` a number of variables keeps the default search short.
    """
    made = (
        _named(algorithm_name(algorithm, kind), brief_for)
        if isinstance(algorithm, str | None)
        else copy.deepcopy(algorithm)
    )
    if not hasattr(made, "setup") or isinstance(made, type):
        raise InputError(f"algorithm must be a pymoo algorithm, such as GA(pop_size=50), not {brief(algorithm)}.")
    # pymoo's own defaults run for tens of thousands of evaluations, and a refinement follows anyway.
    is_default = made.termination is None or type(made.termination).__name__.startswith("Default")
    if evaluations or is_default:
        made.termination = MaximumFunctionCallTermination(evaluations or _POPULATION_EVALUATIONS)
    return made
