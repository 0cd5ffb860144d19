"""The parts of a life cycle. Their fields are the keys of a study's tables."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from numbers import Real
from typing import Any, ClassVar, Literal

from pavopt._core.document import leaves
from pavopt._core.errors import InputError, brief, one_of
from pavopt._core.limits import MOST_YEARS
from pavopt.condition.treatments import Action, ByBefore, by_rating
from pavopt.models import Choice, Input, SurfaceLife
from pavopt.uncertainty import normal
from pavopt.uncertainty.prices import Price, as_number, take_prices
from pavopt.uncertainty.quantities import Quantity, check_forms

ByRating = Mapping[str, float | Mapping[str, Sequence[float]]]  # a number, or {"before": [...], "value": [...]}


def check_cost(path: str, cost: float) -> None:
    if not 0 <= cost < math.inf:
        raise InputError(f"{path} = {cost} must be 0 or more.")


def _kind_named(table: str, kind: str | None, key: str, effects: object) -> str | None:
    """A kind may also be named in place of its `effects`."""
    if not isinstance(effects, str):
        return kind
    if kind not in (None, effects):
        raise InputError(f"{table}.kind = {brief(kind)} and {table}.{key} = {brief(effects)} name two kinds. Give one.")
    return effects


def _pace(given: Any) -> Mapping[str, ByBefore] | float:
    if given is None or isinstance(given, Mapping):
        return by_rating(given, "overlay.pace", least=0.01) or 1.0
    if not (isinstance(given, Real) and 0 < float(given) < math.inf):
        raise InputError(f"overlay.pace = {given} must be positive.")
    return float(given)


@dataclass(frozen=True)
class Overlay:
    """One overlay, with what its model needs. Lengths are in mm or inches, and moduli in MPa or psi.

    Each price is for one unit of `Costs.quantity`, and may be random.

    Args:
        year: When it is laid, in years from the start. A `Treatment`'s has none.
        thickness: Of the new asphalt, for a layered model.
        structural_number: What it adds, for `AashtoFlexible`.
        modulus: The new asphalt's, at the reference temperature.
        poisson: Its Poisson's ratio.
        unit_cost: Of one mm or inch, or of one unit of structural number.
        fixed_cost: Of the works, whatever their size.
        mill: The depth of asphalt that is taken off first, or "all". This and the next four are for `Incremental`.
        mill_cost: Of milling one mm or inch.
        on: Whether the older asphalt is "sound" or "cracked" by then.
        air_voids: Of the new mix, in %.
        binder_volume: Its effective binder, in % by volume.
        service_life: In years. The last overlay is credited at the horizon with the unused share of this.
        user_cost: What the works cost road users, at the first year's traffic.
        life: With a `Condition`: the new surface's life, or the name of one of that law's kinds.
        on_failed: What multiplies that life where the old surface has failed. By default the law's, or 1.
        resets: With `Ratings`: those that it sets anew. By default all start as new. Each is a number, or a table by
            that rating just before the works, such as `{"before": [30, 70], "value": [75, 96]}`.
        pace: What multiplies the pace of those ratings afterwards: one number, or by rating as `resets` is.
        kind: Of works that the law was fitted to. A typed `resets` beside it changes only the start.
        unit_carbon: Of the unit that `unit_cost` is for, in any unit of carbon.

    Examples:
        >>> Overlay(Choice(4, 12, step=1), thickness=Choice(40, 120), modulus=3500, poisson=0.35, mill=25).year.last
        12.0
    """

    year: float | Choice = math.nan
    thickness: Quantity | None = None
    structural_number: Quantity | None = None
    modulus: Quantity | None = None
    poisson: Quantity | None = None
    unit_cost: Price = 0.0
    fixed_cost: Price = 0.0
    _: KW_ONLY
    mill: Quantity | Literal["all"] | None = None
    mill_cost: Price | None = None
    on: str | None = None
    air_voids: Quantity | None = None
    binder_volume: Quantity | None = None
    service_life: float | None = None
    user_cost: Price | None = None
    life: SurfaceLife | str | None = None
    on_failed: float | None = None
    resets: ByRating | str | None = None
    pace: ByRating | float | None = None
    kind: str | None = None
    unit_carbon: float | None = None

    def __post_init__(self) -> None:
        take_prices(self, "overlay.", "unit_cost", "fixed_cost", "mill_cost", "user_cost")
        check_forms(self, "overlay.")
        for key in ("unit_cost", "fixed_cost", "mill_cost", "user_cost", "unit_carbon"):
            check_cost(f"overlay.{key}", getattr(self, key) or 0)
        for key in ("service_life", "on_failed"):
            if (value := getattr(self, key)) is not None and not 0 < value < math.inf:
                raise InputError(f"overlay.{key} = {value} must be positive.")
        if isinstance(self.mill, str):
            one_of("overlay.mill", self.mill, ["all"])
        one_of("overlay.on", self.on or "sound", ("sound", "cracked"))
        if (self.air_voids is None) != (self.binder_volume is None):
            raise InputError("overlay needs both air_voids and binder_volume, or neither.")
        self._treatment  # noqa: B018  (a bad table is refused at once)

    @functools.cached_property
    def _treatment(self) -> Action:
        """What it does to a surface."""
        return Action(
            is_overlay=True,
            kind=_kind_named("overlay", self.kind, "resets", self.resets),
            resets=by_rating(self.resets, "overlay.resets"),
            pace=_pace(self.pace),
            life=self.life,
            on_failed=self.on_failed,
        )

    def price(self, size: Any, milled: Any) -> Any:
        """For one unit of road."""
        return self.fixed_cost + self.unit_cost * size + (self.mill_cost or 0) * milled


@dataclass(frozen=True)
class Maintenance:
    """Preventive maintenance. It renews the road in the papers' models, and changes no damage in `Incremental`.

    Args:
        years: When it is done, in years from the start.
        every: In place of `years`: the years between actions.
        cost: Of each action, for one unit of the quantity. It may be random.
        extends: With a `Condition`: what multiplies the life that a surface has left at its first seal.
        gains: With `Ratings`: the years that each goes back along its curve. Each is a number, or a table by that
            rating just before the works, as in `Overlay.resets`.
        repeat: Each later seal on one surface gains this share of the last. By default 1.
        kind: Of works that the law was fitted to. A rating in `gains` takes that in place of the kind's effect.
    """

    years: Sequence[float | Choice] = ()
    every: float | Choice | None = None
    cost: Price = 0.0
    extends: float = 1.0
    gains: ByRating | str | None = None
    _: KW_ONLY
    repeat: float | None = None
    kind: str | None = None
    _each: Sequence["Maintenance"] = field(default=(), repr=False)  # where a menu gives each of `years` its own

    def __post_init__(self) -> None:
        take_prices(self, "maintenance.", "cost")
        check_forms(self, "maintenance.")
        if not 1 <= self.extends < math.inf:
            raise InputError(f"maintenance.extends = {self.extends} must be 1 or more.")
        if self.years and self.every is not None:
            raise InputError("maintenance needs one of years and every, and not both.")
        check_cost("maintenance.cost", self.cost)
        if not 0 <= self._treatment.repeat <= 1:
            raise InputError(f"maintenance.repeat = {self.repeat} must be a share from 0 to 1.")

    @property
    def _seals(self) -> Sequence["Maintenance"]:
        """One for all the actions, or one for each."""
        return self._each or [self]

    def _without(self, index: int) -> "Maintenance":
        years, each = ([*every[:index], *every[index + 1 :]] for every in (self.years, self._each))
        return replace(self, years=years, _each=each)

    @functools.cached_property
    def _treatment(self) -> Action:
        """What each action does to a surface."""
        return Action(
            is_overlay=False,
            kind=_kind_named("maintenance", self.kind, "gains", self.gains),
            gains=by_rating(self.gains, "maintenance.gains", least=0),
            repeat=1.0 if self.repeat is None else self.repeat,
            extends=self.extends,
        )


@dataclass(frozen=True)
class Costs:
    """What turns prices into a present value.

    Args:
        quantity: How much road there is, such as lane-miles. Every price is for one unit of it.
        discount_rate: Real, as a fraction a year. It may be random, and then keeps one value for all the years.
        failure: A warranty's remedy, for one unit of the quantity; or a table of them by mode. Each may be random.
        currency: A label for reports.
    """

    quantity: float = 1.0
    discount_rate: Price = 0.0
    failure: Price | Mapping[str, Price] = 0.0
    currency: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "discount_rate", as_number(self.discount_rate, "costs.discount_rate", least=-0.1))
        take_prices(self, "costs.", "failure")
        check_forms(self, "costs.")
        if not 0 < self.quantity < math.inf:
            raise InputError(f"costs.quantity = {self.quantity} must be positive.")
        if not -0.5 < self.discount_rate < 1:
            raise InputError(f"costs.discount_rate = {self.discount_rate} must be a yearly fraction, such as 0.05.")
        for path, remedy in leaves(
            dict(self.failure) if isinstance(self.failure, Mapping) else self.failure, "costs.failure"
        ):
            check_cost(path, remedy)


@dataclass(frozen=True)
class Warranty:
    """What a contractor pays for if the road fails.

    Args:
        kind: "short-term" covers the first failure. "long-term" covers all, and "maintenance" does so on an existing
            road.
        years: The years covered; by default the life cycle's.
        esals: The traffic covered, in ESALs.
        ends: At "time", at "traffic", or at whichever comes "first".
        sections: How many equal parts of the quantity are judged, and paid for, apart. They share their traffic.
        correlation: Between two sections' normal scores, for every other input and for each rating.
        repair: "minimal" leaves a section as worn as it was, and "renew" makes it new.
        cap: The most cash that is paid in all.
        bond: A sum of cash. The result gives the chance that the claims exceed it.
        inflation: Of the remedies' prices, as a fraction a year. Present values are real, and leave it out.
        clauses: By mode, a table with any of `years`, its own term, and `renews`, the other modes that its remedy
            mends. By default a remedy mends every mode whose remedy costs no more.

    Examples:
        >>> from pavopt.lifecycle import LifeCycle, Traffic, assess
        >>> from pavopt.models import AashtoFlexible
        >>> from pavopt.uncertainty import lognormal
        >>> road, cover = AashtoFlexible(lognormal(7000, cv=0.15), 2.0, 3.0), Warranty("short-term")
        >>> found = assess(LifeCycle(road, 7, Traffic(100_000), costs=Costs(failure=1000), warranty=cover))
        >>> round(found.cost["risk"]) == round(1000 * (1 - found.reliability["minimum"]))
        True
    """

    KINDS: ClassVar = ("short-term", "long-term", "maintenance")
    REPAIRS: ClassVar = ("minimal", "renew")

    kind: str
    years: int | None = None
    esals: float | None = None
    ends: str | None = None
    sections: int = 1
    _: KW_ONLY
    correlation: float = 0.6
    repair: str = "minimal"
    cap: float | None = None
    bond: float | None = None
    inflation: float = 0.0
    clauses: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_forms(self, "warranty.")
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
        one_of("warranty.repair", self.repair, self.REPAIRS)
        if not 0 <= self.correlation <= 1:
            raise InputError(f"warranty.correlation = {self.correlation} must be from 0 to 1.")
        if not -0.5 < self.inflation < 1:
            raise InputError(f"warranty.inflation = {self.inflation} must be a yearly fraction, such as 0.03.")
        for key in ("cap", "bond"):
            check_cost(f"warranty.{key}", getattr(self, key) or 0)
        for mode, clause in self.clauses.items():
            for key in clause:
                one_of(f"warranty.clauses.{mode}: the key", key, ("years", "renews"))
            if isinstance(clause.get("renews"), str):
                raise InputError(f"warranty.clauses.{mode}.renews must be a list of modes.")
            if "years" in clause and self.ends == "traffic":
                raise InputError(f'warranty.ends = "traffic" takes no warranty.clauses.{mode}.years. Use "first".')

    @property
    def renews(self) -> bool:
        return self.repair == "renew" and self.kind != "short-term"


@dataclass(frozen=True)
class Inspection:
    """How a road is inspected, under triggers or a warranty.

    A warranty's clause is also inspected at the end of its term, and before any works.

    Args:
        every: The whole years between inspections. Triggers may choose it.
        error: By rating: the standard deviation of one reading, in that rating's unit. It is new at each inspection.
            By default a fitted law has its own raters' error, and a typed one has none.
        cost: For triggers: of one inspection of one unit of the quantity. It may be random.
        delay: For triggers: the whole years from an inspection until the works that it orders.
    """

    every: int | Choice = 1
    error: Mapping[str, float] = field(default_factory=dict)
    _: KW_ONLY
    cost: Price = 0.0
    delay: int = 0

    def __post_init__(self) -> None:
        take_prices(self, "inspection.", "cost")
        check_forms(self, "inspection.")
        every = self.every
        for years in (every.min, every.max, every.step or 1) if isinstance(every, Choice) else (every,):
            if years not in range(1, MOST_YEARS + 1):
                raise InputError(f"inspection.every has {years}, and takes whole numbers of years, from 1.")
        if self.delay not in range(MOST_YEARS + 1):
            raise InputError(f"inspection.delay = {self.delay} must be a whole number of years, from 0.")
        check_cost("inspection.cost", self.cost)
        for name, error in self.error.items():
            check_cost(f"inspection.error.{name}", error)


@dataclass(frozen=True)
class Calibration:
    """The model's own error: true life = predicted life · factor · 10^(error_std·Z), with a standard normal Z.

    Args:
        factor: The true life over the predicted one, at its median.
        error_std: The standard deviation of log₁₀ of that ratio. Each mode has a Z of its own.
    """

    factor: float = 1.0
    error_std: float = 0.0

    def __post_init__(self) -> None:
        check_forms(self, "pavement.calibration.")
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
