"""The parts of a life cycle. Their fields are the keys of a study's tables."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar, Literal

from pavopt._core.errors import InputError, one_of
from pavopt.models import Choice, Input
from pavopt.uncertainty import normal
from pavopt.uncertainty.quantities import Quantity


def check_cost(path: str, cost: float) -> None:
    if not 0 <= cost < math.inf:
        raise InputError(f"{path} = {cost} must be 0 or more.")


@dataclass(frozen=True)
class Overlay:
    """One overlay, with what its model needs. `unit_cost` is per unit of thickness or of structural number.

    For the incremental model, `mill` first takes that depth off the asphalt, at `mill_cost` per unit, and
    `on` says whether the asphalt below is "sound" or "cracked".

    The last overlay is credited at the horizon with the unused share of its `service_life`. `user_cost`
    is what the works cost road users at the first year's traffic.
    """

    year: float | Choice
    thickness: Quantity | None = None
    structural_number: Quantity | None = None
    modulus: Quantity | None = None
    poisson: Quantity | None = None
    unit_cost: float = 0.0
    fixed_cost: float = 0.0
    _: KW_ONLY
    mill: Quantity | Literal["all"] | None = None
    mill_cost: float | None = None
    on: str | None = None
    air_voids: Quantity | None = None
    binder_volume: Quantity | None = None
    service_life: float | None = None
    user_cost: float | None = None

    def __post_init__(self) -> None:
        for key in ("unit_cost", "fixed_cost", "mill_cost", "user_cost"):
            check_cost(f"overlay.{key}", getattr(self, key) or 0)
        if self.service_life is not None and not 0 < self.service_life < math.inf:
            raise InputError(f"overlay.service_life = {self.service_life} must be positive.")
        if isinstance(self.mill, str):
            one_of("overlay.mill", self.mill, ["all"])
        one_of("overlay.on", self.on or "sound", ("sound", "cracked"))
        if (self.air_voids is None) != (self.binder_volume is None):
            raise InputError("overlay needs both air_voids and binder_volume, or neither.")


@dataclass(frozen=True)
class Maintenance:
    """Preventive maintenance in the given `years`, or `every` so many years from year 0, at `cost` each time."""

    years: Sequence[float | Choice] = ()
    every: float | Choice | None = None
    cost: float = 0.0

    def __post_init__(self) -> None:
        if self.years and self.every is not None:
            raise InputError("maintenance needs one of years and every, and not both.")
        check_cost("maintenance.cost", self.cost)


@dataclass(frozen=True)
class Costs:
    """Every cost is multiplied by `quantity`, such as lane-miles. `failure` is the cost of one warranty claim."""

    quantity: float = 1.0
    discount_rate: float = 0.0
    failure: float = 0.0
    currency: str = ""

    def __post_init__(self) -> None:
        if not 0 < self.quantity < math.inf:
            raise InputError(f"costs.quantity = {self.quantity} must be positive.")
        if not -0.5 < self.discount_rate < 1:
            raise InputError(f"costs.discount_rate = {self.discount_rate} must be a yearly fraction, such as 0.05.")
        check_cost("costs.failure", self.failure)


@dataclass(frozen=True)
class Warranty:
    """Cover for the first failure ("short-term") or for all ("long-term", or "maintenance" of an existing road).

    It `ends` at "time" (after `years`, by default the life cycle's), at "traffic" (after `esals`), or at
    whichever is "first". The quantity fails as `sections` equal parts, independently of each other.
    """

    KINDS: ClassVar = ("short-term", "long-term", "maintenance")

    kind: str
    years: int | None = None
    esals: float | None = None
    ends: str | None = None
    sections: int = 1

    def __post_init__(self) -> None:
        one_of("warranty.kind", self.kind, self.KINDS)
        if self.ends is not None:
            one_of("warranty.ends", self.ends, ("time", "traffic", "first"))
            if (self.ends == "time") != (self.esals is None):
                raise InputError(
                    f'warranty.ends = "{self.ends}" {"takes no" if self.esals else "needs"} warranty.esals.'
                )
        if self.ends == "traffic" and self.years is not None:
            raise InputError('warranty.ends = "traffic" takes no warranty.years. For both limits, use "first".')
        if self.esals is not None and not 0 < self.esals < math.inf:
            raise InputError(f"warranty.esals = {self.esals} must be positive.")
        if self.sections not in range(1, 10_001):
            raise InputError(f"warranty.sections = {self.sections} must be a whole number from 1 to 10,000.")


@dataclass(frozen=True)
class Calibration:
    """True life = predicted life · factor · 10^(error_std·Z), with an independent standard normal Z for each mode."""

    factor: float = 1.0
    error_std: float = 0.0

    def __post_init__(self) -> None:
        if not (0 < self.factor < math.inf and 0 <= self.error_std < math.inf):
            raise InputError(
                f"pavement.calibration needs a positive factor and an error_std of 0 or more, not {self.factor} "
                f"and {self.error_std}."
            )

    def inputs(self, mode: str) -> dict[str, Input]:
        error = normal(0, self.error_std) if self.error_std else 0.0
        return {
            f"pavement.calibration.{mode}.factor": Input(self.factor),
            f"pavement.calibration.{mode}.error": Input(error, low=-math.inf),
        }
