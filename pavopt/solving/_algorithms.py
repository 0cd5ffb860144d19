"""Which optimiser runs, and for how long."""

import copy
from typing import Any

from pymoo.core.termination import Termination
from pymoo.termination.default import DefaultMultiObjectiveTermination, DefaultSingleObjectiveTermination
from pymoo.termination.max_eval import MaximumFunctionCallTermination

from pavopt._core.errors import InputError, brief
from pavopt.algorithms import MOPSO, ScatterSearch
from pavopt.algorithms.local import Stalled
from pavopt.problems import ReliabilityBasedDesign
from pavopt.problems.goals import PavementProblem

_PATIENCE = 30
_BRIEF = 12  # evaluations for each variable, where the search only gives the schedules a start
_POPULATION_EVALUATIONS = 4000


def _named(name: str, brief_for: int) -> Any:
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


def _settings(thing: Any) -> Any:
    if isinstance(thing, list):
        return list(map(_settings, thing))
    return (type(thing), _settings(list(vars(thing).values()))) if isinstance(thing, Termination) else thing


def _is_pymoo_s_own(termination: Any) -> bool:
    """Its algorithms start with one of these, untouched. That runs for tens of thousands of evaluations."""
    usual = DefaultSingleObjectiveTermination(), DefaultMultiObjectiveTermination()
    return termination is None or _settings(termination) in map(_settings, usual)


def make_algorithm(
    algorithm: Any, problem: PavementProblem | ReliabilityBasedDesign, evaluations: int | None, is_brief: bool
) -> Any:
    """A fresh optimiser. Without `evaluations`, it keeps a termination that its caller gave it."""
    name = algorithm_name(algorithm, problem.kind)
    made = _named(name, problem.n_var * is_brief) if isinstance(algorithm, str | None) else copy.deepcopy(algorithm)
    if not hasattr(made, "setup") or isinstance(made, type):
        raise InputError(f"algorithm must be a pymoo algorithm, such as GA(pop_size=50), not {brief(algorithm)}.")
    home = next((kind.__module__ for kind in type(made).__mro__ if kind.__module__.startswith("pymoo.")), "")
    if problem.n_obj > 1 and ".soo." in home and not home.endswith("random_search"):
        raise InputError(f"{name} takes one objective, and this problem has {problem.n_obj}. Use MOPSO or NSGA2.")
    if evaluations or _is_pymoo_s_own(made.termination):
        made.termination = MaximumFunctionCallTermination(evaluations or _POPULATION_EVALUATIONS)
    return made
