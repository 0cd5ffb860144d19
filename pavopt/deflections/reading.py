"""From a file, known by its content, to the drops that are fit to use."""

import dataclasses
import os
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from pavopt._core.errors import InputError, row_list
from pavopt._core.files import PathLike, decode, read_bytes
from pavopt.deflections._dynatest import is_dynatest, read_dynatest
from pavopt.deflections._jils import is_jils, read_jils
from pavopt.deflections._sweco import is_sweco, read_sweco
from pavopt.deflections._table import from_table
from pavopt.deflections.fitting import Stratum
from pavopt.deflections.survey import MOST_DROPS, MOST_SENSORS, Lines, Setup, Survey
from pavopt.tables import Table, read_table
from pavopt.tables.formats import is_text

_MEGABYTES = 100
_FORMATS = ((is_dynatest, read_dynatest), (is_sweco, read_sweco), (is_jils, read_jils))
_OTHERS = {
    "KUAB": r"(?m)^IKUAB|^HProject",
    "Dynatest's older FWD or F20": r"\AR(32|80)",
}


def _as_stored(source: PathLike | Table, setup: Setup, units: str, layers: Sequence[Stratum], **options: Any) -> Survey:
    if isinstance(source, Table):
        return from_table(source, setup, units, layers)
    name, data = os.fspath(source), read_bytes(source, _MEGABYTES)
    text, notes = "", list[str]()
    if is_text(name, data):
        text, notes = decode(data, name, options.get("encoding"))
        text = text.replace("\0", "")  # some machines pad their fields with NULs
    head = text[:20_000]
    for recognises, read in _FORMATS:
        if recognises(head):
            survey = read(lines := Lines(name, text), setup)
            survey.notes.extend(notes)
            if garbled := list(dict.fromkeys(lines.garbled)):
                survey.notes.append(f"A temperature or a time is garbled, and was not used, in {row_list(garbled)}.")
            return survey
    if maker := next((maker for maker, mark in _OTHERS.items() if re.search(mark, head)), None):
        raise InputError(
            f"{name}, line 1: this is a {maker} file, which pavopt does not read. Export it as F25, or as a table."
        )
    try:
        table = read_table(source, **options)
    except InputError as error:
        raise InputError(
            f"{error} If it is not a table: pavopt also reads Dynatest F25, Sweco and JILS files."
        ) from None
    return from_table(table, setup, units, layers)


def _check(survey: Survey) -> None:
    name, sensors = survey.name, survey.deflection.shape[1]
    if len(survey) > MOST_DROPS or sensors > MOST_SENSORS:
        raise InputError(
            f"{name} has {len(survey):,} drops of {sensors} sensors, and the limits are {MOST_DROPS:,} and "
            f"{MOST_SENSORS}. Split it."
        )
    if len(survey.offsets) != sensors:
        raise InputError(f"{name} has {sensors} sensors, but --offsets gives {len(survey.offsets)}.")
    if not 50 <= survey.radius <= 500:
        raise InputError(
            f"{name}: a plate of radius {survey.radius:g} mm is not plausible. Give --plate-radius with its "
            'unit: "150 mm".'
        )
    if not (sensors and 300 <= abs(survey.offsets).max() <= 5000):
        raise InputError(
            f"{name}: the farthest sensor must be from 300 to 5,000 mm from the load. Give --offsets in the "
            "study's unit of length."
        )
    if not (loaded := survey.pressure[survey.pressure > 0]).size or not 0.05 <= np.median(loaded) <= 5:
        usual = f"about {1000 * np.median(loaded):,.3g} kPa" if loaded.size else "missing"
        raise InputError(
            f"{name}: the pressure under the plate is {usual}, where 300 to 1,500 kPa is usual. Name its unit "
            "in the header."
        )
    for layer, thickness in survey.thickness.items():
        if (wrong := np.flatnonzero((thickness < 5) | (thickness > 5000))).size:
            raise InputError(
                f"{name}, line {survey.line[wrong[0]]}: {layer} is {thickness[wrong[0]]:g} mm thick. Check its unit."
            )


def read_survey(
    source: PathLike | Table, setup: Setup, units: str, layers: Sequence[Stratum], **options: Any
) -> Survey:
    """`layers` may have their thickness in a table. `options` are those of `read_table`."""
    survey = _as_stored(source, setup, units, layers, **options)
    offsets = survey.offsets if setup.offsets is None else np.array(setup.offsets, dtype=float)
    survey = dataclasses.replace(survey, radius=setup.radius or survey.radius, offsets=offsets)
    _check(survey)
    return survey
