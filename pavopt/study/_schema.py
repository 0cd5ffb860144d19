"""The study file's tables and keys. A new model adds one table to `PAVEMENTS` and one builder."""

import dataclasses
import numbers
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    StrictBool,
    StrictStr,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from pavopt._errors import InputError, brief, one_of, suggest
from pavopt._stored import Stored
from pavopt._units import SYSTEMS
from pavopt.lifecycle._analysis import MEASURES, MOST_SAMPLES
from pavopt.lifecycle._life import MOST_OVERLAYS, MOST_YEARS
from pavopt.lifecycle._parts import CLOCKS, WARRANTIES
from pavopt.models import Fatigue, ModulusDecay, Rutting
from pavopt.reliability._estimator import METHODS
from pavopt.study._document import path_of
from pavopt.study._values import Kind, Mistake, at, check_keys
from pavopt.surrogates import Fragility, Surface
from pavopt.uncertainty._ltpp import LTPP_CORRELATION

MOST_LAYERS = 50
GOALS = ("evaluate", "min-cost", "max-reliability", "tradeoff", "min-total-cost")
ALGORITHMS = ("scatter-search", "ga", "de", "nsga2", "mopso")

THICKNESS = Kind("length", 0.05, 2000)
MODULUS = Kind("stress", 500, 2e7)
POISSON = Kind(high=0.5)
YEAR = Kind("time", 0, MOST_YEARS, random=False, listed=True)
RELIABILITY = Kind(low=1e-6, high=1 - 1e-9, fraction=True, random=False, chosen=False)
Cost = Annotated[Any, Kind(random=False, chosen=False)]
Free = Annotated[Any, Kind(low=-1e15)]
Number = Annotated[Any, Kind(low=-1e15, random=False, chosen=False)]
PsiLoss = Annotated[Any, Kind(low=0.1, high=4.5)]
Drainage = Annotated[Any, Kind(low=0.2, high=2)]


def _whole_number(value: Any, low: int, high: int) -> int:
    if isinstance(value, str) and (digits := re.fullmatch(r" *([0-9]{1,20}) *(years?)? *", value)):
        value = int(digits[1])
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not low <= value <= high or value % 1:  # type: ignore[operator]
        raise Mistake(f" = {brief(value)} must be a whole number from {low:,} to {high:,}.")
    return int(value)  # type: ignore[call-overload]


def whole(low: int, high: int) -> PlainValidator:
    return PlainValidator(lambda value: _whole_number(value, low, high))


def word(*known: str) -> PlainValidator:
    def validate(value: Any) -> str:
        if value not in known:
            raise Mistake(f" = {brief(value)} is not known. {suggest(value, known)}")
        return value

    return PlainValidator(validate)


def _count(value: Any) -> Any:
    if not isinstance(value, Mapping):
        return _whole_number(value, 0, MOST_OVERLAYS)
    check_keys(value, ("min", "max", "step"), ("min", "max"))
    read: dict[str, int] = {}
    for key in ("min", "max", "step"):
        if key in value:
            with at(key):
                read[key] = _whole_number(value[key], 1 if key == "step" else read.get("min", 0), MOST_OVERLAYS)
    return read


def _without_statistics(content: Any) -> Any:
    if not isinstance(content, dict):
        return content
    return {key: _without_statistics(value) for key, value in content.items() if key != "statistics"}


def fitted(kind: type[Stored], *names: str) -> PlainValidator:
    """A fitted model's file is read in, so that a resolved study needs no other file."""

    def validate(value: Any, info: ValidationInfo) -> Any:
        if value in names:
            return value
        try:
            model = (
                kind.read((info.context or {})["folder"] / value) if isinstance(value, str) else kind.from_dict(value)
            )
        except InputError as error:
            raise Mistake(f": {error} {suggest(value, names)}".rstrip()) from None
        return _without_statistics(model.to_dict())

    return PlainValidator(validate)


class Table(BaseModel):
    model_config = ConfigDict(defer_build=True, protected_namespaces=())

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, value: Any) -> Any:
        if not isinstance(value, Mapping):
            raise Mistake(f" = {brief(value)} must be a table of: {', '.join(cls.model_fields)}.")
        check_keys(value, cls.model_fields)
        return value


def constants(defaults: Any, **kinds: Kind) -> BeforeValidator:
    """A transfer function: all its constants, or the name of the default ones."""

    def validate(value: Any, info: ValidationInfo) -> dict[str, Any]:
        if value == "asphalt-institute":
            return dataclasses.asdict(defaults)
        if not isinstance(value, Mapping):
            raise Mistake(f' = {brief(value)} must be "asphalt-institute" or a table of: {", ".join(kinds)}.')
        check_keys(value, kinds)
        read = dataclasses.asdict(defaults)
        for key in value:
            with at(key):
                read[key] = kinds[key].read(value[key], "us")
        return read

    return BeforeValidator(validate)


