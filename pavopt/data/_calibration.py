"""`pavopt fit calibration`: how a model's lives compare with those of an agency's own sections."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from pavopt._core import bad_cells
from pavopt._core.arrays import Array
from pavopt._core.document import open_document, with_values
from pavopt._core.errors import InputError, one_of, plural, row_list
from pavopt._core.files import PathLike, plain
from pavopt._core.stored import stamped
from pavopt.data._columns import Source, as_table, group_labels
from pavopt.study import Study
from pavopt.study.cases import cases_of
from pavopt.surrogates.censored import Censored, Sample
from pavopt.surrogates.coverage import LEVEL, coverage, left_out, shortfalls
from pavopt.tables import Table

_FEWEST_FAILURES = 3
_MOST_SECTIONS = 20_000
_NOT_AS_BUILT = ("overlay", "maintenance", "warranty", "correlations", "goal", "optimizer")


def _esals(table: Table, column: str) -> Array:
    multiple, heading = table.without_multiple(column)
    unit = table.unit(column) if multiple == 1 else heading.unit
    one_of(f"{table.name}: the unit of {column}", unit.lower(), ("", "esal", "esals"))
    esals = table.numbers(column) * multiple
    table.refuse(column, esals <= 0 if column == "failed_esals" else esals < 0, "must be positive, or blank")
    return esals


@bad_cells.together()
def _observed(table: Table) -> tuple[Array, Array]:
    """log₁₀ of the ESALs when each section was last seen sound, and first seen failed."""
    sound, failed = _esals(table, "sound_esals"), _esals(table, "failed_esals")
    table.refuse("sound_esals", sound > failed, "is more than its failed_esals")
    with np.errstate(divide="ignore"):
        low, high = np.log10(np.nan_to_num(sound)), np.log10(np.nan_to_num(failed, nan=np.inf, posinf=np.inf))
    if (failures := int(np.isfinite(high).sum())) < _FEWEST_FAILURES:
        raise InputError(
            f"{table.name} has {failures} failed {plural('section', failures)}, and a fit needs at least "
            f"{_FEWEST_FAILURES}. "
            "Sound sections only show that lives are longer than their traffic so far, not by how much."
        )
    if np.isinf(low).all():
        raise InputError(
            f"{table.name} has no sound_esals, so nothing shows how short the lives were. Add when each was "
            "last seen sound."
        )
    return low, high


def _predicted(table: Table, study: PathLike | Study, mode: str | None, group: str | None) -> tuple[str, Array, Study]:
    """The mode, log₁₀ of each section's uncalibrated life at the means, and the last section's study."""
    document, folder = (study.settings, Path()) if isinstance(study, Study) else open_document(study, None)
    document = {key: value for key, value in document.items() if key not in _NOT_AS_BUILT}
    lives, (cases, used) = [], cases_of(table, document, {})
    for row, case in zip(table.rows, cases, strict=True):
        try:
            as_built = with_values(document, case.values | {"pavement.calibration": {}})
            as_built["pavement"].pop("effective_structural_number", None)
            own = Study.from_document(as_built, folder)
            if own.life().traffic is None or own.life().structure is None:
                raise InputError("Only a structural model with traffic has a life in ESALs to calibrate.")
            found = own.lives_as_built()
            one_of("mode", mode := mode or next(iter(found)), found)
            if not 0 < found[mode] < math.inf:
                raise InputError(f"The model gives this section no finite {mode} life.")
        except InputError as error:
            raise InputError(f"{table.name}, row {row}: {error}") from None
        lives.append(found[mode])
    table.name_unused([*used, "sound_esals", "failed_esals", group])
    return str(mode), np.log10(lives), own


def _judged(fit: Censored, groups: Array, predicted: Array) -> dict[str, Any]:
    """Whether each section outlived the life that the other groups call 90% reliable."""
    low, high, _ = chances = left_out(fit, groups)
    held, broke, found = int((low >= 1 - LEVEL).sum()), int((high < 1 - LEVEL).sum()), coverage(fit, chances, predicted)
    counts = {"held": held, "broke": broke, "undecided": len(low) - held - broke}
    return {"coverage": found, "leave_one_out": {"level": LEVEL} | counts | {"share": found["all"]}}


def calibration(
    table: Source, study: PathLike | Study, mode: str | None = None, *, group: str | None = None
) -> dict[str, Any]:
    """The `factor` and `error_std` of a study's model, from sections that were seen sound or failed.

    Args:
        table: The sections. Each row has `sound_esals` and `failed_esals`, either of which may be blank, and columns
            that are named by the study's keys.
        study: A study's file, or what `pavopt.load` gives.
        mode: The failure that was surveyed. By default, the model's first.
        group: A column, such as the district. Sections that share a value in it are left out together when the fit is
            tested.

    Returns:
        What the fit's file holds. `error_std` is that of log₁₀ of the life.
    """
    table = as_table(table)
    if len(table) > _MOST_SECTIONS:
        raise InputError(f"{table.name} has {len(table):,} sections, and the limit is {_MOST_SECTIONS:,}.")
    low, high = _observed(table)
    groups = group_labels(table, group) if group else np.arange(len(table))
    mode, predicted, last = _predicted(table, study, mode, group)
    if not (seen := np.isfinite(low) | np.isfinite(high)).all():
        table.warnings.append(f"Seen neither sound nor failed, and left out: {row_list(table.rows[~seen].tolist())}.")
    low, high, predicted = low[seen], high[seen], predicted[seen]
    if (fit := Censored.fit(Sample.of(low - predicted, high - predicted))) is None:
        raise InputError(
            f"{table.name} cannot settle the error: "
            + (
                "one factor suits every section"
                if (low - predicted).max() <= (high - predicted).min()
                else "the sections with more traffic for their predicted life failed no more often"
            )
            + ". Add sections, or surveys that narrow when they failed."
        )
    (means, stds), blind = fit.profile_intervals(), Censored.fit(Sample.of(low, high))
    judged = _judged(fit, groups[seen], predicted)
    warnings = list(shortfalls(judged["coverage"], len(low), "this calibration"))
    name = mode if mode.isidentifier() else repr(mode)
    line = f"calibration.{name} = {{ factor = {10**fit.mean:.3g}, error_std = {fit.std:.3g} }}"
    if is_useless := bool(blind and blind.log_likelihood > fit.log_likelihood):
        warnings.append(
            "The model foretells these lives worse than no model does, and no calibration mends that. To forecast "
            "them, fit their ages and ratings with `pavopt fit condition`."
        )
    if not last.life().is_fixed:
        table.notes.append(
            "The fitted error holds all the scatter that the table does not describe. Random inputs beside it "
            "count that twice."
        )
    fields = {
        "mode": mode,
        "factor": 10**fit.mean,
        "error_std": fit.std,
        "factor_interval": np.power(10.0, means),
        "error_std_interval": stds,
        "log_likelihood": fit.log_likelihood,
        "no_model": blind
        and {"median_esals": 10**blind.mean, "error_std": blind.std, "log_likelihood": blind.log_likelihood},
        **judged,
        "study": "" if is_useless else line,
        "warnings": [*table.warnings, *warnings],
        "sections": [
            {"row": row, "predicted_esals": life, "sound_esals": sound or None, "failed_esals": failed}
            for row, life, sound, failed in zip(table.rows[seen], 10**predicted, 10**low, 10**high, strict=True)
        ],
        "notes": table.notes,
    }
    return stamped("calibration", plain(fields))
