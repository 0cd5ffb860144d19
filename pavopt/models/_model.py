"""What a pavement model is. Periods, traffic, costs and warranties are the life cycle's."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import ClassVar

from pavopt._arrays import Array
from pavopt.models._quantities import Quantity

POSITIVE = 1e-300


@dataclass(frozen=True)
class Input:
    """One quantity that a model reads, in the life cycle's units.

    `dimension` is "length", "stress", "force", "reaction" or None. A sample outside `low` to `high`
    is non-physical and is left out. `unit_cost` times the mean is its construction cost.
    """

    value: Quantity
    dimension: str | None = None
    _: KW_ONLY
    low: float = POSITIVE
    high: float = math.inf
    unit_cost: float = 0.0


@dataclass(frozen=True)
class Stage:
    """The road during one period, in inches, psi and pounds. All its arrays broadcast together.

    `stage[path]` is an input's samples. `overlays` holds those laid so far, oldest first, by key.
    """

    values: Mapping[str, Array]
    overlays: Sequence[Mapping[str, Array]] = ()
    units: str = "us"
    _esals: Callable[[int], Array] | None = field(default=None, repr=False)
    _means: "Stage | None" = field(default=None, repr=False)

    def __getitem__(self, path: str) -> Array:
        return self.values[path]

    def esals(self, period: int) -> Array:
        """The ESALs of an earlier period. Period 0, before any overlay, includes those carried before year 0."""
        if self._esals is None or not 0 <= period < len(self.overlays):
            raise IndexError(f"Period {period} is not before this one.")
        return self._esals(period)

    @property
    def means(self) -> "Stage":
        """The same stage with every input at its mean."""
        return self._means or self


class Model(ABC):
    """Subclass this, as a frozen dataclass, to use a model of your own with every method and goal."""

    overlay_keys: ClassVar[tuple[str, ...]] = ()
    """What an overlay must give; empty if the pavement cannot be overlaid. The first is what it is priced by."""

    has_time: ClassVar[bool] = True
    """False if the model describes one age, with no traffic: `log_capacity` is then the margin itself."""

    @property
    def modes(self) -> tuple[str, ...]:
        """The ways to fail. The pavement fails when any of them does."""
        return ("failure",)

    @abstractmethod
    def inputs(self) -> dict[str, Input]:
        """Every quantity that the model reads, by its path."""

    @abstractmethod
    def log_capacity(self, stage: Stage) -> Sequence[Array]:
        """For each mode, the natural logarithm of the ESALs that the stage can carry."""

    def warnings(self, stage: Stage) -> list[str]:
        """Reasons to doubt the model at these samples of an answer."""
        return []
