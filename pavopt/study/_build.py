"""From a resolved study to the life cycle's objects."""

import math
from typing import Any

from pavopt._core.document import leaves
from pavopt._core.errors import InputError
from pavopt.condition.law import Law
from pavopt.condition.laws import law_from
from pavopt.lifecycle import (
    Activity,
    Axle,
    Calibration,
    Costs,
    Equivalency,
    Inspection,
    LifeCycle,
    Maintenance,
    Overlay,
    Strategy,
    Traffic,
    Treatment,
    Warranty,
)
from pavopt.models import Model, SurfaceLife
from pavopt.study._fields import Settings, make
from pavopt.study._pavements import table_in
from pavopt.study._works import TIMING, read_table_of
from pavopt.study.values import as_quantity
from pavopt.uncertainty.prices import as_number


def _model(settings: Settings) -> Model | Law:
    table = table_in(settings)
    what = f'for pavement.model = "{settings["pavement"]["model"]}"' if "pavement" in settings else "without [pavement]"
    for key in ("load", "seasons"):
        if key in settings and key not in table.other_tables:
            raise InputError(f"{key} has no meaning {what}. Remove it.")
    return table.build(settings)


def overlay_counts(settings: Settings) -> list[int]:
    if (overlay := settings.get("overlay")) is None or "strategy" in settings:
        return [0]
    lengths = {key: len(value) for key, value in overlay.items() if isinstance(value, list)}
    count = overlay.get("count", max(lengths.values(), default=1))
    counts = list(range(count["min"], count["max"] + 1, count.get("step", 1))) if isinstance(count, dict) else [count]
    for key, length in lengths.items():
        if length < counts[-1]:
            raise InputError(
                f"overlay.{key} lists {length} values for {counts[-1]} overlays. Give each one, or one for all."
            )
    return counts


def overlay_of(table: Settings) -> Overlay:
    life = SurfaceLife(**table["life"]) if isinstance(table.get("life"), dict) else table.get("life")
    return make(Overlay, {"year": 0, **table}, life=life, resets=table.get("resets"), pace=table.get("pace"))


def _overlays(table: Settings, count: int) -> tuple[Overlay, ...]:
    if count and "year" not in table:
        raise InputError("overlay.year is missing. Give a year, or a range such as { min = 5, max = 15 }.")
    each = [{key: value[i] if isinstance(value, list) else value for key, value in table.items()} for i in range(count)]
    return tuple(map(overlay_of, each))


def _maintenance(table: Settings | None) -> Maintenance:
    if table is None:
        return Maintenance()
    if not table.keys() & {"years", "every"}:
        raise InputError("maintenance needs years, such as [4, 8], or every, such as 5.")
    return maintenance_of(table)


def maintenance_of(table: Settings) -> Maintenance:
    years = table.get("years", [])
    years = tuple(map(as_quantity, years if isinstance(years, list) else [years]))
    return make(Maintenance, table, years=years, gains=table.get("gains"))


def _correlation(settings: Settings, count: int) -> dict[tuple[str, str], float]:
    if not (given := settings.get("correlations", ())):
        return {}
    certain = {
        path.removesuffix(".cv").removesuffix(".std")
        for path, value in leaves(dict(settings))
        if path.endswith((".cv", ".std", ".thickness")) and not value
    }
    pairs: dict[tuple[str, str], float] = {}
    for entry in given:
        a, b = sorted(entry["between"])
        if pairs.setdefault((a, b), entry["rho"]) != entry["rho"]:
            raise InputError(f"correlations: {a} and {b} are given two different values.")
    # With a range of counts, a numbered overlay is there in only some of them.
    absent = tuple(f".{number}" for number in range(count + 1, overlay_counts(settings)[-1] + 1))
    certain |= {path for pair in pairs for path in pair if path.startswith("overlay.") and path.endswith(absent)}
    return {pair: rho for pair, rho in pairs.items() if not certain & set(pair)}


def _traffic(table: Settings) -> Traffic:
    equivalency = Equivalency(**table["equivalency"]) if "equivalency" in table else None
    return make(Traffic, table, axles=tuple(Axle(**row) for row in table.get("axles", ())), equivalency=equivalency)


def _calibration(table: Settings, model: Model | Law) -> dict[str, Calibration] | None:
    if not table:
        return None
    shared = {key: value for key, value in table.items() if not isinstance(value, dict)}
    by_mode: dict[str, Any] = {mode: {} for mode in model.modes if shared} | {
        key: value for key, value in table.items() if key not in shared
    }
    return {mode: Calibration(**shared | own) for mode, own in by_mode.items()} or None