class Decay(Table):
    scale: Annotated[Any, Kind(high=1)] = ModulusDecay.scale
    shape: Annotated[Any, Kind(low=0.01, high=2)] = ModulusDecay.shape
    factor: Annotated[Any, Kind(low=0.01, high=3, fraction=True)] = ModulusDecay.factor


class Layer(Table):
    name: StrictStr
    asphalt: StrictBool = False
    thickness: Annotated[Any, THICKNESS] = None
    modulus: Annotated[Any, MODULUS]
    poisson: Annotated[Any, POISSON] = None
    bonded: StrictBool = True
    unit_cost: Cost = 0.0


class AashtoLayer(Table):
    name: StrictStr
    coefficient: Annotated[Any, Kind(low=0.02, high=1, hint="It is per inch, in either system of units.")]
    thickness: Annotated[Any, Kind("length", 0, 100)]
    drainage: Drainage = 1.0
    unit_cost: Cost = 0.0


class Guide(Table):
    reliability: Annotated[Any, RELIABILITY] = None
    overall_std: Annotated[Any, Kind(high=1, random=False, chosen=False)] = None


class Pavement(Table):
    model: str


class Layered(Pavement):
    layers: Annotated[list[Layer], Field(min_length=1, max_length=MOST_LAYERS)]
    modulus_decay: Decay = Field({}, validate_default=True)


class Mechanistic(Layered):
    fatigue: Annotated[Any, constants(Fatigue(), k1=Kind(), k2=Kind(low=1, high=10), k3=Kind(high=5))] = Field(
        "asphalt-institute", validate_default=True
    )
    rutting: Annotated[Any, constants(Rutting(), k4=Kind(), k5=Kind(low=1, high=15))] = Field(
        "asphalt-institute", validate_default=True
    )
    strain_surfaces: Annotated[list[Annotated[Any, fitted(Surface)]], Field(max_length=4)] | None = None


class FragilityPavement(Layered):
    fragility: Annotated[Any, fitted(Fragility, "deshpande-2008")]
    coefficient_uncertainty: StrictBool = False


class Aashto(Pavement):
    psi_loss: PsiLoss
    unit_cost: Cost = 0.0
    guide: Guide | None = None


class Flexible(Aashto):
    structural_number: Annotated[Any, Kind(low=0.1, high=20, hint="It is the Guide's number, in either system.")] = None
    effective_structural_number: Annotated[Any, Kind(low=0.1, high=20, random=False, chosen=False)] = None
    layers: Annotated[list[AashtoLayer], Field(max_length=MOST_LAYERS)] | None = None
    subgrade_modulus: Annotated[Any, Kind("stress", 500, 1e5)]


class Rigid(Aashto):
    slab_thickness: Annotated[Any, Kind("length", 3, 40)]
    rupture_modulus: Annotated[Any, Kind("stress", 100, 3000)]
    concrete_modulus: Annotated[Any, Kind("stress", 3e5, 2e7)]
    subgrade_reaction: Annotated[Any, Kind("reaction", 10, 3000)]
    terminal_psi: Annotated[Any, Kind(low=1, high=4)] = 2.5
    load_transfer: Annotated[Any, Kind(low=1, high=6)] = 3.2
    drainage: Drainage = 1.0


class SurfacePavement(Pavement):
    surface: Annotated[Any, fitted(Surface)] = None
    terms: Annotated[dict[str, Number], Field(max_length=1000)] | None = None
    error_std: Cost = None
    limit: Free
    variables: Annotated[dict[str, Free], Field(max_length=100)]
    unit_costs: dict[str, Cost] | None = None
    distress: StrictStr | None = None


PAVEMENTS: dict[str, type[Pavement]] = {
    "mechanistic": Mechanistic,
    "aashto-flexible": Flexible,
    "aashto-rigid": Rigid,
    "fragility": FragilityPavement,
    "response-surface": SurfacePavement,
}


class Load(Table):
    radius: Annotated[Any, Kind("length", 0.5, 40)] = None
    force: Annotated[Any, Kind("force", 200, 2e5)] = None
    pressure: Annotated[Any, Kind("stress", 20, 600, hint="This is the tyre's pressure; a wheel's load is load.force.")]
    dual_spacing: Annotated[Any, Kind("length", 1, 120)] = None


class Traffic(Table):
    first_year_esal: Annotated[Any, Kind(low=10, high=1e10)]
    growth: Annotated[Any, Kind(low=-0.3, high=0.3, fraction=True)] = 0.0
    carried: Annotated[Any, Kind(high=1e12)] = 0.0
    clock: Annotated[str, word(*CLOCKS)] = "calendar"


