"""What a trade-off may weigh."""

from collections.abc import Sequence

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief, suggest
from pavopt.lifecycle import LifeCycle
from pavopt.lifecycle.analysis import Outcome

USUAL = ("cost", "reliability")
_OUTLAYS = ("cost", "agency", "user", "carbon")


def check_names(names: Sequence[str], life: LifeCycle, reliability: float | None) -> None:
    known = [*_OUTLAYS, "reliability", *life.rating_ranges]
    if isinstance(names, str) or len(names) < 2 or len(set(names)) < len(names):
        raise InputError(f"goal.objectives = {brief(names)} must list two or more, each once, of: {', '.join(known)}.")
    for name in names:
        if name not in known:
            raise InputError(f"goal.objectives has {brief(name)}, which is not known. {suggest(name, known)}")
        if known.count(name) > 1 and name not in USUAL:
            raise InputError(f"goal.objectives has {brief(name)}, which is also a rating's name. Rename the rating.")
    if "carbon" in names and not life.has_carbon:
        raise InputError(
            "goal.objectives has carbon, but nothing has any. Give a unit_carbon, or a treatment's carbon."
        )
    if "user" in names and not life.has_user_costs:
        raise InputError("goal.objectives has user, but no overlay or activity has a user_cost.")
    if set(names) <= set(_OUTLAYS) and reliability is None and not (life.is_certain or life.warranty):
        raise InputError(
            "All of goal.objectives are least if nothing is built. Add reliability to them, or a floor on it."
        )


def signs_of(names: Sequence[str], life: LifeCycle) -> Array:
    """1 where less is better, and −1 where more is."""
    signs = {name: np.sign(worst - best) for name, (best, worst) in life.rating_ranges.items()} | {"reliability": -1}
    return np.array([1 if name in _OUTLAYS else signs[name] for name in names], dtype=float)


def extras_for(names: Sequence[str]) -> set[str]:
    """What `values_of` needs of an `Outcome`, beyond its cost and its reliability."""
    return {"user" if name == "agency" else name for name in names if name not in USUAL}


def values_of(name: str, outcome: Outcome) -> Array:
    if name == "agency":
        return np.asarray(outcome.total - outcome.extras["user"])
    if name in USUAL:
        return outcome.total if name == "cost" else outcome.reliability
    return outcome.extras[name]
