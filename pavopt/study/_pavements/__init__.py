"""A module for each `pavement.model`, named after it, whose `TABLE` is that model's table."""

import importlib
import pkgutil
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, ClassVar, NamedTuple

from pydantic import TypeAdapter

from pavopt._core.errors import InputError
from pavopt.condition.law import Law
from pavopt.condition.laws import law_from
from pavopt.deflections.fitting import Stratum
from pavopt.lifecycle import LifeCycle
from pavopt.models import Mechanistic, Model, Stage
from pavopt.study._fields import Settings, Table
from pavopt.study.values import Kind, Reader


class Calibration(Table):
    factor: Annotated[
        Any,
        Kind(low=1e-4, high=1e4, random=False, chosen=False),
        "The true life over the predicted one, at its median. By default 1.",
    ] = None
    error_std: Annotated[
        Any,
        Kind(high=3, random=False, chosen=False, hint="It is the standard deviation of log₁₀ life, such as 0.4."),
        "The model's own error: the standard deviation of log₁₀ of that ratio. By default 0.",
    ] = None


class _ByMode(Reader):
    table = Calibration

    def validate(self, value: Any, context: Mapping[str, Any]) -> dict[str, Any]:
        modes = (
            {
                key: item
                for key, item in value.items()
                if isinstance(item, Mapping) and key not in Calibration.model_fields
            }
            if isinstance(value, Mapping)
            else {}
        )
        shared = {key: item for key, item in value.items() if key not in modes} if modes else value
        by_mode = TypeAdapter(dict[str, Calibration]).validate_python(modes, context=context) if modes else {}
        read = Calibration.model_validate(shared, context=context).model_dump(exclude_none=True)
        return read | {mode: one.model_dump(exclude_none=True) for mode, one in by_mode.items()}


class Structure(NamedTuple):
    """In mm, MPa and °C."""

    layers: Sequence[Stratum]
    reference_temperature: float
    temperature_slope: float
    structural_number: float | None = None  # as built, if the study designs by it and not by the moduli


class Pavement(Table):
    """A model's keys, and what a study does with them. Only `build` must be given."""

    model: str
    calibration: Annotated[
        Any,
        _ByMode(),
        "Its keys hold for every mode. A table by a mode's name, such as `calibration.fatigue`, is for that one.",
    ] = None
    other_tables: ClassVar[tuple[str, ...]] = ()  # top-level tables that only some models take

    @classmethod
    def build(cls, settings: Settings) -> Model | Law:
        raise NotImplementedError

    @classmethod
    def complete(cls, settings: Settings, life: LifeCycle) -> LifeCycle:
        """The life cycle with whatever the table says of its other parts."""
        return life

    @classmethod
    def advice(cls, settings: Settings, life: LifeCycle) -> Iterable[str]:
        """Refuse what cannot be meant, and warn of what may not be."""
        return ()

    @classmethod
    def by_guide(cls, settings: Settings, life: LifeCycle, chosen: Mapping[str, float]) -> dict[str, Any] | None:
        """What a design guide would say of the road as built, with these decisions."""
        return None

    @classmethod
    def response(cls, life: LifeCycle) -> list[dict[str, Any]]:
        """Each period's stresses and strains."""
        raise InputError('Only pavement.model = "mechanistic" or "incremental" has stresses and strains.')

    @classmethod
    def solver(cls, life: LifeCycle) -> Mechanistic:
        """The model that surfaces and fragilities are fitted to."""
        raise InputError('Fitting to the solver needs a study with pavement.model = "mechanistic".')

    @classmethod
    def structure(cls, settings: Settings, means: Stage) -> Structure:
        """The road as a deflection survey meets it."""
        raise InputError("Back-calculation needs the layers of a flexible pavement: this study's model has none.")

    @classmethod
    def before_runs(cls, pavement: dict[str, Any]) -> dict[str, Any]:
        """The table as written, without what only the runs of an outside program will give."""
        return pavement


MODELS = tuple(one.name.replace("_", "-") for one in pkgutil.iter_modules(__path__) if not one.name.startswith("_"))


class _NoStructure(Pavement):
    """In place of the table, for a study that has only `[condition]`."""

    @classmethod
    def build(cls, settings: Settings) -> Law:
        return law_from(settings["condition"])


def table_in(settings: Settings) -> type[Pavement]:
    return table_of(settings["pavement"]["model"]) if "pavement" in settings else _NoStructure


def table_of(model: str) -> type[Pavement]:
    return importlib.import_module(f"{__name__}.{model.replace('-', '_')}").TABLE
