"""A life cycle that a script built, laid out as a study would be, so that one report serves both."""

import dataclasses
import functools
import re
from typing import Any

from pavopt.lifecycle import LifeCycle, Treatment
from pavopt.solving._checking import Goal
from pavopt.uncertainty import Distribution
from pavopt.uncertainty.prices import Uncertain
from pavopt.uncertainty.quantities import Choice, ChosenMean


def _written(value: Any) -> Any:
    if isinstance(value, Uncertain):
        return _written(value.distribution)
    if isinstance(value, Choice):
        return {key: number for key, number in vars(value).items() if number is not None}
    if isinstance(value, ChosenMean):
        return {key: _written(item) for key, item in vars(value).items() if item is not None}
    if isinstance(value, Distribution):
        spread = {"cv": value.std / abs(value.mean)} if value.mean else {"std": value.std}
        return {"mean": value.mean} | spread | ({"dist": value.family} if hasattr(value, "family") else {})
    if dataclasses.is_dataclass(value) or isinstance(value, dict):
        items = (value if isinstance(value, dict) else vars(value)).items()
        return {key: _written(item) for key, item in items if item is not None and not key.startswith("_")}
    return [_written(item) for item in value] if isinstance(value, list | tuple) else value


def _pavement(life: LifeCycle) -> dict[str, Any]:
    """The model's inputs and facts, nested by their paths."""
    tables: dict[str, Any] = {"pavement": {"model": type(life.road).__name__}}
    entries = life.road.facts()
    for path, spec in life.road.inputs().items():
        entries[path] = _written(spec.value)
        for key in ("unit_cost", "unit_carbon"):
            if rate := getattr(spec, key):
                entries[path.replace(".thickness", f".{key}") if ".layers." in path else f"{path}_{key}"] = _written(
                    rate
                )
    for path, value in entries.items():
        path = path if path.startswith(("pavement.", "load.", "seasons.")) else f"pavement.{path}"
        named = re.fullmatch(
            r"(pavement)\.(layers)\.(.+)\.(\w+)|(seasons)\.(factors)\.(.+)", path
        )  # a name may have dots
        *above, key = filter(None, named.groups()) if named else path.split(".")
        functools.reduce(lambda table, name: table.setdefault(name, {}), above, tables)[key] = value
    if isinstance(layers := tables["pavement"].get("layers"), dict) and all(
        isinstance(x, dict) for x in layers.values()
    ):
        tables["pavement"]["layers"] = [{"name": name} | layer for name, layer in layers.items()]
    return tables


def _treatment(treatment: Treatment) -> dict[str, Any]:
    table = dict(_written(treatment))
    table.get("overlay", {}).pop("year", None)
    table.get("maintenance", {}).pop("years", None)
    return table


def describe(life: LifeCycle, goal: Goal, method: str, seed: int) -> dict[str, Any]:
    overlays = list(map(_written, life.overlays))
    keys = dict.fromkeys(key for overlay in overlays for key in overlay)
    has_maintenance = life.maintenance.years or life.maintenance.every
    parts = {
        "condition": _written(life.surface) if dataclasses.is_dataclass(life.surface) else None,
        "traffic": _written(life.traffic),
        "overlay": overlays[0] if len(overlays) == 1 else {key: [one.get(key) for one in overlays] for key in keys},
        "maintenance": has_maintenance and _written(life.maintenance),
        "activities": _written(life.activities),
        "costs": _written(life.costs),
        "warranty": _written(life.warranty),
        "inspection": _written(life.inspection),
        "strategy": life.strategy and {key: getattr(life.strategy, key) for key in ("kind", "min_gap", "most")},
        "treatments": life.strategy and list(map(_treatment, life.strategy.treatments)),
        "correlations": [{"between": list(pair), "rho": rho} for pair, rho in life.correlation.items()],
    }
    calibrated = {mode: _written(one) for mode, one in life.calibrations.items()}
    head: dict[str, Any] = {"units": life.units, "years": life.years, "seed": seed}
    if life.structure:
        head |= _pavement(life)
        head["pavement"] |= {"calibration": calibrated} if calibrated else {}
    return (
        head
        | {name: part for name, part in parts.items() if part}
        | {"goal": dict(goal), "reliability": {"method": method}}
    )
