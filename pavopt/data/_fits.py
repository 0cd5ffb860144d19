"""`pavopt fit surface` and `pavopt fit fragility`, on a table or on pavopt's own solver."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from pavopt._core import bad_cells
from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, one_of
from pavopt._core.files import PathLike
from pavopt._core.statistics import generator
from pavopt.data._columns import Source, age_column, ages, as_table, complete_rows, measured_columns, units_of
from pavopt.lifecycle.stages import scattered_stages
from pavopt.models import Mechanistic, Stage
from pavopt.study import Study, load
from pavopt.surrogates import Fragility, FragilityCurve, Surface, fit_fragility, fit_surface
from pavopt.tables import Table

_OUTCOMES = dict.fromkeys(["1", "yes", "y", "true", "failed", "fail"], 1.0)
_OUTCOMES |= dict.fromkeys(["0", "no", "n", "false", "survived", "pass"], 0.0) | {"": np.nan}
# What Deshpande's fragilities depend on. The other inputs' scatter becomes the dispersion.
_FRAGILITY_VARIABLES = ("overlay_thickness", "overlay_modulus", "asphalt_thickness", "asphalt_modulus", "base_modulus")
_WIDER = 1.25  # fits sample beyond the study's own scatter, to cover its tails


@bad_cells.together()
def surface(
    table: Source,
    response: str,
    variables: Sequence[str] | None = None,
    *,
    degree: int = 2,
    eliminate: bool = True,
    logarithmic: bool = False,
) -> dict[float | None, Surface]:
    """Response surfaces, from a table of runs.

    Args:
        table: A file, or what `pavopt.tables.read_table` gives.
        response: The column to fit.
        variables: The columns to fit on. By default, all the others.
        degree: Of the polynomial: 1 or 2.
        eliminate: Whether to drop the terms that the data do not support.
        logarithmic: Whether to fit the response's natural logarithm.

    Returns:
        A surface for each age in the table. The key is None if there is no age column, or if age is a variable.
    """
    table = as_table(table)
    age, name = age_column(table), table.key(response)
    names = measured_columns(table, variables, [response, age])
    if name in names:
        raise InputError(f"{name} is the response, so it cannot also be a variable.")
    columns = {column: table.numbers(column) for column in [*names, name]}
    filled, units = complete_rows(table, columns), units_of(table, columns)
    groups: dict[float | None, Array] = {None: filled}
    if age and table.key(age) not in columns:
        years = ages(table)
        groups = {float(year): filled & (years == year) for year in np.unique(years[filled])}
    fits = {}
    for year, rows in groups.items():
        inputs, y = {column: columns[column][rows] for column in names}, columns[name][rows]
        try:
            fits[year] = fit_surface(
                inputs, y, degree, eliminate=eliminate, logarithmic=logarithmic, name=name, units=units
            )
        except InputError as error:
            raise InputError(f"{table.name}{'' if year is None else f', age {year:g}'}: {error}") from None
    return fits


def _outcomes(table: Table, column: str) -> Array:
    words = [f"{value:g}" if isinstance(value, float) else value.lower() for value in table.values(column)]
    table.refuse(
        column, np.isin(words, list(_OUTCOMES), invert=True), "must be 1 or 0, yes or no, or failed or survived"
    )
    return np.array([_OUTCOMES.get(word, np.nan) for word in words])


@bad_cells.together()
def fragility(
    table: Source,
    variables: Sequence[str] | None = None,
    *,
    esals: str = "esals",
    failed: str = "failed",
    degree: int = 2,
    eliminate: bool = True,
    mode: str = "fatigue",
) -> Fragility:
    """Fragility curves, from sections that were seen failed or sound.

    Args:
        table: The sections. A column overlay_thickness marks those that are overlaid.
        variables: The columns to fit on. By default, all the others.
        esals: The column of traffic carried, in ESALs.
        failed: The column of outcomes: 1 if it had failed, and 0 if not.
        degree: Of the polynomial: 1 or 2.
        eliminate: Whether to drop the terms that the data do not support.
        mode: The name of the failure.
    """
    table = as_table(table)
    outcome = {"esals": table.numbers(esals), "failed": _outcomes(table, failed)}
    table.refuse(esals, outcome["esals"] <= 0, "must be positive")
    if unit := table.unit(esals):
        raise InputError(f"{table.name}: {esals} must be plain ESALs, but its header says {unit}.")
    columns = {column: table.numbers(column) for column in measured_columns(table, variables, [esals, failed])}
    overlaid = table.numbers("overlay_thickness") > 0 if "overlay_thickness" in table else np.zeros(len(table), bool)
    needed = {name: np.where(overlaid | (not name.startswith("overlay_")), x, 0) for name, x in columns.items()}
    filled = complete_rows(table, needed | outcome)

    def curve(after: bool) -> FragilityCurve | None:
        if not (rows := filled & (overlaid == after)).any():
            return None
        inputs = {name: x[rows] for name, x in columns.items() if after or not name.startswith("overlay_")}
        try:
            n, y = (x[rows] for x in outcome.values())
            return fit_fragility(inputs, n, y, degree, eliminate=eliminate, units=units_of(table, inputs))
        except InputError as error:
            raise InputError(f"{table.name}, {'after' if after else 'before'} an overlay: {error}") from None

    return Fragility(curve(False), curve(True), mode)


def _solver_samples(study: Study, runs: int) -> tuple[Mechanistic, list[Stage], np.random.Generator]:
    """The study's model, and its stages (runs, 1) over the study's scatter and all its ranges."""
    model, rng = study.solver(), generator(study.settings["seed"], 2)
    if not 20 <= runs <= 10**6:
        raise InputError(f"runs must be from 20 to 1,000,000, not {runs}.")
    return model, scattered_stages(study.life(), runs, rng, _WIDER), rng


def _pooled(arrays: Sequence[Array], runs: int) -> Array:
    return np.concatenate([np.broadcast_to(array, (runs, 1))[:, 0] for array in arrays])


def _inputs(
    model: Mechanistic, stages: list[Stage], runs: int, wanted: Sequence[str] | None
) -> tuple[dict[str, Array], dict[str, str]]:
    """The `wanted` features, or all, in the study's units."""
    by_stage = [model.features(stage) for stage in stages]
    units = {name: unit for name, (_, unit) in by_stage[0].items() if wanted is None or name in wanted}
    return {name: _pooled([one[name][0] for one in by_stage], runs) for name in units}, units


