"""What a structure and a surface have in common. A road has one or both, and is sound while all its parts are."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from pavopt.lifecycle._decisions import Plans
from pavopt.lifecycle._intervals import Chances, Intervals
from pavopt.lifecycle._warranty.jobs import ClausesFrom, Jobs

if TYPE_CHECKING:
    import numpy as np

    from pavopt.lifecycle._life import LifeCycle

UNSEEN = 3  # the rule of three: so many events may be expected where none was seen
LeastIf = Callable[..., float | None]  # a plan's least reliability, with these fields of its life cycle changed


class Simulated(NamedTuple):
    """One plan by lot. The rows of its chances are all the replicates, and then all but each one."""

    chances: list[Chances]  # for each set of intervals
    valid: int  # the samples that were physical
    solved: int  # those that were worked out exactly, and not by a fit


class Part(ABC):
    """One way for a road to wear out."""

    life: "LifeCycle"
    stream: int  # of the check's random numbers
    needs_method: bool  # otherwise its chances are an integral, whatever reliability.method says
    failure = ""  # why its chances were last NaN

    @abstractmethod
    def chances(self, intervals: Intervals) -> Chances: ...

    @abstractmethod
    def simulated(self, asked: Sequence[Intervals], samples: int, rng: "np.random.Generator") -> Simulated: ...

    @abstractmethod
    def clauses(self, jobs: Jobs, *, is_check: bool) -> ClausesFrom:
        """Its modes as a warranty's clauses."""

    @abstractmethod
    def findings(self, plans: Plans) -> dict[str, Any]:
        """Its own fields of one plan's `Assessment`."""

    @abstractmethod
    def warnings(self, plans: Plans, least_if: LeastIf) -> Iterator[str]: ...

    @abstractmethod
    def assumptions(self) -> Iterator[str]:
        """What failure means to it, and what it leaves out."""

    def sensitivities(self, plans: Plans) -> dict[str, Any]:
        """By mode, for those that have a design point."""
        return {}

    def ways_out(self, plans: Plans, least_if: LeastIf) -> Iterator[str]:
        """What to try, if this is the nearest that any plan came to its goal."""
        yield from ()