class Overlay(Table):
    count: Annotated[Any, PlainValidator(_count)] = None
    year: Annotated[Any, YEAR] = None
    thickness: Annotated[Any, Kind("length", 0.2, 30, listed=True)] = None
    structural_number: Annotated[Any, Kind(high=20, listed=True)] = None
    modulus: Annotated[Any, Kind("stress", 2e4, 2e7, listed=True)] = None
    poisson: Annotated[Any, Kind(high=0.5, listed=True)] = None
    unit_cost: Annotated[Any, Kind(random=False, chosen=False, listed=True)] = 0.0
    fixed_cost: Annotated[Any, Kind(random=False, chosen=False, listed=True)] = 0.0
    min_gap: Annotated[Any, Kind("time", 0, MOST_YEARS, random=False, chosen=False)] = 1.0


class Maintenance(Table):
    years: Annotated[Any, YEAR] = None
    every: Annotated[Any, Kind("time", 0.05, MOST_YEARS, random=False)] = None
    cost: Cost = 0.0


class Costs(Table):
    quantity: Cost = 1.0
    discount_rate: Annotated[Any, Kind(low=-0.1, high=0.4, fraction=True, random=False, chosen=False)] = 0.0
    failure: Cost = 0.0


class Warranty(Table):
    kind: Annotated[str, word(*WARRANTIES)]
    years: Annotated[Any, whole(1, MOST_YEARS)] = None
    esals: Cost = None
    ends: Annotated[Any, word("time", "traffic", "first")] = None
    sections: Annotated[int, whole(1, 10_000)] = 1


class Correlation(Table):
    between: Annotated[list[StrictStr], Field(min_length=2, max_length=2)]
    rho: Annotated[Any, Kind(low=-1, high=1, random=False, chosen=False, names=LTPP_CORRELATION)]


class Goal(Table):
    kind: Annotated[str, word(*GOALS)] = "evaluate"
    reliability: Annotated[Any, RELIABILITY] = None
    budget: Cost = None
    measure: Annotated[str, word(*MEASURES)] = "minimum"


class Reliability(Table):
    method: Annotated[str, word(*METHODS)] = "sobol"
    samples: Annotated[Any, whole(100, MOST_SAMPLES)] = None
    sensitivity: StrictBool = False


class Optimizer(Table):
    algorithm: Annotated[Any, word(*ALGORITHMS)] = None
    evaluations: Annotated[Any, whole(10, 10**7)] = None


def _pavement(value: Any, info: ValidationInfo) -> dict[str, Any]:
    if not isinstance(value, Mapping) or "model" not in value:
        raise Mistake(f" is missing. Expected one of: {', '.join(PAVEMENTS)}.", "model")
    if value["model"] not in list(PAVEMENTS):
        raise Mistake(f" = {brief(value['model'])} is not known. {suggest(value['model'], PAVEMENTS)}", "model")
    return PAVEMENTS[value["model"]].model_validate(value, context=info.context).model_dump(exclude_none=True)


class Settings(Table):
    format: Annotated[Any, whole(1, 1)] = None
    title: StrictStr = ""
    units: Literal["us", "si"]
    years: Annotated[int, whole(1, MOST_YEARS)]
    seed: Annotated[int, whole(0, 2**63 - 1)] = 1
    pavement: Annotated[Any, PlainValidator(_pavement)]
    load: Load | None = None
    traffic: Traffic | None = None
    overlay: Overlay | None = None
    maintenance: Maintenance | None = None
    costs: Costs = Field({}, validate_default=True)
    warranty: Warranty | None = None
    correlations: Annotated[list[Correlation], Field(max_length=1000)] | None = None
    goal: Goal = Field({}, validate_default=True)
    reliability: Reliability = Field({}, validate_default=True)
    optimizer: Optimizer = Field({}, validate_default=True)


def _explain(document: Mapping[str, Any], error: Any) -> str:
    if isinstance(mistake := error.get("ctx", {}).get("error"), Mistake):
        return path_of(document, (*error["loc"], *mistake.keys)) + str(mistake)
    path = path_of(document, error["loc"])
    if error["type"] == "missing":
        return f"{path} is missing."
    if error["type"] in ("too_long", "too_short"):
        limit = error["ctx"].get("max_length") or error["ctx"]["min_length"]
        return (
            f"{path} has {len(error['input'])} entries, "
            f"and takes at {'most' if 'long' in error['type'] else 'least'} {limit}."
        )
    wanted = {
        "bool_type": "true or false",
        "string_type": "text, in quotes",
        "list_type": "a list",
        "dict_type": "a table",
    }
    return f"{path} = {brief(error['input'])} must be {wanted.get(error['type'], error['msg'])}."


def resolve(document: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The study with its defaults filled in, its numbers in its own units and its fitted models read in."""
    if "units" not in document:
        raise InputError('units is missing. Start the study with units = "us" (in, psi) or units = "si" (mm, MPa).')
    one_of("units", document["units"], SYSTEMS)
    try:
        settings = Settings.model_validate(document, context={"units": document["units"], "folder": folder})
    except ValidationError as failure:
        raise InputError("\n".join(_explain(document, error) for error in failure.errors()[:5])) from None
    return settings.model_dump(exclude_none=True)
