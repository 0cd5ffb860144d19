"""`pavopt distress`: the MEPDG's design reliability, for a table of predictions by age."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from pavopt._arrays import Array
from pavopt._errors import InputError, one_of, suggest
from pavopt._files import PathLike, plain
from pavopt.data._columns import Source, age_column, ages, as_table
from pavopt.data._roughness import BY_PAVEMENT, INPUTS, Inputs, quantity, roughness
from pavopt.models import distress as guide
from pavopt.models import smoothness
from pavopt.tables import Table
from pavopt.tables._layout import key_of

_RUTTING = ("asphalt_rutting", "base_rutting", "subgrade_rutting")
DISTRESSES = {
    "flexible": ("bottom_up_cracking", "top_down_cracking", "thermal_cracking", *_RUTTING),
    "jpcp": ("cracking", "faulting", "spalling"),
    "crcp": ("punchouts",),
}
# Beyond these, a column is surely in another unit.
_LARGEST = guide.CAPS | dict.fromkeys(_RUTTING, 4.0) | {"faulting": 1.0}


def _rows_by_age(table: Table, names: list[str]) -> tuple[Array, Array]:
    age = ages(table)
    _, rows, same_as = np.unique(age, return_index=True, return_inverse=True)
    for name in names:
        values = table.numbers(name, blanks=False)
        if (differing := np.flatnonzero(values != values[rows][same_as])).size:
            raise table.fault(
                name,
                differing[0],
                f"differs from an earlier row of age {age[differing[0]]:g}. Give one section at a time",
            )
    return age[rows], rows


def _column(table: Table, name: str, unit: str, rows: Array) -> Array:
    values, most = table.numbers(name, unit, blanks=False), _LARGEST.get(name, np.inf)
    if (wrong := np.flatnonzero((values < 0) | (values > most * (1 + 1e-9)))).size:
        span = (
            f"from 0 to {most:g} {unit}. If it is in another unit, name that in the header"
            if values[wrong[0]] > 0
            else "0 or more"
        )
        raise table.fault(name, wrong[0], f"must be {span}")
    return np.minimum(values[rows], most)


def _first_passed(age: Array, values: Array, limit: float) -> dict[str, Any]:
    if not (over := np.flatnonzero(values > limit)).size:
        return {"passes": True, "first_age_over_limit": None, "crossing_age": None}
    around = slice(max(over[0] - 1, 0), over[0] + 1)
    return {
        "passes": False,
        "first_age_over_limit": age[over[0]],
        "crossing_age": np.interp(limit, values[around], age[around]),
    }


def _entry(name: str, age: Array, mean: Array, error: Array, reliability: float, limit: float | None) -> dict[str, Any]:
    design = guide.at_reliability(name, mean, error, reliability)
    entry = {"unit": guide.UNITS[name], "mean": mean, "standard_error": error, "at_reliability": design, "limit": limit}
    if limit is None:
        return entry | dict.fromkeys(["reliability", "passes", "first_age_over_limit", "crossing_age"])
    # Judged before the cap, so that the verdict agrees with the reliability achieved.
    return (
        entry
        | {"reliability": guide.reliability(mean, error, limit)}
        | _first_passed(age, mean + ndtri(reliability) * error, limit)
    )


def _local_curves(curves: Sequence[PathLike | guide.ErrorCurve], known: Sequence[str]) -> dict[str, guide.ErrorCurve]:
    local = {}
    for given in curves:
        curve = given if isinstance(given, guide.ErrorCurve) else guide.ErrorCurve.read(given)
        if curve.distress not in known or curve.distress in local:
            raise InputError(
                f"The error curve for {curve.distress} is given twice, or that distress is not in the table."
            )
        local[curve.distress] = curve
    return local


def distress(
    table: Source,
    pavement: str,
    reliability: float = 0.9,
    limits: Mapping[str, float | str] | None = None,
    *,
    thermal_level: int = 3,
    iri: str | None = None,
    inputs: Mapping[str, float | str] | None = None,
    error_curves: Sequence[PathLike | guide.ErrorCurve] = (),
) -> dict[str, Any]:
    """Each distress at the design `reliability`, by age, and against its limit if it has one.

    Results and bare `limits` are in the appendix's units; a limit may also be text such as "6 mm".
    IRI is added when `iri` names a model, or for concrete when there is an initial_iri. Its other
    terms are columns or constant `inputs`. `error_curves` replace the national standard errors.
    """
    one_of("pavement", pavement, DISTRESSES)
    table = as_table(table)
    names = [name for name in DISTRESSES[pavement] if name in table]
    age, rows = _rows_by_age(table, names)
    given, notes = Inputs(table, rows, inputs or {}), list(table.notes)
    means = {name: _column(table, name, guide.UNITS[name], rows) for name in names}
    if pavement == "jpcp" and "spalling" not in means and "scaling_factor" in given:
        means["spalling"] = smoothness.spalling(age, given.number("scaling_factor"))
    local, predictions, used = _local_curves(error_curves, list(means)), {}, [age_column(table) or "", *names]
    for name, mean in means.items():
        damage, column = None, name.replace("cracking", "damage")
        if column != name and column in table:
            damage, used = _column(table, column, "%", rows), [*used, column]
        predictions[name] = (
            mean,
            guide.standard_error(name, mean, damage=damage, level=thermal_level, curve=local.get(name)),
        )
        fitted = local[name].fitted_range if name in local else None
        if fitted and (damage if local[name].form == "sigmoid" and damage is not None else mean).max() > fitted[1]:
            notes.append(f"{name} goes beyond {fitted[1]:.4g}, where the data of its local error curve end.")
        if table.unit(name) if name in table else False:
            notes += [f"{name} is shown, and a bare limit is read, in {guide.UNITS[name]}."] * (
                table.unit(name) != guide.UNITS[name]
            )
    if lacking := [name for name in _RUTTING if name not in predictions]:
        notes += [
            f"There is no total_rutting without {' and '.join(lacking)}. Give 0 for a layer that does not rut."
        ] * (len(lacking) < 3)
    else:
        layers, errors = np.array([predictions[name] for name in _RUTTING]).swapaxes(0, 1)
        predictions["total_rutting"] = layers.sum(axis=0), np.linalg.norm(errors, axis=0)

    if iri or (pavement != "flexible" and "initial_iri" in given):
        one_of(f"iri, for a {pavement} pavement,", iri or pavement, BY_PAVEMENT[pavement])
        predictions["iri"] = roughness(iri or pavement, age, predictions, given, notes)
    if not predictions:
        raise InputError(f"{table.name} has none of the {pavement} distresses: {', '.join(DISTRESSES[pavement])}.")
    read = {table.key(name) for name in [*used, *given.used] if name in table}
    unknown = [column for column in table.columns if column not in read]
    for name in [*unknown, *(given.constants.keys() - given.used)]:
        why = (
            "It is for IRI, which needs initial_iri and a model that uses it."
            if name in INPUTS
            else suggest(name, DISTRESSES[pavement])
        )
        notes.append(
            f"{name} was not used. {'It is computed from its parts.' if name in ('total_rutting', 'iri') else why}"
        )

    bounds = {}
    for name, limit in (limits or {}).items():
        one_of("the limit's distress", key_of(name), predictions)
        bounds[key_of(name)] = quantity(f"the limit on {name}", limit, guide.UNITS[key_of(name)])
        if (
            not 0
            <= bounds[key_of(name)]
            <= _LARGEST.get(key_of(name), 4.0 if "rutting" in name else 20 if name == "iri" else np.inf)
        ):
            raise InputError(
                f"The limit {name} = {limit} is out of range in {guide.UNITS[key_of(name)]}. Add its unit, "
                'as in "6 mm".'
            )
    entries = {name: _entry(name, age, *values, reliability, bounds.get(name)) for name, values in predictions.items()}
    passes = all(entries[name]["passes"] for name in bounds) if bounds else None
    heading = {
        "format": 1,
        "kind": "distress",
        "pavement": pavement,
        "reliability": reliability,
        "passes": passes,
        "ages": age,
    }
    return plain(heading | {"distresses": entries, "unknown_columns": unknown, "warnings": notes})