def _names_a_kind(key: str, value: Any) -> bool:
    return key in ("kind", "resets", "gains") and isinstance(value, str)


def treatment_table(settings: Settings, action: str, keys: Settings) -> dict[str, Any]:
    """The study's `overlay` or `maintenance`, with a treatment's `keys` in place of its own."""
    usual = settings[action] if action in settings else read_table_of(action, {}, settings["units"])
    if any(_names_a_kind(key, value) for key, value in keys.items()):
        usual = {key: value for key, value in usual.items() if not _names_a_kind(key, value)}
    table = {key: value for key, value in {**usual, **keys}.items() if key not in TIMING}
    for key, value in table.items():
        is_range = isinstance(value, dict) and ("min" in value or isinstance(value.get("mean"), dict))
        if is_range or isinstance(value, list):
            raise InputError(f"{action}.{key} is a range or a list. Give each treatment one value for it.")
    return table


def _with_own_prices(treatment: Settings, action: str) -> dict[str, Any]:
    """A treatment's own random price is a draw of its own. One from the study's table is shared by them all."""
    above = f"treatments.{treatment['name']}.{action}"
    return {
        key: as_number(as_quantity(value), f"{above}.{key}") if key.endswith("cost") else value
        for key, value in treatment[action].items()
    }


def _treatment(settings: Settings, table: Settings) -> Treatment:
    works: dict[str, Any] = {}
    try:
        if "overlay" in table:
            works["overlay"] = overlay_of(
                treatment_table(settings, "overlay", _with_own_prices(table, "overlay")) | {"year": math.nan}
            )
        if "maintenance" in table:
            works["maintenance"] = maintenance_of(
                treatment_table(settings, "maintenance", _with_own_prices(table, "maintenance"))
            )
    except InputError as error:
        raise InputError(f"treatments.{table['name']}: {error}") from None
    triggers = {rating: as_quantity(value) for rating, value in table.get("trigger", {}).items()}
    return Treatment(**{**table, **works, "trigger": triggers})


def _strategy(settings: Settings) -> Strategy | None:
    if "strategy" not in settings:
        if "treatments" in settings:
            raise InputError('[[treatments]] needs [strategy], with a kind of "schedule" or "triggers".')
        return None
    for action in ("overlay", "maintenance"):
        for key in TIMING & settings.get(action, {}).keys():
            if (key, settings[action][key]) != ("min_gap", 1):
                remedy = "Give strategy.min_gap" if key == "min_gap" else "Remove it"
                raise InputError(
                    f"{action}.{key} has no meaning beside [strategy], which times all the works. {remedy}."
                )
    treatments = [_treatment(settings, table) for table in settings.get("treatments", ())]
    return Strategy(treatments=treatments, **settings["strategy"])


def _activity(table: Settings) -> Activity:
    year = table.get("year")
    return make(Activity, table, year=list(map(as_quantity, year)) if isinstance(year, list) else as_quantity(year))


def costs_of(settings: Settings) -> Costs:
    failure = settings["costs"]["failure"]
    is_by_mode = isinstance(failure, dict) and "dist" not in failure
    remedies = {mode: as_quantity(price) for mode, price in failure.items()} if is_by_mode else as_quantity(failure)
    return make(Costs, settings["costs"], failure=remedies)


def build_life(settings: Settings, count: int) -> LifeCycle:
    overlay, strategy = settings.get("overlay", {}), _strategy(settings)
    life = LifeCycle(
        model := _model(settings),
        settings["years"],
        _traffic(settings["traffic"]) if "traffic" in settings else None,
        _overlays(overlay, count),
        min_gap=overlay.get("min_gap", 1.0),
        maintenance=_maintenance(None if strategy else settings.get("maintenance")),
        strategy=strategy,
        costs=costs_of(settings),
        activities=tuple(map(_activity, settings.get("activities", ()))),
        warranty=Warranty(**settings["warranty"]) if "warranty" in settings else None,
        inspection=make(Inspection, settings["inspection"], error=settings["inspection"].get("error", {}))
        if "inspection" in settings
        else None,
        correlation=_correlation(settings, count),
        units=settings["units"],
        calibration=_calibration(settings.get("pavement", {}).get("calibration", {}), model),
        condition=law_from(settings["condition"]) if {"pavement", "condition"} <= settings.keys() else None,
    )
    return table_in(settings).complete(settings, life)
