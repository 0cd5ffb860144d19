"""The treatments that a road may have, and how they are to be chosen."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, field, replace
from numbers import Integral
from typing import TYPE_CHECKING, ClassVar

from pavopt._core.errors import InputError, NothingToWarrantError, brief, one_of, suggest
from pavopt._core.limits import MOST_SCHEDULED, MOST_TREATMENTS, MOST_YEARS
from pavopt.lifecycle._parts import Maintenance, Overlay, check_cost
from pavopt.lifecycle._strategy.when import requirement_of
from pavopt.uncertainty.quantities import Choice, check_forms, choice_of, mean_range

if TYPE_CHECKING:
    from pavopt.lifecycle._life import LifeCycle

EVERY = "inspection.every"
WORKS = "strategy.works"  # the paths of a schedule's variables begin with this


@dataclass(frozen=True)
class Treatment:
    """One entry of a strategy's menu.

    Args:
        name: As the result calls it.
        overlay: What is laid, with no year and nothing to choose. Give this or `maintenance`.
        maintenance: Or a seal, with no years.
        trigger: By rating: it is due when any of them reads this value or worse. A value may be a `Choice`.
        when: A formula that must hold too, such as "pci >= 62 and age > 5". It has the ratings, the surface's `age`
            and the `year`. A trigger sees the readings. A schedule sees the medians, and the `reliability`.
        min_age: The surface's least age in the work's year.
        carbon: For one unit of the quantity, in any unit. It adds to any from `overlay.unit_carbon`.
    """

    name: str
    overlay: Overlay | None = None
    maintenance: Maintenance | None = None
    _: KW_ONLY
    trigger: Mapping[str, float | Choice] = field(default_factory=dict)
    when: str | None = None
    min_age: float = 0.0
    carbon: float = 0.0

    def __post_init__(self) -> None:
        path = self._path
        check_forms(self, f"{path}.")
        if not isinstance(self._works, Maintenance if self.overlay is None else Overlay) or (
            self.overlay and self.maintenance
        ):
            raise InputError(f"{path} needs one of overlay and maintenance.")
        is_timed = self.maintenance and (self.maintenance.years or self.maintenance.every is not None)
        if is_timed or (self.overlay and not math.isnan(mean_range(self.overlay.year)[0])):
            raise InputError(f"{path} has years of its own, but those are for the strategy to choose. Remove them.")
        for key, value in vars(self._works).items():
            if choice_of(value):
                raise InputError(f"{path}.overlay.{key} is a range. Give each size a treatment of its own.")
        check_cost(f"{path}.min_age", self.min_age)
        check_cost(f"{path}.carbon", self.carbon)

    @property
    def _works(self) -> Overlay | Maintenance:
        return self.overlay or self.maintenance  # type: ignore[return-value]

    @property
    def _path(self) -> str:
        return f"treatments.{self.name}"

    def _trigger_path(self, rating: str) -> str:
        return f"{self._path}.trigger.{rating}"


def with_works(life: "LifeCycle", numbers: tuple[int, ...]) -> "LifeCycle":
    """The plain life cycle that has those treatments in place of its strategy. Their years are left open."""
    assert life.strategy
    treatments = [life.strategy.treatments[number] for number in numbers]
    any_year = Choice(0, life.years)

    def plain() -> "LifeCycle":
        overlays = [replace(treatment.overlay, year=any_year) for treatment in treatments if treatment.overlay]
        seals = [treatment.maintenance for treatment in treatments if treatment.maintenance]
        return replace(
            life,
            strategy=None,
            overlays=overlays,
            maintenance=Maintenance([any_year] * len(seals), _each=seals),
            min_gap=0,
            inspection=life.inspection if life.warranty else None,
        )

    return life._cache.made(("works", numbers), plain)


@contextmanager
def _blamed_on(treatment: Treatment) -> Iterator[None]:
    try:
        yield
    except NothingToWarrantError:
        pass  # another treatment may come before it
    except InputError as error:
        raise InputError(f"{treatment._path}: {error}") from None


@dataclass(frozen=True)
class Strategy:
    """How a road's works are chosen from a menu.

    Args:
        kind: A "schedule" fixes the treatments and their years beforehand, and suits any model that takes overlays.
            "triggers" act on what inspections find, and need `Ratings` alone.
        treatments: The menu. Where several triggers are due at once, the last treatment is ordered.
        min_gap: The least whole years between two works.
        most: A schedule's works, up to 8. Triggers are set against the best schedule of so many.

    Examples:
        >>> from pavopt.lifecycle import LifeCycle, assess
        >>> from pavopt.models import Ratings
        >>> pci = {"now": 80, "limit": 50, "curve": {"age": [0, 50], "rating": [100, 0]}, "log_std": 0.15}
        >>> menu = [Treatment("Overlay", Overlay(fixed_cost=100), trigger={"pci": 60})]
        >>> assess(LifeCycle(Ratings({"pci": pci}), 30, strategy=Strategy("triggers", menu))).reliability["minimum"]
        1.0
    """

    KINDS: ClassVar = ("schedule", "triggers")

    kind: str
    treatments: Sequence[Treatment]
    _: KW_ONLY
    min_gap: int = 1
    most: int = 4

    def __post_init__(self) -> None:
        one_of("strategy.kind", self.kind, self.KINDS)
        if not 0 < len(self.treatments) <= MOST_TREATMENTS:
            raise InputError(f"A strategy needs 1 to {MOST_TREATMENTS} treatments, and has {len(self.treatments)}.")
        names = [treatment.name for treatment in self.treatments]
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f"Two treatments are named {brief(twice[0])}. Give each its own name.")
        if not (isinstance(self.min_gap, Integral) and 1 <= self.min_gap <= MOST_YEARS):
            raise InputError(f"strategy.min_gap = {self.min_gap} must be a whole number of years, from 1.")
        if not (isinstance(self.most, Integral) and 1 <= self.most <= MOST_SCHEDULED):
            raise InputError(f"strategy.most = {self.most} must be a whole number from 1 to {MOST_SCHEDULED}.")

    @property
    def has_rules(self) -> bool:
        """Whether any treatment has a `when` or a `min_age`."""
        return any(treatment.when or treatment.min_age for treatment in self.treatments)

    def _choices(self, life: "LifeCycle") -> dict[str, Choice]:
        """By path. A schedule's are its works' years, and then their treatments, counted from 1 with 0 for none."""
        if self.kind == "schedule":
            ranges = {"year": Choice(0, life.years - 1, 1), "treatment": Choice(0, len(self.treatments), 1)}
            return {f"{WORKS}.{work + 1}.{key}": ranges[key] for key in ranges for work in range(self.most)}
        choices = {
            treatment._trigger_path(rating): value
            for treatment in self.treatments
            for rating, value in treatment.trigger.items()
            if isinstance(value, Choice)
        }
        if life.inspection and isinstance(every := life.inspection.every, Choice):
            choices[EVERY] = Choice(every.min, every.max, every.step or 1)
        return choices

    def _check_use(self, life: "LifeCycle") -> None:
        if life.overlays or life.is_maintained:
            raise InputError("A strategy chooses all the works. Remove the years of overlay and maintenance.")
        if self.kind == "triggers":
            self._check_triggers(life)

    def _check_menu(self, life: "LifeCycle") -> None:
        """Once all else is in order, so that any fault is a treatment's."""
        for number, treatment in enumerate(self.treatments):
            with _blamed_on(treatment):
                with_works(life, (number,))
            requirement_of(treatment, life)

    def _check_triggers(self, life: "LifeCycle") -> None:
        if life.structure:
            raise InputError('Triggers act on ratings, and cannot inspect a structure. Use strategy.kind = "schedule".')
        if life.warranty:
            raise InputError(
                'A warranty is priced on planned works, and not on triggers. Use strategy.kind = "schedule".'
            )
        ratings = {rating.name: rating for rating in life.surface.on_menu([])} if life.surface else {}
        if not ratings:
            raise InputError('Triggers need condition.ratings, and this law has none. Use strategy.kind = "schedule".')
        for treatment in self.treatments:
            if not treatment.trigger:
                example = f"{{ {next(iter(ratings))} = {{ min = …, max = … }} }}"
                raise InputError(f"{treatment._path}.trigger is missing. Give a value or a range, as {example}.")
            for name, value in treatment.trigger.items():
                if name not in ratings:
                    raise InputError(f"{treatment._trigger_path(name)} is not a rating. {suggest(name, ratings)}")
                for end in mean_range(value):
                    ratings[name].check_on_scale(treatment._trigger_path(name), end)
