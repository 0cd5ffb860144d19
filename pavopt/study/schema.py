"""The study file's tables and keys. Those of `pavement` are in `_pavements`, a module for each model."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, StrictBool, StrictStr, ValidationInfo

from pavopt import lifecycle
from pavopt._core.errors import InputError, one_of
from pavopt._core.limits import MOST_SAMPLES, MOST_YEARS
from pavopt._core.numbers import key_of
from pavopt._core.units import SYSTEMS
from pavopt.lifecycle.analysis import MEASURES
from pavopt.reliability.estimator import METHODS
from pavopt.study._condition import WithItsLaw
from pavopt.study._explaining import validated as validated
from pavopt.study._fields import ESALS, PRICE, Amount, BySeason, Table, Text, Whole, Word, in_a_list
from pavopt.study._pavements import MODELS, table_of
from pavopt.study._works import Activity, Inspection, Maintenance, Overlay, Strategy, Treatment
from pavopt.study.axles import MOST_AXLES, axle_kind, read_axles
from pavopt.study.values import RELIABILITY, Kind, Mistake, Reader, Temperature, at, check_keys
from pavopt.uncertainty import LTPP_CORRELATION

GOALS = ("evaluate", "min-cost", "max-reliability", "tradeoff", "min-total-cost")
ALGORITHMS = ("scatter-search", "ga", "de", "nsga2", "mopso")
_EXTENT = (
    r"((lane|ln|cent(er|re) ?line|cl|lin(e?a[rl]|\.)?|square)[- ]?)?"
    r"(kms?|mi(les?)?|m|(kilo)?met(er|re)s?|ft|feet|foot|y(ar)?ds?)\.?(\^?[2²])?"
    r"|sq\.? ?\w+\.?|s[yf]|l\.?f\.?|ha|acres?|lanes?"
)
AMOUNT = Kind(random=False, chosen=False, labels=_EXTENT)


class _Remedies(Reader):
    def read(self, value: Any, units: str) -> Any:
        if not isinstance(value, Mapping) or {"mean", "min", "max", "dist", "low"} & value.keys():
            return PRICE.read(value, units)
        read = {}
        for mode, price in value.items():
            with at(mode):
                read[mode] = PRICE.read(price, units)
        return read

    def allowed(self, units: str) -> str:
        return f"{PRICE.allowed(units)}; or a table by mode"


class _ByModel(Reader):
    def validate(self, value: Any, context: Mapping[str, Any]) -> dict[str, Any]:
        if not isinstance(value, Mapping) or "model" not in value:
            check_keys(
                {key: 0 for key in value if key_of(key) == "model"} if isinstance(value, Mapping) else {}, ["model"]
            )
            raise Mistake(f" is missing. Expected one of: {', '.join(MODELS)}.", "model")
        with at("model"):
            table = table_of(Word(*MODELS).read(value["model"]))
        return table.model_validate(value, context=context).model_dump(exclude_none=True)


class Load(Table):
    radius: Annotated[Any, Kind("length", 0.5, 40), "The radius of one wheel's contact area. Give this or `force`."] = (
        None
    )
    force: Annotated[Any, Kind("force", 200, 2e5), "The load on one wheel of the standard axle."] = None
    pressure: Annotated[
        Any,
        Kind("stress", 20, 600, hint="This is the tyre's pressure; a wheel's load is load.force."),
        "The tyre's contact pressure.",
    ]
    dual_spacing: Annotated[
        Any, Kind("length", 1, 120), "Between the centres of dual wheels. Without it, the wheel is single."
    ] = None


_SHARE = Kind(high=1e9, fraction=True, random=False, chosen=False)


class Seasons(Table):
    temperature: Annotated[
        Any, BySeason(Temperature()), "The asphalt's temperature in each season. Give this or `air_temperature`."
    ] = None
    air_temperature: Annotated[
        Any, BySeason(Temperature(-60, 50)), "Each month's mean air temperature, from which the asphalt's follows."
    ] = None
    months: Annotated[
        Any, BySeason(Kind(high=366, random=False, chosen=False)), "Each season's length. By default they are equal."
    ] = None
    traffic: Annotated[
        Any, BySeason(_SHARE), "Each season's traffic in a month, relative to the others. By default they are equal."
    ] = None
    factors: Annotated[
        dict[str, Annotated[Any, BySeason(Kind(low=0.01, high=1000, fraction=True, random=False, chosen=False))]],
        "By layer, or `overlay` for every overlay: what multiplies its modulus in each season, as in frost or thaw.",
    ] = Field({})


class _AxleKind(Word):
    def read(self, value: Any, units: str = "") -> str:
        return super().read(axle_kind(value) or value)


class Axle(Table):
    axle: Annotated[
        str,
        _AxleKind("steer", "single", "tandem", "tridem", "quad"),
        "The kind of group. A steer axle has two wheels, and any other four.",
    ]
    load: Annotated[Any, Kind("force", 400, 3e5, random=False, chosen=False), "The whole group's load."]
    per_truck: Annotated[
        Any, Kind(fraction=True, random=False, chosen=False), "How many such groups the average truck has."
    ]


def _axle_file(value: Any, info: ValidationInfo) -> Any:
    """A file is read in, so that a resolved study needs no other."""
    try:
        context = info.context or {}
        return (
            read_axles(context["folder"] / value, context["units"], context["notes"])
            if isinstance(value, str)
            else value
        )
    except InputError as error:
        raise Mistake(f": {error}") from None


class Equivalency(Table):
    structural_number: Annotated[
        Any,
        Kind(low=1, high=10, random=False, chosen=False),
        "The pavement that AASHTO's flexible equivalency factors are taken for.",
    ] = 5.0
    slab_thickness: Annotated[
        Any,
        Kind("length", 4, 20, random=False, chosen=False),
        "The slab that the rigid factors are taken for. By default 9 in.",
    ] = None
    terminal_psi: Annotated[
        Any,
        Kind(low=1, high=4, random=False, chosen=False),
        "The terminal serviceability that the factors are taken for.",
    ] = 2.5


_PART = Kind(low=1e-4, high=1, fraction=True, chosen=False)


class Traffic(Table):
    first_year_esal: Annotated[
        Any, Kind(low=10, high=1e10, **ESALS), "ESALs on the design lane in the first year. Give this or `aadt`."
    ] = None
    aadt: Annotated[
        Any,
        Kind(low=1, high=1e6, labels=r"vpd|cvpd|veh(icles)?(/d(ay)?)?|\d{4}"),
        "Vehicles a day in the first year, on average.",
    ] = None
    direction: Annotated[
        Any, _PART, "The share of `aadt` in the design direction: 0.5 for a two-way count. It must be given."
    ] = None
    trucks: Annotated[Any, _PART, "The share of `aadt` that is trucks. By default 1."] = None
    lane: Annotated[Any, _PART, "The share of that direction's trucks in the design lane. By default 1."] = None
    truck_factor: Annotated[
        Any, Kind(low=1e-3, high=50, chosen=False), "ESALs for each truck. Give this or `axles`."
    ] = None
    axles: Annotated[
        Annotated[list[Axle], Field(min_length=1, max_length=MOST_AXLES)] | None,
        BeforeValidator(_axle_file),
        "The trucks' axle loads: a table's file, or a list.",
    ] = None
    equivalency: Equivalency | None = None
    growth: Annotated[Any, Kind(low=-0.3, high=0.3, fraction=True), "Compound growth a year."] = 0.0
    carried: Annotated[Any, Kind(high=1e12, **ESALS), "ESALs that the road carried before year 0."] = 0.0
    clock: Annotated[
        str,
        Word(*lifecycle.Traffic.CLOCKS),
        "`restart` sets traffic back after each action, as Damnjanovic does, which understates the risk.",
    ] = "calendar"


class Costs(Table):
    quantity: Annotated[
        Any, AMOUNT, "How much road there is, such as lane-miles. Every other cost is for one unit of it."
    ] = 1.0
    discount_rate: Annotated[
        Any, Kind(low=-0.1, high=0.4, fraction=True, chosen=False), "The real discount rate a year."
    ] = 0.0
    currency: Annotated[StrictStr | None, 'A label for the report, such as "EUR".'] = None
    failure: Annotated[
        Any,
        _Remedies(),
        "A warranty's remedy, for one unit of quantity; or one for each mode, as `{ rutting = 6e4 }`. Where a "
        'structure and a rating share that name, give `"rutting (rated)"` too.',
    ] = 0.0


class Clause(Table):
    years: Annotated[Any, Whole(1, MOST_YEARS), "This clause's own term. By default the warranty's."] = None
    renews: Annotated[
        list[StrictStr] | None, "The other modes that its remedy mends. By default those whose remedies cost no more."
    ] = None


class Warranty(Table):
    kind: Annotated[
        str,
        Word(*lifecycle.Warranty.KINDS),
        "`short-term` pays for the first failure, and the others for all. `maintenance` counts no construction.",
    ]
    years: Annotated[Any, Whole(1, MOST_YEARS), "The years covered. By default the study's."] = None
    esals: Annotated[Any, Kind(random=False, chosen=False, **ESALS), "The traffic covered."] = None
    ends: Annotated[
        Any,
        Word("time", "traffic", "first"),
        "Which limit ends the cover. With `esals`, by default whichever is `first`.",
    ] = None
    sections: Annotated[
        int, Whole(1, 10_000), "How many equal parts are judged and paid for apart. They share their traffic."
    ] = 1
    correlation: Annotated[
        Any,
        Kind(high=1, fraction=True, random=False, chosen=False),
        "How alike a job's sections are in everything else. By default 0.6.",
    ] = None
    repair: Annotated[
        Any,
        Word(*lifecycle.Warranty.REPAIRS),
        "`minimal`, the default, leaves a section as worn as it was. `renew` makes it new.",
    ] = None
    cap: Annotated[Amount, "The most cash that is paid in all, for the whole quantity."] = None
    bond: Annotated[Amount, "Cash for the whole quantity. The result gives the chance that the claims exceed it."] = (
        None
    )
    inflation: Annotated[
        Any,
        Kind(low=-0.1, high=0.4, fraction=True, random=False, chosen=False),
        "The yearly rise of the remedies' prices, which counts in cash but not in present values. By default 0.",
    ] = None
    clauses: dict[str, Clause] | None = None


class Correlation(Table):
    between: Annotated[
        list[StrictStr],
        Field(min_length=2, max_length=2),
        "The paths of two random inputs. `overlay.thickness` means each overlay's.",
    ]
    rho: Annotated[
        Any,
        Kind(low=-1, high=1, random=False, chosen=False, names=LTPP_CORRELATION),
        "Their correlation, or the name of an LTPP default.",
    ]


class Goal(Table):
    kind: Annotated[str, Word(*GOALS), "What to look for. `min-total-cost` is for a warranty."] = "evaluate"
    reliability: Annotated[
        Any, RELIABILITY, "The least R(t) allowed, or its mean: not the chance of no failure in all the years."
    ] = None
    budget: Annotated[
        Amount,
        "The most to spend on construction, works, activities and inspections: a present value at mean prices, for "
        "the whole quantity.",
    ] = None
    measure: Annotated[
        str, Word(*MEASURES), "Whether the goal's reliability is the least of R(t), or its mean over time."
    ] = "minimum"
    percentile: Annotated[
        Any,
        Kind(low=0.5, high=0.999, fraction=True, random=False, chosen=False),
        "With `min-total-cost`: count this percentile of the claims' present value, and not their mean.",
    ] = None
    objectives: Annotated[
        list[StrictStr] | None,
        "With `tradeoff`: two or more of `cost`, `agency`, `user`, `carbon`, `reliability` and a rating's name, for "
        "its mean over the years. By default cost and reliability.",
    ] = None


class Reliability(Table):
    method: Annotated[str, Word(*METHODS), "How reliability is computed."] = "sobol"
    samples: Annotated[
        Any,
        Whole(100, MOST_SAMPLES),
        "Samples for the answer. By default 65,536 to evaluate, and 32,768 or more to optimise.",
    ] = None
    sensitivity: Annotated[StrictBool, "Whether to show which inputs matter, for reliability and for cost."] = False


class Optimizer(Table):
    algorithm: Annotated[
        Any, Word(*ALGORITHMS), "What searches. By default `scatter-search`, or `mopso` for a trade-off."
    ] = None
    evaluations: Annotated[Any, Whole(10, 10**7), "Plans to try in the wide search, for each number of overlays."] = (
        None
    )


class Alternative(Table):
    name: Annotated[Text, "As `pavopt compare` calls it. No other command runs the alternatives."]
    set: Annotated[
        dict[str, Any],
        'Paths in quotes, and the values that differ from the study\'s, as `{ "overlay.unit_cost" = 9000 }`. "none" '
        "removes a key or a table.",
    ] = Field({})


class StudyFile(Table):
    format: Annotated[Any, Whole(1, 1), "The version of the file's format."] = None
    title: Annotated[StrictStr, "The report's heading."] = ""
    units: Annotated[
        str, Word(*SYSTEMS), "The units of bare numbers and of results: in, psi, lbf and °F, or mm, MPa, kN and °C."
    ]
    years: Annotated[int, Whole(1, MOST_YEARS), "The analysis period."]
    seed: Annotated[int, Whole(0, 2**63 - 1), "Seeds the samples and the search."] = 1
    pavement: Annotated[Any, _ByModel()] = None
    condition: Annotated[Any, WithItsLaw()] = None
    load: Load | None = None
    seasons: Seasons | None = None
    traffic: Traffic | None = None
    overlay: Overlay | None = None
    maintenance: Maintenance | None = None
    activities: Annotated[list[Activity] | None, BeforeValidator(in_a_list)] = None
    costs: Costs = Field({}, validate_default=True)
    warranty: Warranty | None = None
    inspection: Inspection | None = None
    strategy: Strategy | None = None
    treatments: Annotated[list[Treatment] | None, BeforeValidator(in_a_list)] = None
    correlations: Annotated[list[Correlation], Field(max_length=1000)] | None = None
    goal: Goal = Field({}, validate_default=True)
    reliability: Reliability = Field({}, validate_default=True)
    optimizer: Optimizer = Field({}, validate_default=True)
    alternatives: Annotated[list[Alternative] | None, BeforeValidator(in_a_list)] = None


TOP_KEYS = tuple(key for key in StudyFile.model_fields if key != "alternatives")  # that a table's column may set


def resolve(document: Mapping[str, Any], folder: Path, notes: list[str]) -> dict[str, Any]:
    """The study with its defaults, its numbers in its own units and its files read in; `notes` gains those on them."""
    if "units" not in document:
        if typed := next((key for key in document if key_of(str(key)) in ("units", "unit")), None):
            raise InputError(f"{typed} is not a known key. Did you mean 'units'? Keys are in lower case.")
        raise InputError('units is missing. Start the study with units = "us" (in, psi) or units = "si" (mm, MPa).')
    one_of("units", document["units"], SYSTEMS)
    if not any(key_of(str(key)).startswith(("pavement", "condition")) for key in document):
        raise InputError("pavement is missing. A study needs [pavement] for its structure, [condition], or both.")
    settings = validated(StudyFile, document, {"units": document["units"], "folder": folder, "notes": notes})
    return settings.model_dump(exclude_none=True)
