"""Life from fitted fragility curves."""

from collections.abc import Iterator
from typing import Annotated, Any, cast

from pydantic import Field, StrictBool

from pavopt.lifecycle import LifeCycle
from pavopt.models import FragilityModel, ModulusDecay
from pavopt.study._fields import Fitted, Settings, make
from pavopt.study._pavements import Pavement
from pavopt.study._pavements._layered import (
    Decay,
    Layers,
    layer_advice,
    layers_of,
    try_at_means,
)
from pavopt.surrogates import Fragility


class FragilityTable(Pavement):
    layers: Layers
    modulus_decay: Decay = Field({}, validate_default=True)
    fragility: Annotated[
        Any, Fitted(Fragility, "deshpande-2008"), "The fragility curves: Deshpande's, or a file from `fit fragility`."
    ]
    coefficient_uncertainty: Annotated[StrictBool, "Whether the fitted coefficients are random too."] = False

    @classmethod
    def build(cls, settings: Settings) -> FragilityModel:
        pavement, options = settings["pavement"], {}
        if isinstance(pavement["fragility"], dict):
            options["fragility"] = Fragility.from_dict(pavement["fragility"])
        return FragilityModel(
            layers_of(settings),
            coefficient_uncertainty=pavement["coefficient_uncertainty"],
            modulus_decay=make(ModulusDecay, pavement["modulus_decay"]),
            **options,
        )

    @classmethod
    def advice(cls, settings: Settings, life: LifeCycle) -> Iterator[str]:
        yield from layer_advice(settings, life, cast(FragilityModel, life.road).layers)
        try_at_means(life)


TABLE = FragilityTable
