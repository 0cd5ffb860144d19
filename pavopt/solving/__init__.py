"""From a problem to a checked answer: search, refine, and check by simulation."""

from typing import TYPE_CHECKING, Any

from pavopt.solving._result import Result
from pavopt.solving._result import strategy_words as strategy_words

if TYPE_CHECKING:
    from pavopt.solving._solve import solve

__all__ = ["Result", "solve"]


def __getattr__(name: str) -> Any:
    if name != "solve":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from pavopt.solving._solve import solve  # on first use, so that drawing a result does not wait for pymoo

    return solve
