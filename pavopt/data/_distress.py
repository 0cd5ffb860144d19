"""`pavopt distress`: the MEPDG's design reliability, for a table of predictions by age."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from pavopt._core import bad_cells
from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, one_of, suggest
from pavopt._core.files import PathLike, plain
from pavopt._core.numbers import key_of
from pavopt._core.stored import stamped
from pavopt._core.units import factor
from pavopt.data._columns import Source, age_column, ages, as_table, quantity
from pavopt.data._roughness import BY_PAVEMENT, INPUTS, Inputs, Predictions, predicted_roughness, roughness
from pavopt.models import distress as guide
from pavopt.models import smoothness
from pavopt.tables import Table

_RUTTING = ("asphalt_rutting", "base_rutting", "subgrade_rutting")
DISTRESSES = {
    "flexible": ("bottom_up_cracking", "top_down_cracking", "thermal_cracking", *_RUTTING),
    "jpcp": ("cracking", "faulting", "spalling"),
    "crcp": ("punchouts",),
}
# Beyond these, a column is surely in another unit.
_LARGEST = guide.CAPS | dict.fromkeys([*_RUTTING, "total_rutting"], 4.0) | {"faulting": 1.0, "iri": 20.0}


_NEEDS = {
    "total_rutting": "Its standard error comes from its parts, so give asphalt_rutting, base_rutting and "
    "subgrade_rutting, or two of them beside the total. A limit on one part is no limit on the total.",
    "iri": "Give a column of predicted iri, or initial_iri and the terms of an IRI model.",
}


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


def _column(given: Inputs, name: str, unit: str) -> Array:
    table = given.table
    given.used.add(name)
    values, most = table.numbers(name, unit, blanks=False), _LARGEST.get(name, np.inf)
    table.refuse(name, values < 0, "must be 0 or more")
    too_large = f"must be from 0 to {most:g} {unit}. If it is in another unit, name that in the header"
    table.refuse(name, values > most * (1 + 1e-9), too_large)
    return np.minimum(values[given.rows], most)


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


def _rest_of_total(given: Inputs, means: Mapping[str, Array], notes: list[str]) -> dict[str, Array]:
    """The one part of a predicted total rutting that the table lacks, if it lacks just one."""
    if len(lacking := [name for name in _RUTTING if name not in means]) > 1:
        return {}
    rest = _column(given, "total_rutting", "in") - sum(means[name] for name in _RUTTING if name in means)
    if (worst := (-rest if lacking else abs(rest)).max()) > 0.021:  # three parts, each rounded to 0.01 in
        raise InputError(
            f"{given.table.name}: total_rutting and the sum of its parts differ by {worst:.3g} in. Check their units."
        )
    notes += [f"{name} is taken as what the other parts leave of total_rutting." for name in lacking]
    return dict.fromkeys(lacking, np.maximum(rest, 0))


def _means(table: Table, pavement: str, age: Array, given: Inputs, notes: list[str]) -> dict[str, Array]:
    means = {name: _column(given, name, guide.UNITS[name]) for name in DISTRESSES[pavement] if name in table}
    if pavement == "flexible" and "total_rutting" in table:
        means |= _rest_of_total(given, means, notes)
    for name in means:
        if name in table and table.unit(name) not in ("", guide.UNITS[name]):
            notes.append(f"{name} is shown, and a bare limit is read, in {guide.UNITS[name]}.")
    if pavement == "jpcp" and "spalling" not in means and "scaling_factor" in given:
        means["spalling"] = smoothness.spalling(age, given.number("scaling_factor"))
    return means


def _error(
    name: str, mean: Array, given: Inputs, level: int, curve: guide.ErrorCurve | None, notes: list[str]
) -> Array:
    column = name.replace("cracking", "damage")
    damage = _column(given, column, "%") if column != name and column in given.table else None
    if curve and curve.fitted_range:
        x = damage if curve.form == "sigmoid" and damage is not None else mean
        if x.max() > curve.fitted_range[1]:
            notes.append(
                f"{name} goes beyond {curve.fitted_range[1]:.4g}, where the data of its local error curve end."
            )
    return guide.standard_error(name, mean, damage=damage, level=level, curve=curve)


def _total_rutting(predictions: Predictions, notes: list[str]) -> Predictions:
    lacking = [name for name in _RUTTING if name not in predictions]
    if not lacking:
        return {"total_rutting": guide.summed(predictions[name] for name in _RUTTING)}
    if len(lacking) < len(_RUTTING):
        notes.append(
            f"There is no total_rutting without {' and '.join(lacking)}. Give 0 for a layer that does not rut."
        )
    return {}


def _why_unused(name: str, pavement: str) -> str:
    if name in _NEEDS:
        return _NEEDS[name]
    if name in INPUTS:
        return "It is for IRI, which needs initial_iri and a model that uses it."
    return suggest(name, DISTRESSES[pavement])


def _limit(name: str, value: float | str, table: Table, cautions: list[str]) -> float:
    unit = guide.UNITS[name]
    limit = quantity(f"the limit on {name}", value, unit)
    if limit > guide.CAPS.get(name, np.inf):
        raise InputError(
            f"The limit {name} = {value} is over {guide.CAPS[name]:g} {unit}, the most that there can be, so it "
            "could never be passed."
        )
    is_bare = not (isinstance(value, str) and re.search(r"[^\d\s.eE+-]", value))
    kin = [one for one in (name, *(_RUTTING if name == "total_rutting" else ())) if one in table]
    theirs = next((table.unit(one) for one in kin if factor(table.unit(one) or unit, unit) != 1), None)
    example = theirs or ("in/mi" if name == "iri" else "mm")
    if not 0 <= limit <= _LARGEST.get(name, np.inf):
        raise InputError(
            f'The limit {name} = {value} is out of range in {unit}. Add its unit, as in "{limit:g} {example}".'
        )
    if is_bare and theirs:
        cautions.append(
            f"The bare limit {name} = {value} is read in {unit}, but the table is in {theirs}. If you meant "
            f'that, write "{limit:g} {theirs}".'
        )
    return limit


def _limits(
    given: Mapping[str, float | str], predictions: Predictions, table: Table, cautions: list[str]
) -> dict[str, float]:
    limits = {}
    for written, value in given.items():
        if (name := key_of(written)) not in predictions and name in guide.UNITS:
            raise InputError(
                f"There is no {name} to hold to a limit. {_NEEDS.get(name, 'The table has no such column.')}"
            )
        one_of("the limit's distress", name, predictions)
        limits[name] = _limit(name, value, table, cautions)
    return limits


@bad_cells.together()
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
    """Each distress at the design reliability, by age, and against its limit if it has one.

    Results are in the units of `pavopt.models.distress.UNITS`.

    Args:
        table: The predicted distresses, with a row for each age.
        pavement: "flexible", "jpcp" or "crcp".
        reliability: The design reliability, as a fraction.
        limits: By distress: a number in those units, or text such as "6 mm".
        thermal_level: Of the thermal cracking analysis: 1, 2 or 3.
        iri: A flexible pavement's model of roughness. Concrete gets its own when there is an initial_iri.
        inputs: That model's constant terms. Any other is a column of the table.
        error_curves: From `distress_error`, or their files, in place of the national standard errors.
    """
    one_of("pavement", pavement, DISTRESSES)
    table = as_table(table)
    age, rows = _rows_by_age(table, [name for name in (*DISTRESSES[pavement], *_NEEDS) if name in table])
    given, notes = Inputs(table, rows, inputs or {}), list(table.notes)
    means = _means(table, pavement, age, given, notes)
    local = _local_curves(error_curves, list(means))
    predictions = {
        name: (mean, _error(name, mean, given, thermal_level, local.get(name), notes)) for name, mean in means.items()
    }
    predictions |= _total_rutting(predictions, notes)
    if iri:
        one_of(f"iri, for a {pavement} pavement,", iri, BY_PAVEMENT[pavement])
    if "iri" in table:
        model = iri or BY_PAVEMENT[pavement][0]
        predictions["iri"] = predicted_roughness(model, _column(given, "iri", "m/km"), age, predictions, given, notes)
    elif iri or (pavement != "flexible" and "initial_iri" in given):
        predictions["iri"] = roughness(iri or pavement, age, predictions, given, notes)
    if not predictions and "total_rutting" in table:
        raise InputError(f"{table.name} has total_rutting alone. {_NEEDS['total_rutting']}")
    if not predictions:
        raise InputError(f"{table.name} has none of the {pavement} distresses: {', '.join(DISTRESSES[pavement])}.")

    read = {table.key(name) for name in [age_column(table), *given.used] if name and name in table}
    unknown = [column for column in table.columns if column not in read]
    unused = [*unknown, *sorted(given.constants.keys() - given.used)]
    notes += [f"{name} was not used. {_why_unused(name, pavement)}" for name in unused]
    cautions = list(table.warnings)
    bounds = _limits(limits or {}, predictions, table, cautions)
    entries = {name: _entry(name, age, *values, reliability, bounds.get(name)) for name, values in predictions.items()}
    fields = {
        "pavement": pavement,
        "reliability": reliability,
        "passes": all(entries[name]["passes"] for name in bounds) if bounds else None,
        "ages": age,
        "distresses": entries,
        "unknown_columns": unknown,
        "warnings": [*cautions, *notes],
        "cautions": cautions,
    }
    return stamped("distress", plain(fields))
