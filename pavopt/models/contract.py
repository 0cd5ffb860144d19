"""What a pavement model is. Periods, traffic, costs and warranties are the life cycle's."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt.uncertainty import Distribution
from pavopt.uncertainty.prices import Price, take_prices
from pavopt.uncertainty.quantities import Quantity, check_not_scipy, mean_range, settled

if TYPE_CHECKING:
    from pavopt.models.flat import FlatRoad, Numbering

POSITIVE = 1e-300


@dataclass(frozen=True)
class Input:
    """One quantity that a model reads, in the life cycle's units.

    Args:
        value: A number, a distribution, or a choice.
        dimension: "length", "stress", "force", "reaction" or None. It says how the value is converted for the model.
        low: A sample below this is non-physical, and is left out.
        high: The same, above.
        unit_cost: Times the mean, this is its construction cost. It may be random, and equal distributions are then
            one draw.
        unit_carbon: Times the mean, this is the carbon of building it, in any unit.
    """

    value: Quantity
    dimension: str | None = None
    _: KW_ONLY
    low: float = POSITIVE
    high: float = math.inf
    unit_cost: Price = 0.0
    unit_carbon: float = 0.0

    def __post_init__(self) -> None:
        take_prices(self, "pavement.", "unit_cost")

    def check(self, path: str) -> float:
        """Refuse a value out of range, and return the largest share of its samples that can be."""
        check_not_scipy(self.value, path)
        for key in ("unit_cost", "unit_carbon"):
            if not 0 <= getattr(self, key) < math.inf:
                raise InputError(f"{path}: its {key} = {getattr(self, key)} must be 0 or more.")
        for mean in (ends := dict.fromkeys(mean_range(self.value))):
            if not (self.low <= mean <= self.high and math.isfinite(mean)):
                least = {POSITIVE: "positive", -math.inf: "finite"}.get(self.low, f"at least {self.low:g}")
                most = f" and at most {self.high:g}" if self.high < math.inf else ""
                raise InputError(f"{path} = {mean:g} must be {least}{most}.")
        values = [settled(self.value, mean) for mean in ends]
        return max(one.share_outside(self.low, self.high) if isinstance(one, Distribution) else 0.0 for one in values)


@dataclass(frozen=True)
class Stage:
    """The road during one period, in inches, psi and pounds. All its arrays broadcast together.

    Args:
        values: Each input's samples by path, which `stage[path]` gives too.
        overlays: The values of those laid so far, oldest first, by key.
        units: The life cycle's system, for messages.
        wheels: Of an axle table: each one's force, whether it is dual, and its passes for each ESAL.
        rough: Plans are only being ranked, so an error of a few tenths of a percent may buy speed.
        idle: The road is overlaid before any traffic runs on it.
        fitted: Where a fit stands in for the solver, its values of `Model.to_fit`.
    """

    values: Mapping[str, Array]
    overlays: Sequence[Mapping[str, Array]] = ()
    units: str = "us"
    _esals: Callable[[int], Array] | None = field(default=None, repr=False)
    _means: "Stage | None" = field(default=None, repr=False)
    _: KW_ONLY
    wheels: Sequence[tuple[float, bool, float]] = ()
    rough: bool = False
    idle: bool = False
    fitted: Sequence[Array] = ()

    def __getitem__(self, path: str) -> Array:
        return self.values[path]

    def esals(self, period: int) -> Array:
        """The ESALs of an earlier period. Period 0, before any overlay, includes those carried before year 0."""
        if self._esals is None or not 0 <= period < len(self.overlays):
            raise IndexError(f"Period {period} is not before this one.")
        return self._esals(period)

    def log_calibration(self, mode: str) -> Array:
        """ln of the true life over the predicted one. The life cycle adds it to `log_capacity`."""
        if (path := f"pavement.calibration.{mode}") + ".factor" not in self.values:
            return np.zeros(())
        return np.log(self[f"{path}.factor"]) + math.log(10) * self[f"{path}.error"]

    @property
    def means(self) -> "Stage":
        """The same stage with every input at its mean."""
        return self._means or self


@dataclass(frozen=True)
class PlanHistory:
    """What a batch of plans has been through, up to some moments in their lives.

    An axis of length 1 stands for all the plans, or all the samples.
    """

    stages: Sequence[Stage]  # the road in each period
    wear: Sequence[Array]  # what `Model.wear` gave for each period: (rows, plans, samples)
    period_esals: Array  # (plans, periods, samples): the traffic of each whole period
    period: Array  # (plans, moments): the period that each moment lies in
    esals: Array  # (plans, moments, samples): the traffic from that period's start to the moment


class Model(ABC):
    """Subclass this, as a frozen dataclass, to use a model of your own with every method and goal."""

    overlay_keys: ClassVar[tuple[str, ...]] = ()
    """What an overlay must give; empty if the pavement cannot be overlaid. The first is what it is priced by."""

    overlay_options: ClassVar[tuple[str, ...]] = ()
    """What else an overlay may give."""

    has_time: ClassVar[bool] = True
    """False if the model describes one age, with no traffic: `log_capacity` is then the margin itself."""

    is_rigid: ClassVar[bool] = False
    """True for concrete, whose axles have load equivalency factors of their own."""

    is_asphalt: ClassVar[bool] = False
    """True if its surface is asphalt, so that a report can say how such surfaces lasted in the field."""

    has_own_error: ClassVar[bool] = False
    """True if the model was fitted, and the scatter of that fit is among its inputs."""

    has_memory: ClassVar[bool] = False
    """True if damage outlasts overlays and maintenance. The life cycle then asks for `margins`, not capacities."""

    assumptions: ClassVar[tuple[str, ...]] = ()
    """Sentences for the report: what failure means, and what the model leaves out."""

    @property
    def modes(self) -> tuple[str, ...]:
        """The ways to fail, in `log_capacity`'s order. Any one fails the pavement, and each may have its own remedy."""
        return ("failure",)

    @abstractmethod
    def inputs(self) -> dict[str, Input]:
        """Every quantity that the model reads, by its path."""

    @abstractmethod
    def log_capacity(self, stage: Stage) -> Sequence[Array]:
        """For each mode, the natural logarithm of the ESALs that the stage can carry."""

    def wear(self, stage: Stage) -> Sequence[Array]:
        """The costly part of a period, which plans that share the period also share.

        With memory it may be anything that `margins` needs, but must not depend on when the period starts.
        """
        return self.log_capacity(stage)

    def margins(self, history: PlanHistory) -> Array:
        """With memory: each mode's margin (modes, plans, moments, samples). The mode has failed at 0 or less."""
        raise NotImplementedError(f"{type(self).__name__} has memory, so it must define margins.")

    def damage(self, history: PlanHistory) -> dict[tuple[str, str], Array]:
        """With memory: the Miner's sums (plans, moments, samples) by mode and course, NaN while there is none."""
        return {}

    def miner_sums(self, means: Stage) -> list[tuple[str, str]]:
        """If `wear` is Miner's sums, laid out as `_kernels/miner.h` takes them: each one's mode and course."""
        return []

    @property
    def is_worth_fitting(self) -> bool:
        """Whether `to_fit` is costly, and smooth enough in the inputs for a fit to stand in for it."""
        return False

    def to_fit(self, stage: Stage) -> list[tuple[Array, float]]:
        """What `wear` needs from the solver. Each is fitted in logarithms, with a share of its usual size added.

        That share is 0 for what is always positive. `Stage.fitted` hands the values back, never below 0.
        """
        raise NotImplementedError(f"{type(self).__name__} is worth fitting, so it must define to_fit.")

    def for_kernel(self, means: Stage, numbering: "Numbering") -> "FlatRoad | None":
        """For the built-in layered models, whose `wear` has a compiled twin. A model of your own leaves this alone."""
        return None

    def remembering(self) -> "Model | None":
        """If overlays wipe out this model's damage: the model of the same road that keeps it."""
        return None

    def wheel_damage(self, history: PlanHistory) -> dict[str, Array]:
        """If the model solves the axles itself: by mode, what each of `Stage.wheels` does to a plan at the means."""
        return {}

    def asphalt_on_top(self) -> list[str]:
        """The paths of the thicknesses that milling can take off the road as built."""
        return []

    def check_use(self, on_cracked: Sequence[bool], wheels: Sequence[tuple[float, bool, float]]) -> None:
        """Refuse overlays or axles that the model lacks something for."""
        return

    def lives(self, means: Stage) -> dict[str, float]:
        """By mode: the calibrated ESALs that an undamaged structure can carry."""
        with np.errstate(over="ignore"):
            pairs = zip(self.modes, self.log_capacity(means), strict=True)
            return {mode: np.exp(life + means.log_calibration(mode)).item() for mode, life in pairs}

    def facts(self) -> dict[str, Any]:
        """What a report should say of the model beside its inputs, by path."""
        return {}

    def warnings(self, stage: Stage) -> list[str]:
        """Reasons to doubt the model at these samples of an answer."""
        return []
