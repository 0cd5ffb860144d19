"""A road over its design life, with everything that is uncertain or still to be chosen."""

import dataclasses
import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from pavopt._core.cache import Cache
from pavopt._core.errors import InputError, one_of
from pavopt._core.units import to_core
from pavopt.condition.law import Law
from pavopt.lifecycle._activities import Activity
from pavopt.lifecycle._consistency import check_life
from pavopt.lifecycle._pairing import OVERLAY_INPUTS, overlay_keys
from pavopt.lifecycle._parts import Calibration, Costs, Inspection, Maintenance, Overlay, Warranty
from pavopt.lifecycle._strategy.menu import Strategy
from pavopt.lifecycle._traffic import Traffic
from pavopt.lifecycle._warranty.terms import RATED, Terms
from pavopt.models import Choice, ChosenMean, Input, Model
from pavopt.uncertainty import Distribution
from pavopt.uncertainty.quantities import Quantity, choice_of, mean_range


@dataclass(frozen=True)
class LifeCycle:
    """A road over its design life, with everything that is uncertain or still to be chosen.

    Args:
        model: The pavement: a structural model, or `Ratings` or a `Condition` alone.
        years: The analysis period, in whole years.
        traffic: Needed by every structural model that has a life in time.
        overlays: In the order that they are laid.
        min_gap: The least years between two of them.
        maintenance: Preventive actions.
        costs: The quantity, the discount rate and the cost of a claim.
        warranty: If there is one, its expected claims count in the total cost.
        correlation: By pair of random inputs' paths. A path such as "overlay.thickness" means each overlay's.
        units: Of every number given: "us" (in, psi, lbf, pci, °F) or "si" (mm, MPa, kN, MPa/m, °C).
        calibration: One for all the model's modes, or a table of them by mode.
        condition: Beside a structural model, the surface's own way to fail, which is independent of the others.
        inspection: For a warranty or for triggers. By default it is yearly and free, with the law's own error.
        strategy: A menu of treatments to choose from, in place of `overlays` and `maintenance`.
        activities: Whatever else costs money, and does nothing to the road.

    Examples:
        >>> from pavopt.models import AashtoFlexible
        >>> road = AashtoFlexible(subgrade_modulus=7000, psi_loss=2.0, structural_number=Choice(2, 6))
        >>> LifeCycle(road, 15, Traffic(110_000), [Overlay(Choice(5, 10), structural_number=0.9)]).choices
        ['pavement.structural_number', 'overlay.year']
    """

    model: Model | Law
    years: int
    traffic: Traffic | None = None
    overlays: Sequence[Overlay] = ()
    _: KW_ONLY
    min_gap: float = 1.0
    maintenance: Maintenance = Maintenance()
    costs: Costs = Costs()
    warranty: Warranty | None = None
    correlation: Mapping[tuple[str, str], float] = field(default_factory=dict)
    units: str = "us"
    calibration: Calibration | Mapping[str, Calibration] | None = None
    condition: Law | None = None
    inspection: Inspection | None = None
    strategy: Strategy | None = None
    activities: Sequence[Activity] = ()
    _replaced: Mapping[str, Quantity] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        check_life(self)

    @property
    def structure(self) -> Model | None:
        return self.model if isinstance(self.model, Model) else None

    @functools.cached_property
    def surface(self) -> Law | None:
        """The law of condition, whether it is alone or beside a structure."""
        law = self.condition if isinstance(self.model, Model) else self.model
        return law and law.in_units(self.units)

    @functools.cached_property
    def road(self) -> Model:
        """The structure, for code that serves only structures."""
        if self.structure is None:
            raise InputError("This needs a structural model in [pavement], and the study has only [condition].")
        return self.structure

    @functools.cached_property
    def has_memory(self) -> bool:
        """Whether damage outlasts the works."""
        return bool(self.structure and self.structure.has_memory)

    @property
    def has_time(self) -> bool:
        """Only a structural model can describe a single age."""
        return self.structure is None or self.structure.has_time

    @property
    def is_maintained(self) -> bool:
        return bool(self._maintenance_times)

    @functools.cached_property
    def _structural_modes(self) -> tuple[str, ...]:
        return self.structure.modes if self.structure else ()

    @property
    def modes(self) -> tuple[str, ...]:
        """The structure's, and then the surface's. Both may have rutting."""
        structural = self._structural_modes
        rated = self.surface.modes if self.surface else ()
        return *structural, *(mode + RATED if mode in structural else mode for mode in rated)

    @property
    def model_errors(self) -> dict[str, float | str]:
        """By structural mode: the standard deviation of log₁₀ of the model's own error, or "fitted"."""
        return {
            mode: "fitted" if self.road.has_own_error else self.calibrations.get(mode, Calibration()).error_std
            for mode in self._structural_modes
        }

    @functools.cached_property
    def remedies(self) -> dict[str, float]:
        """By mode, the dearest first. A mode that a table leaves out, or prices at 0, is no clause of the warranty."""
        table: Any = self.costs.failure
        if not isinstance(table, Mapping):
            return dict.fromkeys(self.modes, table)
        clauses = sorted((mode for mode in self.modes if table.get(mode)), key=lambda mode: -table[mode])
        return {mode: table[mode] for mode in clauses} if clauses else dict.fromkeys(self.modes, 0.0)

    @functools.cached_property
    def terms(self) -> Terms:
        """Of its warranty."""
        return Terms(self)

    @property
    def has_no_old_road(self) -> bool:
        """Whether a warranted job is laid in year 0 on a road of which nothing is known."""
        is_laid_at_once = bool(self.overlays) and mean_range(self.overlays[0].year)[1] == 0
        return bool(
            self.warranty and is_laid_at_once and not self.structure and self.surface and not self.surface.has_past
        )

    @property
    def dearest_claim(self) -> float:
        """For the whole quantity."""
        return self.costs.quantity * max(self.remedies.values(), default=0.0)

    @functools.cached_property
    def calibrations(self) -> dict[str, Calibration]:
        """By mode."""
        if not isinstance(self.calibration, Mapping):
            return dict.fromkeys(self._structural_modes, self.calibration) if self.calibration else {}
        for mode in self.calibration:
            one_of("pavement.calibration: the mode", mode, self._structural_modes)
        return {mode: self.calibration[mode] for mode in self._structural_modes if mode in self.calibration}

    @functools.cached_property
    def _axle_esals(self) -> list[float]:
        is_rigid = bool(self.structure and self.structure.is_rigid)
        return self.traffic.axle_esals(rigid=is_rigid, units=self.units) if self.traffic else []

    @functools.cached_property
    def _wheels(self) -> tuple[tuple[float, bool, float], ...]:
        return self.traffic.wheels(sum(self._axle_esals), self.units) if self.traffic else ()

    def _overlay_path(self, key: str, index: int) -> str:
        return f"overlay.{key}" if len(self.overlays) == 1 else f"overlay.{key}.{index + 1}"

    @property
    def _overlay_keys(self) -> tuple[str, ...]:
        return overlay_keys(self.structure, self.surface)

    @functools.cached_property
    def _overlay_paths(self) -> list[dict[str, str]]:
        """For each overlay: the paths of its quantities, by key."""
        keys = [key for key in self._overlay_keys if key in OVERLAY_INPUTS]
        return [
            {key: self._overlay_path(key, i) for key in keys if getattr(overlay, key) not in (None, "all")}
            for i, overlay in enumerate(self.overlays)
        ]

    @functools.cached_property
    def _random_paths(self) -> list[str]:
        return [path for path, spec in self.inputs.items() if isinstance(spec.value, Distribution | ChosenMean)]

    @property
    def is_fixed(self) -> bool:
        """With no random input, a structure meets the model's criteria or does not."""
        on_menu = self.possible_overlays if self.strategy else ()
        is_menu_random = any(isinstance(size, Distribution) for overlay in on_menu for size in vars(overlay).values())
        return not (self._random_paths or is_menu_random)

    @property
    def is_certain(self) -> bool:
        """With nothing at all left to chance, a plan has no reliability."""
        return self.is_fixed and not self.surface

    @functools.cached_property
    def _overlay_years(self) -> dict[str, float | Choice]:
        return {self._overlay_path("year", i): overlay.year for i, overlay in enumerate(self.overlays)}

    @functools.cached_property
    def _maintenance_times(self) -> dict[str, float | Choice]:
        if self.maintenance.every is not None:
            return {"maintenance.every": self.maintenance.every}
        return {f"maintenance.years.{i}": year for i, year in enumerate(self.maintenance.years, 1)}

    @functools.cached_property
    def inputs(self) -> dict[str, Input]:
        """Every quantity but the schedule, by path."""
        inputs = dict(self.structure.inputs()) if self.structure else {}
        if self.traffic:
            inputs |= self.traffic.inputs(sum(self._axle_esals))
        for mode, calibration in self.calibrations.items():
            inputs |= calibration.inputs(mode)
        for i, overlay in enumerate(self.overlays):
            for key, path in self._overlay_paths[i].items():
                inputs[path] = dataclasses.replace(OVERLAY_INPUTS[key], value=getattr(overlay, key))
        return inputs | {
            path: dataclasses.replace(inputs[path], value=new) for path, new in self._replaced.items() if path in inputs
        }

    @functools.cached_property
    def _cache(self) -> Cache:
        """What engines have worked out of it, whatever the plans."""
        return Cache()

    @functools.cached_property
    def _core_units(self) -> dict[str, float]:
        """By path: the factor to the models' units. The first year's ESALs may follow from a count."""
        derived = {"traffic.first_year_esal": 1.0} if self.traffic else {}
        return {path: to_core(spec.dimension, self.units) for path, spec in self.inputs.items()} | derived

    def without_overlay(self, index: int) -> "LifeCycle":
        """The others are numbered anew, and keep their own correlations."""
        fewer = dataclasses.replace(
            self, overlays=[*self.overlays[:index], *self.overlays[index + 1 :]], correlation={}, _replaced={}
        )
        old = [paths for i, paths in enumerate(self._overlay_paths) if i != index]
        renamed = {path: path for path in self.inputs if not path.startswith("overlay.")}
        renamed |= {
            before[key]: after[key] for before, after in zip(old, fewer._overlay_paths, strict=True) for key in before
        }
        return dataclasses.replace(
            fewer,
            correlation={
                (renamed[a], renamed[b]): rho for (a, b), rho in self._pairs.items() if a in renamed and b in renamed
            },
            _replaced={renamed[path]: value for path, value in self._replaced.items() if path in renamed},
        )

    def without_steps(self) -> "LifeCycle":
        """The same, with every size free to take any value in its range. Years keep their steps."""
        life = self
        for path, spec in self.inputs.items():
            if (choice := choice_of(spec.value)) and choice.step:
                free = dataclasses.replace(choice, max=choice.last, step=None)
                life = life.with_input(
                    path, dataclasses.replace(spec.value, mean=free) if isinstance(spec.value, ChosenMean) else free
                )
        return life

    def with_input(self, path: str, value: Quantity) -> "LifeCycle":
        """The same life cycle with another value for one input, whichever part holds it.

        Args:
            path: One of those in `inputs`.
            value: A number, a distribution or a choice, in the life cycle's units.
        """
        return dataclasses.replace(self, _replaced={**self._replaced, path: value})

    @property
    def choices(self) -> list[str]:
        """The paths that are left to choose."""
        return list(self._choices)

    @functools.cached_property
    def _choices(self) -> dict[str, Choice]:
        of_the_road = {path: choice for path, quantity in self._quantities.items() if (choice := choice_of(quantity))}
        return of_the_road | (self.strategy._choices(self) if self.strategy else {})

    @property
    def possible_overlays(self) -> Sequence[Overlay]:
        """Its own, or those on its strategy's menu."""
        if not self.strategy:
            return self.overlays
        return [treatment.overlay for treatment in self.strategy.treatments if treatment.overlay]

    @functools.cached_property
    def rating_ranges(self) -> dict[str, tuple[float, float]]:
        """The best and the worst value of each rating, if it has any."""
        return self.surface.rating_ranges() if self.surface else {}

    @property
    def has_carbon(self) -> bool:
        treatments = self.strategy.treatments if self.strategy else ()
        return (
            any(spec.unit_carbon for spec in self.inputs.values())
            or any(overlay.unit_carbon for overlay in self.possible_overlays)
            or any(treatment.carbon for treatment in treatments)
            or any(activity.carbon for activity in self.activities)
        )

    @property
    def has_user_costs(self) -> bool:
        works: list[Overlay | Activity] = [*self.possible_overlays, *self.activities]
        return any(work.user_cost for work in works)

    @property
    def has_triggers(self) -> bool:
        return bool(self.strategy and self.strategy.kind == "triggers")

    @functools.cached_property
    def _quantities(self) -> dict[str, Quantity]:
        return {path: spec.value for path, spec in self.inputs.items()} | self._overlay_years | self._maintenance_times

    @functools.cached_property
    def _pairs(self) -> dict[tuple[str, str], float]:
        """The correlations, with those of overlays repeated for each."""
        generic = {f"overlay.{key}": key for key in self._overlay_keys}

        first = {f"{path}.1": self._overlay_path(key, 0) for path, key in generic.items()}

        def spelled_out(pair: tuple[str, str]) -> Iterator[tuple[str, str]]:
            for i in range(len(self.overlays) if generic.keys() & pair else 1):
                a, b = (
                    self._overlay_path(generic[path], i) if path in generic else first.get(path, path) for path in pair
                )
                yield a, b

        return {each: rho for pair, rho in self.correlation.items() for each in spelled_out(pair)}

    @property
    def has_carried(self) -> bool:
        return self.traffic is not None and mean_range(self.traffic.carried)[1] > 0
