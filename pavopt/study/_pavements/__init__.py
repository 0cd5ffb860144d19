"""A module for each `pavement.model`, named after it, whose `TABLE` is that model's table."""

import importlib
import pkgutil
from collections.abc import Iterable
from typing import Any, ClassVar

from pavopt._errors import InputError
from pavopt.lifecycle import LifeCycle
from pavopt.models import Mechanistic, Model, Stage
from pavopt.study._fields import Settings, Table


class Pavement(Table):
    """A model's keys, and what a study does with them. Only `build` must be given."""

    model: str
    other_tables: ClassVar[tuple[str, ...]] = ()  # top-level tables that only some models take

    @classmethod
    def build(cls, settings: Settings) -> Model:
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
    def by_guide(cls, settings: Settings, life: LifeCycle, means: Stage) -> dict[str, Any] | None:
        """What a design guide would say of the road as built."""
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
    def before_runs(cls, pavement: dict[str, Any]) -> dict[str, Any]:
        """The table as written, without what only the runs of an outside program will give."""
        return pavement


MODELS = tuple(one.name.replace("_", "-") for one in pkgutil.iter_modules(__path__) if not one.name.startswith("_"))


def table_of(model: str) -> type[Pavement]:
    return importlib.import_module(f"{__name__}.{model.replace('-', '_')}").TABLE
