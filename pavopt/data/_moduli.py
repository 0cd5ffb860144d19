"""`pavopt fit moduli`: from a deflection survey to each section's inputs for a study."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, one_of
from pavopt._core.files import PathLike, plain
from pavopt._core.stored import stamped
from pavopt._core.units import SYSTEMS, factor, temperature_in
from pavopt.data._columns import quantity
from pavopt.data._moduli_sections import Fitted, sections_of, settings_of
from pavopt.deflections.design import asphalt_temperatures
from pavopt.deflections.fitting import Fit, Road, Stratum, back_calculate, hidden_rock
from pavopt.deflections.reading import read_survey
from pavopt.deflections.screening import line_list, screened
from pavopt.deflections.survey import Setup, Survey
from pavopt.study import Study, load
from pavopt.study.values import Mistake, Temperature
from pavopt.tables import Table

Size = float | str  # in the study's units, or text with a unit of its own
_MOST_FREE = 5
_THINNEST = 75.0  # mm
_DOUBTFUL = 3.0  # % RMS
_EXAMPLES = (0.1, 0.5, 0.9, 1.0)  # the basins to show, by their rank in fit


def _millimetres(option: str, value: Size, units: str) -> float:
    unit = SYSTEMS[units]["length"]
    return quantity(option, value, unit) * factor(unit, "mm")


def _road(
    layers: Sequence[Stratum], fix: Sequence[str], bedrock: Size | None, factors: Mapping[str, float], units: str
) -> Road:
    names = [layer.name for layer in layers]
    for option, name in [*(("--fix", name) for name in fix), *(("--factor", name) for name in factors)]:
        one_of(f"{option}: the layer", name, names)
    for name, value in factors.items():
        if not 0.05 <= value <= 3 or name in fix:
            raise InputError(f"--factor {name}={value:g} must be from 0.05 to 3, and for a layer that is not fixed.")
    if not 1 <= (free := len(set(names) - set(fix))) <= _MOST_FREE:
        raise InputError(
            f"A basin can settle 1 to {_MOST_FREE} moduli, not {free}. Hold layers with --fix, or merge them "
            "in the study."
        )
    if bedrock is None or str(bedrock).lower() == "auto":
        return Road(layers, fix, bedrock is not None)
    return Road(layers, fix, _millimetres("--bedrock", bedrock, units))


def _doubts(road: Road, survey: Survey, fit: Fit, rms: Array, words: Callable[[float], str]) -> Iterator[str]:
    if road.rock is False and (rock := hidden_rock(road, survey, fit)):
        yield (
            f"There are signs of bedrock, or a stiff layer, about {words(round(rock[1], -2))} down, in "
            f"{rock[0]:.0%} of the basins. "
            "Without it every modulus may be far off, even at a fair fit: use --bedrock auto, or give its depth."
        )
    if road.rock is True:
        found = int(np.isfinite(fit.soil).sum())
        yield (
            f"A bedrock clearly improved the fit of {found:,} of the {len(survey):,} basins, and only those "
            "were given one."
        )
    thickness = np.median(road.thickness(survey), axis=0)
    for i, layer in (pair for pair in enumerate(road.layers) if pair[1].name not in road.fixed):
        if i < len(thickness) and thickness[i] < _THINNEST:
            yield (
                f"{layer.name} is {words(thickness[i])} thick, which is too thin for a basin to resolve. Hold "
                "it with --fix, or merge it."
            )
        elif (error := np.median(fit.errors[:, i])) > 0.35:
            yield (
                f"The basins hardly settle {layer.name}: its usual error is a factor of "
                f"{math.exp(min(error, 9)):.2g}. Hold a layer with --fix, or merge two."
            )
        if (stopped := fit.at_bound[:, i]).any():
            yield (
                f"The modulus of {layer.name} stopped at a bound in {line_list(survey.line[stopped])}. Check "
                "the thicknesses, and look for bedrock."
            )
    if (poor := rms > _DOUBTFUL).any():
        yield (
            f"The fit is poor, over {_DOUBTFUL:g}% RMS, in {line_list(survey.line[poor])} of {len(survey):,}. "
            "Their moduli are doubtful."
        )
    if 0 < np.isnan(survey.station).sum() < len(survey):
        yield "Some drops have no station, so the sections follow the order of the file."


def _drops(found: Fitted, rms: Array, temperatures: Array | None, units: str) -> list[dict[str, Any]]:
    survey, fit, unit, names = found.survey, found.fit, SYSTEMS[units], [layer.name for layer in found.road.layers]
    stress, length = factor("MPa", unit["stress"]), factor("mm", unit["length"])

    def by_layer(values: Array) -> list[dict[str, float]]:
        return [dict(zip(names, row, strict=True)) for row in values.tolist()]

    scaled = survey.deflection * (length * np.median(survey.pressure) / survey.pressure)[:, None]
    columns = {
        "station": survey.station * factor("m", "m" if units == "si" else "ft"),
        "moduli": by_layer(stress * fit.moduli),
        "errors": by_layer(fit.errors),
        "rms": rms,
        "line": survey.line,
        "temperature": np.full(len(survey), np.nan)
        if temperatures is None
        else temperature_in(temperatures, "°C", unit["temperature"]),
        "nearest_deflection": scaled[:, abs(survey.offsets).argmin()],
        "farthest_deflection": scaled[:, abs(survey.offsets).argmax()],
    }
    if (survey.lane != "").any():
        columns["lane"] = survey.lane
    if np.isfinite(fit.soil).any():
        columns["bedrock_depth"] = length * (found.road.thickness(survey).sum(axis=1) + fit.soil)
    lists = [values if isinstance(values, list) else plain(values) for values in columns.values()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


def _examples(survey: Survey, fit: Fit, rms: Array, length: float) -> list[dict[str, Any]]:
    rows = dict.fromkeys(
        np.argsort(rms, kind="stable")[[round(share * (len(rms) - 1)) for share in _EXAMPLES]].tolist()
    )
    measured = length * survey.deflection
    return [{"drop": i, "measured": measured[i], "computed": measured[i] * (1 + fit.residuals[i])} for i in rows]


def moduli(
    file: PathLike | Table,
    study: PathLike | Study,
    *,
    fix: Sequence[str] = (),
    bedrock: Size | None = None,
    plate_radius: Size | None = None,
    offsets: Sequence[Size] | None = None,
    air_temperature: Size | None = None,
    factors: Mapping[str, float] | None = None,
    progress: Callable[[str, float], object] | None = None,
    **table_options: str | None,
) -> dict[str, Any]:
    """Each drop's moduli, and each section's, from a deflection survey.

    The study gives the layers, and the units of the results and of bare numbers. A length or a temperature may also
    name its unit, as "3 m".

    Args:
        file: A Dynatest F25, Sweco or JILS file, or a table of drops.
        study: A study's file, or what `pavopt.load` gives.
        fix: The layers that keep the study's modulus.
        bedrock: The depth of rock below the surface, or "auto".
        plate_radius: If the file has none.
        offsets: The sensors' distances from the load, in the file's order.
        air_temperature: The mean of the day before.
        factors: By layer: what turns its field modulus into a laboratory one.
        progress: Hears each stage's name, and its share done from 0 to 1.
        **table_options: `sheet`, `encoding` and `decimal`, as in `pavopt.tables.read_table`.
    """
    study, factors, report = (
        study if isinstance(study, Study) else load(study),
        factors or {},
        progress or (lambda *_: None),
    )
    structure, settings = study.structure(), study.settings
    unit = SYSTEMS[units := settings["units"]]
    length = factor("mm", unit["length"])
    if bedrock is None and (soil := settings["pavement"].get("soil_over_rock")):
        bedrock = soil + length * sum(layer.thickness or 0 for layer in structure.layers)
    road = _road(structure.layers, [fix] if isinstance(fix, str) else fix, bedrock, factors, units)

    def words(millimetres: float) -> str:
        return f"{float(f'{millimetres * length:.4g}'):,.10g} {unit['length']}"

    setup = Setup(
        None if plate_radius is None else _millimetres("--plate-radius", plate_radius, units),
        None if offsets is None else [_millimetres("--offsets", offset, units) for offset in offsets],
    )
    report("Reading the survey", 0)
    survey = read_survey(file, setup, units, road.layers[:-1], **table_options)
    survey = screened(survey, int(road.free.sum()) + (road.rock is True), words)
    thickness = road.thickness(survey)
    if not isinstance(road.rock, bool) and not 50 < road.rock - thickness.sum(axis=1).max() < 1e5:
        raise InputError(
            f"--bedrock is a depth from the surface, and {words(road.rock)} is not in the subgrade. Add its "
            'unit: "3 m".'
        )
    try:
        yesterday = (
            None
            if air_temperature is None
            else temperature_in(Temperature(-50, 50).read(air_temperature, units), unit["temperature"], "°C")
        )
    except Mistake as mistake:
        raise InputError(f"--air-temperature{mistake}") from None

    fit = back_calculate(road, survey, partial(report, "Fitting the basins"))
    rms = 100 * np.sqrt(fit.squares / np.isfinite(survey.deflection).sum(axis=1))
    soft = np.array([layer.asphalt for layer in road.layers]) & road.free
    depth = thickness @ [layer.asphalt for layer in road.layers[:-1]] / 2
    temperatures = asphalt_temperatures(survey, depth, yesterday) if soft.any() else None
    warmer = np.zeros(len(survey)) if temperatures is None else temperatures - structure.reference_temperature
    if np.median(abs(warmer)) > 5 and any(layer.asphalt for layer in road.layers if layer.name in road.fixed):
        survey.notes.append(
            "A fixed asphalt layer keeps the study's modulus, though the survey was not at the reference temperature."
        )
    trusted = rms <= max(10, 3 * np.median(rms))
    found = Fitted(
        road, survey, fit, fit.moduli * 10 ** (-structure.temperature_slope * np.outer(warmer, soft)), trusted
    )

    report("Finding the sections", 1)
    warnings = [*_doubts(road, survey, fit, rms, words), *survey.notes]
    if not trusted.all():
        warnings.append(f"Left out of the sections for a hopeless fit: {line_list(survey.line[~trusted])}.")
    sections = sections_of(found, factors, units, warnings)
    for section in sections:
        section["settings"] = settings_of(section, road.fixed, structure.structural_number, settings)
    head = {
        "title": settings["title"],
        "units": units,
        "plate_radius": survey.radius * length,
        "pressure": np.median(survey.pressure) * factor("MPa", unit["stress"]),
        "offsets": survey.offsets * length,
        "reference_temperature": temperature_in(structure.reference_temperature, "°C", unit["temperature"]),
        "factors": factors,
        "sections": sections,
        "warnings": warnings,
        "basins": _examples(survey, fit, rms, length),
    }
    return stamped("moduli", plain(head) | {"drops": _drops(found, rms, temperatures, units)})
