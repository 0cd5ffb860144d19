"""An IRI model's terms, from a table's columns, the user's constants and the distresses already predicted."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, one_of
from pavopt._core.units import factor
from pavopt.data._columns import quantity
from pavopt.models import smoothness
from pavopt.models.distress import UNITS
from pavopt.tables import Table

Predictions = Mapping[str, tuple[Array, Array]]

BY_PAVEMENT = {"jpcp": ("jpcp",), "crcp": ("crcp",), "flexible": tuple(smoothness.MODELS)[2:]}
_INITIAL_CV = 0.1  # as the appendix assumes where it derives the rigid models' errors
# Terms that follow from a predicted distress, whose standard error they then carry.
_FROM_DISTRESS = {
    "cracking": "cracking",
    "spalling": "spalling",
    "punchouts": "punchouts",
    "fatigue_cracking": "bottom_up_cracking",
    "transverse_cracking": "thermal_cracking",
    "rut_depth": "total_rutting",
}
_UNITS = {name: unit for name, unit in smoothness.TERM_UNITS.items() if name not in (*UNITS, "age")} | {
    "initial_iri": "m/km"
}
_UNITS |= {f"{name}_std": unit for name, unit in _UNITS.items()}
_UNITS |= {"iri_std": "m/km", "joint_spacing": "m", "p200": "%", "scaling_factor": "", "model_error": "m/km"}
INPUTS = [*_UNITS, *dict.fromkeys(f"{name}_potential" for name, _ in smoothness.SECONDARY)]


class Inputs:
    """Each input is a column or a constant. `used` records those that were read."""

    def __init__(self, table: Table, rows: Array, constants: Mapping[str, Any]) -> None:
        for name in constants:
            one_of("input", name, INPUTS)
            if name in table:
                raise InputError(f"{name} is both a column of {table.name} and an input. Give it once.")
        self.table, self.rows, self.constants = table, rows, constants
        self.used: set[str] = set()

    def __contains__(self, name: str) -> bool:
        return name in self.constants or name in self.table

    def number(self, name: str) -> Array:
        self.used.add(name)
        if name in self.table:
            return self.table.numbers(name, _UNITS[name] or None, blanks=False)[self.rows]
        return np.full(len(self.rows), quantity(name, self.constants[name], _UNITS[name]))

    def word(self, name: str) -> str:
        self.used.add(name)
        words = {
            word.lower() for word in (self.table.text(name) if name in self.table else [str(self.constants[name])])
        }
        if len(words) > 1:
            raise InputError(f"{name} must be the same at every age, not {' and '.join(sorted(words))}.")
        return words.pop()


def _term(name: str, model: str, age: Array, predictions: Predictions, inputs: Inputs) -> tuple[Array, Array | None]:
    """A term's mean, and its variance if one is known."""
    if name in _UNITS and name in inputs:
        return inputs.number(name), inputs.number(f"{name}_std") ** 2 if f"{name}_std" in inputs else None
    if (source := _FROM_DISTRESS.get(name, "")) in predictions:
        scale = factor(UNITS[source], smoothness.TERM_UNITS[name])
        return predictions[source][0] * scale, (predictions[source][1] * scale) ** 2
    if (name, model) in smoothness.SECONDARY and f"{name}_potential" in inputs:
        return smoothness.secondary_distress(name, model, age, inputs.word(f"{name}_potential"))
    rigid = model in ("jpcp", "crcp")
    if name == "site_factor" and rigid and "freezing_index" in inputs and "p200" in inputs:
        return smoothness.rigid_site_factor(age, inputs.number("freezing_index"), inputs.number("p200")), None
    if name == "total_faulting" and "faulting" in predictions and "joint_spacing" in inputs:
        if not ((spacing := inputs.number("joint_spacing")) > 1).all() or spacing.max() > 10:
            raise InputError(
                f'joint_spacing = {spacing[0]:g} m must be from 1 to 10 m. For feet, write "{spacing[0]:g} ft".'
            )
        return predictions["faulting"][0] * 25400 / spacing, (predictions["faulting"][1] * 25400 / spacing) ** 2
    other_ways = {
        "site_factor": ", or freezing_index and p200" if rigid else ": its formula is lost from the appendix",
        "total_faulting": ", or faulting and joint_spacing",
        "spalling": ", or scaling_factor (SCF), whose formula is ambiguous in the appendix",
    }
    other = (
        f", or {name}_potential"
        if (name, model) in smoothness.SECONDARY
        else f", or {source}" * (source not in ("", name))
    )
    raise InputError(
        f"The {model} IRI model needs {name}{other_ways.get(name, other)}. Give it as a column or an input."
    )


def roughness(
    model: str, age: Array, predictions: Predictions, inputs: Inputs, notes: list[str]
) -> tuple[Array, Array]:
    if "initial_iri" not in inputs:
        raise InputError("IRI needs initial_iri, in m/km. Give it as a column or an input.")
    names = ["initial_iri", *(name for name in smoothness.MODELS[model][1] if name != "age")]
    terms = {name: _term(name, model, age, predictions, inputs) for name in names}
    means = {"age": age} | {name: mean for name, (mean, _) in terms.items()}
    variances = {name: variance for name, (_, variance) in terms.items() if variance is not None}
    if means["initial_iri"].max() > 10:
        raise InputError(
            f"initial_iri = {means['initial_iri'].max():g} m/km is no new road. For inches per mile, "
            'add the unit "in/mi".'
        )
    if "initial_iri" not in variances:
        variances["initial_iri"] = (_INITIAL_CV * means["initial_iri"]) ** 2
        notes.append("initial_iri_std was not given, and is taken as 10% of initial_iri, as in the appendix.")
    if certain := [name for name in names if name not in variances and name != "site_factor"]:
        notes.append(f"Taken as certain in the IRI, as no _std was given: {', '.join(certain)}.")
    if "rut_depth_cov" in means and means["rut_depth_cov"].max() > 5:
        notes.append(
            "rut_depth_cov adds 0.1834 m/km for each %, as the appendix prints it. Check that this size is meant."
        )
    error = float(inputs.number("model_error").max()) if "model_error" in inputs else None
    return smoothness.iri(model, means, variances, model_error=error)


def predicted_roughness(
    model: str, mean: Array, age: Array, predictions: Predictions, inputs: Inputs, notes: list[str]
) -> tuple[Array, Array]:
    """An IRI that another program predicted, with the standard error of as many of its terms as are known."""
    if "iri_std" in inputs:
        return mean, inputs.number("iri_std")
    initial = inputs.number("initial_iri") if "initial_iri" in inputs else np.full(len(mean), mean.min())
    spread = inputs.number("initial_iri_std") if "initial_iri_std" in inputs else _INITIAL_CV * initial
    means, variances, unknown = {"age": age, "initial_iri": initial}, {"initial_iri": spread**2}, []
    for name in (name for name in smoothness.MODELS[model][1] if name != "age"):
        try:
            means[name], variance = _term(name, model, age, predictions, inputs)
        except InputError:
            means[name], variance = np.ones(len(mean)), None
        variances |= {} if variance is None else {name: variance}
        unknown += [name] * (variance is None)
    notes.append(
        f"The predicted iri takes the standard error of the {model} model"
        + f", without the scatter of {', '.join(unknown)}, so it is too small" * bool(unknown)
        + ". Give iri_std to set it."
    )
    error = float(inputs.number("model_error").max()) if "model_error" in inputs else None
    return mean, smoothness.iri(model, means, variances, model_error=error)[1]
