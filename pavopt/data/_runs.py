"""`pavopt plan-runs`, and the reliability that a filled-in sample of runs shows."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pavopt._core import bad_cells
from pavopt._core.document import leaves, open_document
from pavopt._core.errors import InputError, one_of
from pavopt._core.files import PathLike, plain
from pavopt._core.limits import MOST_RUNS
from pavopt._core.statistics import binomial_interval
from pavopt._core.units import SYSTEMS
from pavopt.data._columns import Source, age_column, ages, as_table, complete_rows
from pavopt.lifecycle import LifeCycle
from pavopt.lifecycle.stages import random_inputs
from pavopt.study import Study
from pavopt.surrogates import factorial, latin_hypercube
from pavopt.uncertainty import RandomVector

DESIGNS = ("factorial", "latin-hypercube")


def _study_for_runs(source: PathLike | Study, values: Mapping[str, Any] | None) -> Study:
    if isinstance(source, Study):
        return source
    return Study.from_document(*open_document(source, values), for_runs=True)


def _column_name(life: LifeCycle, path: str) -> str:
    """The name that a fitted model knows the input by, with its unit."""
    for prefix in ("pavement.variables.", "pavement.layers.", "pavement.", "traffic."):
        if path.startswith(prefix):
            name = path.removeprefix(prefix)
            break
    else:
        name = path
    unit = SYSTEMS[life.units].get(life.inputs[path].dimension or "")
    return name.replace(".", "_") + (f" ({unit})" if unit else "")


def plan_runs(
    study: PathLike | Study,
    design: str = "factorial",
    *,
    levels: int = 3,
    spread: float = 1.0,
    runs: int = 100,
    ages: Sequence[float] = (),
    response: str = "response",
    values: Mapping[str, Any] | None = None,
) -> list[dict[str, Any]]:
    """Rows of a study's random inputs, for an outside program to run.

    Each column's header names its unit. A chosen mean is at the middle of its range.

    Args:
        study: A study's file, or what `pavopt.load` gives.
        design: "factorial", or "latin-hypercube", which has the study's correlations.
        levels: A factorial's: 2 or 3.
        spread: Standard deviations from the mean to its outer levels.
        runs: A Latin hypercube's rows.
        ages: Each run is repeated at these, in years.
        response: The name of the empty column for the results.
        values: New values for the study's keys, by dotted path. Bare numbers are in the study's units.
    """
    one_of("design", design, DESIGNS)
    study = _study_for_runs(study, values)
    life, settings = study.life(), study.settings
    everything = random_inputs(life)
    # A model's own error terms, and the limit, are no inputs to the program.
    written = {path.rpartition(".")[0] for path, _ in leaves(settings)} - {"pavement.limit"}
    inputs = {path: one for path, one in everything.marginals.items() if path in written or path.startswith("overlay.")}
    inputs |= {path: one for path, one in everything.marginals.items() if path.startswith("pavement.variables.")}
    if not inputs:
        raise InputError("The study has no random input to vary. Give some a cv.")
    vector = RandomVector(
        inputs, {pair: rho for pair, rho in everything.correlation.items() if set(pair) <= inputs.keys()}
    )
    columns = (
        factorial(vector, levels, spread) if design == "factorial" else latin_hypercube(vector, runs, settings["seed"])
    )
    for path, x in columns.items():
        if not ((x >= life.inputs[path].low) & (x <= life.inputs[path].high)).all():
            raise InputError(
                f"A run would have {path} = {x.min():g}, which is not physical. Use a smaller spread, or a lognormal."
            )
    if (count := len(next(iter(columns.values()))) * len(ages)) > MOST_RUNS:
        raise InputError(f"These runs at {len(ages):,} ages make {count:,} rows, over the limit of {MOST_RUNS:,}.")
    names = [_column_name(life, path) for path in columns]
    if response in ("run", "age", *names):
        raise InputError(f"The response cannot be called {response}: another column is.")
    return [
        {"run": number} | dict(zip(names, (float(f"{x:.10g}") for x in row), strict=True)) | age | {response: None}
        for number, row in enumerate(zip(*columns.values(), strict=True), 1)
        for age in [{"age": age} for age in ages] or [{}]
    ]


@bad_cells.together()
def direct_reliability(table: Source, response: str, limit: float) -> dict[str, Any]:
    """The share of a sample of runs that do not fail, with its 95% interval, at each age.

    Args:
        table: The runs, as `plan_runs` lays them out, with their results filled in.
        response: The column of results.
        limit: A run fails when its result reaches this, in the same unit.
    """
    table = as_table(table)
    if not math.isfinite(limit):
        raise InputError(f"limit must be a finite number, not {limit}.")
    age, results = age_column(table), table.numbers(response)
    taken = {table.key(column) for column in (response, age, "run") if column and column in table}
    levels = [
        len(set(table.text(column))) for column in table.columns if column not in taken and table.is_numeric(column)
    ]
    if levels and max(levels) <= 3 < len(table):
        raise InputError(
            f"{table.name} is a factorial, not a random sample, so its share of failures is no probability. "
            "Fit a surface to it, or plan a Latin hypercube."
        )
    filled = complete_rows(table, {response: results})
    table.name_unused(taken)
    years, rows = ages(table) if age else np.zeros(len(table)), []
    for year in np.unique(years[filled]):
        survived = results[filled & (years == year)] < limit
        low, high = binomial_interval(survived.sum(), len(survived))
        counts = {"age": year if age else None, "runs": len(survived), "failures": (~survived).sum()}
        rows.append(counts | {"reliability": survived.mean(), "low": low, "high": high})
    said = {"warnings": table.warnings, "notes": table.notes}
    return plain({"response": table.key(response), "limit": limit, "ages": rows} | said)
