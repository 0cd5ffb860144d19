"""Traffic, as ESALs or from counts and axle loads."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, one_of
from pavopt._core.units import to_core
from pavopt.models import Input
from pavopt.uncertainty.quantities import Quantity, check_forms

AXLES = {"steer": 1, "single": 1, "tandem": 2, "tridem": 3, "quad": 4}  # the axles in each kind of group
_MOST_GROUPS = 15  # on one truck
_LIGHTEST = 5600  # lbf


@dataclass(frozen=True)
class Axle:
    """One row of an axle table.

    Args:
        axle: "steer", which has two wheels; or "single", "tandem", "tridem" or "quad", whose axles have four.
        load: On the whole group, in kN or lbf.
        per_truck: How many such groups the average truck has.
    """

    axle: str
    load: float
    per_truck: float

    def __post_init__(self) -> None:
        check_forms(self, "An axle's ")
        one_of("traffic.axles: axle", self.axle, AXLES)
        if not (0 < self.load < math.inf and 0 <= self.per_truck < math.inf):
            raise InputError(
                f"traffic.axles: a load must be positive and per_truck 0 or more, not {self.load} and {self.per_truck}."
            )


@dataclass(frozen=True)
class Equivalency:
    """The pavement that AASHTO's load equivalency factors are taken for.

    Args:
        structural_number: Of a flexible one.
        slab_thickness: Of a rigid one, in mm or inches; by default 9 in.
        terminal_psi: The serviceability at which it has failed.
    """

    structural_number: float = 5.0
    slab_thickness: float | None = None
    terminal_psi: float = 2.5

    def __post_init__(self) -> None:
        check_forms(self, "traffic.equivalency.")
        if not (
            self.structural_number > 0
            and (self.slab_thickness is None or self.slab_thickness > 0)
            and 1 <= self.terminal_psi <= 4
        ):
            raise InputError("traffic.equivalency needs a positive size, and a terminal_psi from 1 to 4.")

    def factor(self, kips: float, axles: int, *, rigid: bool, units: str) -> float:
        """The ESALs in one pass of a group (AASHTO, 1993, appendix D)."""
        inches = 9 if self.slab_thickness is None else self.slab_thickness * to_core("length", units)

        def beta(L: float, n: int) -> float:
            if rigid:
                return 1 + 3.63 * (L + n) ** 5.2 / ((inches + 1) ** 8.46 * n**3.52)
            return 0.4 + 0.081 * (L + n) ** 3.23 / ((self.structural_number + 1) ** 5.19 * n**3.23)

        p, q, G = (
            (4.62, 3.28, (4.5 - self.terminal_psi) / 3) if rigid else (4.79, 4.33, (4.2 - self.terminal_psi) / 2.7)
        )
        return ((kips + axles) / 19) ** p / axles**q * G ** (1 / beta(18, 1) - 1 / beta(kips, axles))


@dataclass(frozen=True)
class Traffic:
    """The design lane's traffic: ESALs, or a count with the damage of its trucks.

    Args:
        first_year_esal: ESALs in the first year. Give this or `aadt`.
        growth: Compound, as a fraction a year.
        carried: ESALs before year 0.
        clock: On "restart", traffic falls back to its first year's after each action, which understates the risk.
        aadt: Vehicles a day in the first year.
        direction: The share of them in the design direction.
        trucks: The share of them that is trucks; by default 1.
        lane: The share of that direction's trucks in the design lane; by default 1.
        truck_factor: ESALs for each truck. Give this or `axles`.
        axles: The average truck's axle groups.
        equivalency: What turns `axles` into ESALs.

    Examples:
        >>> standard = Traffic(aadt=1000, direction=0.5, axles=[Axle("single", 18_000, per_truck=2)])
        >>> round(sum(standard.axle_esals(rigid=False, units="us")), 6)
        2.0
    """

    CLOCKS: ClassVar = ("calendar", "restart")

    first_year_esal: Quantity | None = None
    growth: Quantity = 0.0
    carried: Quantity = 0.0
    clock: str = "calendar"
    _: KW_ONLY
    aadt: Quantity | None = None
    direction: Quantity | None = None
    trucks: Quantity | None = None
    lane: Quantity | None = None
    truck_factor: Quantity | None = None
    axles: Sequence[Axle] = ()
    equivalency: Equivalency | None = None

    def __post_init__(self) -> None:
        check_forms(self, "traffic.")
        one_of("traffic.clock", self.clock, self.CLOCKS)
        if (self.first_year_esal is None) == (self.aadt is None):
            raise InputError("traffic needs one of first_year_esal and aadt, and not both.")
        counted = [
            key
            for key in ("direction", "trucks", "lane", "truck_factor", "axles")
            if getattr(self, key) not in (None, (), [])
        ]
        if self.aadt is None and counted:
            raise InputError(f"traffic.{counted[0]} goes with traffic.aadt, not with first_year_esal.")
        if self.aadt is not None and self.direction is None:
            raise InputError(
                "traffic.direction is missing: give 0.5 if aadt counts both directions, or 1 if it counts one."
            )
        if self.aadt is not None and (self.truck_factor is None) != bool(self.axles):
            raise InputError("traffic.aadt needs one of truck_factor and axles, and not both.")
        if self.equivalency and not self.axles:
            raise InputError("traffic.equivalency turns traffic.axles into ESALs, and there are none. Remove it.")
        if self.axles and not 0 < (groups := sum(axle.per_truck for axle in self.axles)) <= _MOST_GROUPS:
            raise InputError(
                f"traffic.axles: per_truck adds up to {groups:,.4g} axle groups on each truck, where 2 to 4 is usual. "
                "For percentages, divide by 100; for counts, divide by the number of trucks."
            )

    def heaviest_axle(self, units: str) -> float:
        """In lbf."""
        return to_core("force", units) * max(axle.load / AXLES[axle.axle] for axle in self.axles if axle.per_truck)

    def axle_esals(self, *, rigid: bool, units: str) -> list[float]:
        """What each row of `axles` adds to the truck factor."""
        if self.axles and self.heaviest_axle(units) < _LIGHTEST:
            raise InputError(
                "traffic.axles: even the heaviest axle is as light as a truck's single wheel. "
                "Give the load of each whole group, with its unit, and not a wheel's."
            )
        basis, kips = self.equivalency or Equivalency(), to_core("force", units) / 1000
        return [
            one.per_truck * basis.factor(kips * one.load, AXLES[one.axle], rigid=rigid, units=units)
            for one in self.axles
        ]

    def wheels(self, truck_factor: float, units: str) -> tuple[tuple[float, bool, float], ...]:
        """For each row of `axles`: a wheel's force in lbf, whether it is dual, and the axles for each ESAL.

        As in IRC:37, a group is so many single axles that share its load and do not interact.
        """
        kinds = [(axle, AXLES[axle.axle], axle.axle != "steer") for axle in self.axles]
        return tuple(
            (
                to_core("force", units) * axle.load / count / (4 if dual else 2),
                dual,
                axle.per_truck * count / truck_factor,
            )
            for axle, count, dual in kinds
        )

    def inputs(self, truck_factor: float) -> dict[str, Input]:
        """`truck_factor` is that of `axles`, if there are any."""
        if self.first_year_esal is not None:
            inputs = {"first_year_esal": Input(self.first_year_esal)}
        else:
            shares = {key: getattr(self, key) for key in ("trucks", "direction", "lane")}
            inputs = {"aadt": Input(self.aadt or 0)} | {
                key: Input(1.0 if x is None else x, high=1) for key, x in shares.items()
            }
            inputs["truck_factor"] = Input(truck_factor if self.truck_factor is None else self.truck_factor)
        inputs |= {"growth": Input(self.growth, low=-0.99), "carried": Input(self.carried, low=0)}
        return {f"traffic.{key}": spec for key, spec in inputs.items()}

    def derived(self, values: Mapping[str, Array]) -> dict[str, Array]:
        """The first year's ESALs, from samples of a count."""
        if self.aadt is None:
            return {}
        keys = ("aadt", "trucks", "direction", "lane", "truck_factor")
        return {"traffic.first_year_esal": np.asarray(365 * math.prod(values[f"traffic.{key}"] for key in keys))}