def surface_from_study(
    study: PathLike | Study,
    response: str = "tensile_strain",
    *,
    after_overlay: bool = False,
    runs: int = 2000,
    degree: int = 2,
    eliminate: bool = True,
    logarithmic: bool = False,
) -> Surface:
    """A surface for one of the layered solver's strains, over a study's scatter and ranges.

    Args:
        study: A study's file, or what `pavopt.load` gives.
        response: "tensile_strain" or "compressive_strain".
        after_overlay: Whether it is the strain after an overlay.
        runs: How many structures to solve.
        degree: Of the polynomial: 1 or 2.
        eliminate: Whether to drop the terms that the data do not support.
        logarithmic: Whether to fit the response's natural logarithm.
    """
    one_of("response", response, Mechanistic.STRAINS)
    model, stages, _ = _solver_samples(study if isinstance(study, Study) else load(study), runs)
    model = dataclasses.replace(model, strain_surfaces=())  # fit to the solver, not to an earlier fit
    if not (stages := stages[1:] if after_overlay else stages[:1]):
        raise InputError("The study has no overlay, so there is no strain after one to fit.")
    strains = _pooled([model.strains(stage)[response] for stage in stages], runs)
    inputs, units = _inputs(model, stages, runs, None)
    return fit_surface(
        inputs, strains, degree, eliminate=eliminate, logarithmic=logarithmic, name=response, units=units
    )


def fragility_from_study(
    study: PathLike | Study,
    variables: Sequence[str] | None = None,
    *,
    mode: str = "fatigue",
    runs: int = 5000,
    degree: int = 2,
    eliminate: bool = True,
) -> Fragility:
    """Fragility curves from simulated sections, each inspected once, at a random traffic.

    A study's own `strain_surfaces` stand in for the solver here too.

    Args:
        study: A study's file, or what `pavopt.load` gives.
        variables: The inputs to fit on. By default, all.
        mode: "fatigue", "rutting" or "system".
        runs: How many sections to simulate.
        degree: Of the polynomial: 1 or 2.
        eliminate: Whether to drop the terms that the data do not support.
    """
    model, stages, rng = _solver_samples(study if isinstance(study, Study) else load(study), runs)
    one_of("mode", mode, [*model.modes, "system"])
    for name in variables or ():
        one_of("variable", name, model.features(stages[-1]))

    def curve(group: list[Stage]) -> FragilityCurve | None:
        if not group:
            return None
        by_stage = [np.broadcast_arrays(*model.log_capacity(stage)) for stage in group]
        lives = _pooled(
            [np.min(modes, axis=0) if mode == "system" else modes[model.modes.index(mode)] for modes in by_stage], runs
        )
        if not (finite := lives[np.isfinite(lives)]).size:
            raise InputError(f"The {mode} life is unlimited in every sample, so there is no curve to fit.")
        low, high = np.percentile(finite, [1, 95])
        inspected = rng.uniform(low - 0.5, high + 0.5, len(lives))
        inputs, units = _inputs(model, group, runs, variables or _FRAGILITY_VARIABLES)
        return fit_fragility(inputs, np.exp(inspected), lives <= inspected, degree, eliminate=eliminate, units=units)

    return Fragility(curve(stages[:1]), curve(stages[1:]), mode)
