"""`pavopt forecast`: each section's ratings, left alone or under a list of works, and the network's mean."""

import os
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from pavopt._core import bad_cells
from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, suggest
from pavopt._core.files import PathLike, plain, read_json
from pavopt._core.stored import stamped
from pavopt.condition.advice import inherited
from pavopt.condition.ratings.fitting.readings import Readings
from pavopt.condition.ratings.rating import Rating, is_off_the_scale
from pavopt.condition.ratings.stored import NAMED, FittedRatings, named_law
from pavopt.condition.ratings.units import conversion
from pavopt.condition.ratings.wear import Wear
from pavopt.condition.sections import RatingScale, SurveyTerms
from pavopt.data._forecast_network import Network
from pavopt.data._forecast_table import Forecast, RatingRows
from pavopt.data._scales import check_on_scale
from pavopt.surveys.headers import Columns
from pavopt.surveys.reading import Codes, Sources, WorksTables
from pavopt.surveys.records import records_of, surveys_for
from pavopt.surveys.surveys import Surveys

Wears = dict[str, list[Wear]]  # by rating, and then by family
_MOST_YEARS, _MOST_ROWS = 100, 50_000_000


def _law(law: PathLike | Mapping[str, Any]) -> FittedRatings:
    if isinstance(law, Mapping):
        return FittedRatings.from_dict(law, "The law")
    if (name := os.fspath(law)) in NAMED:
        return FittedRatings.from_dict(named_law(name), name)
    if not os.path.exists(name):
        raise InputError(f"--law {name} is neither a file from `fit ratings` nor a named law. {suggest(name, NAMED)}")
    return FittedRatings.from_dict(read_json(name), name)


def _in_the_files_unit(wear: Wear, unit: str, name: str) -> Wear:
    if not (unit and wear.unit):
        return wear
    try:
        return wear.scaled(conversion(wear.unit, unit), unit)
    except InputError:
        raise InputError(f"The surveys give {name} in {unit}, and the law is in {wear.unit}.") from None


def _check_readings(surveys: Surveys, name: str, wears: list[Wear]) -> None:
    """A road may be worse than any that the law was fitted to, but most roads cannot."""
    wear, values = wears[0], surveys.numbers[name]
    unit = f" in {wear.unit}" if wear.unit else ""
    remedy = f'The law reads it{unit or " as it was fitted"}. Name any other unit in the header, as "iri (in/mi)" does'
    is_off = np.all([is_off_the_scale(one, values) for one in wears], axis=0)
    if is_off.sum() > 0.2 * np.isfinite(values).sum():
        first = int(is_off.argmax())
        raise surveys.fault(first, f"{name} = {values[first]:g} is off the law's scale, as many are. {remedy}")
    low, high = wear.bounds
    check_on_scale(surveys, name, -np.inf if low is None else low, np.inf if high is None else high, remedy)
    if is_off.any():
        surveys.warnings.append(f"{name} is far beyond what the law was fitted to, in {surveys.named(is_off, 10)}.")
    assert wear.noise
    worn, usual = np.nanquantile(values, 0.98), abs(wear.noise.worst)
    if wear.curve.trend > 0 and wear.unit not in ("", "%") and 0 < worn < usual / 15 and name not in surveys.units:
        raise InputError(f"{surveys.name}: {name} is seldom over {worn:g}, which is too small to believe. {remedy}.")


def _years(last: Array, to: int, ratings: int) -> Array:
    first = int(last.min()) + 1
    if to != int(to) or not first <= to <= last.max() + _MOST_YEARS:
        raise InputError(f"--to {to} must be a year from {first}, after a survey, to {last.max() + _MOST_YEARS:.0f}.")
    if (rows := (to - first + 1) * len(last) * ratings) > _MOST_ROWS:
        raise InputError(f"That is up to {rows:,} rows, and the limit is {_MOST_ROWS:,}. Split the network.")
    return np.arange(first, int(to) + 1)


def _scales(wears: Wears) -> list[RatingScale]:
    return [Rating(name, by_family[0]).scale() for name, by_family in wears.items()]


def _terms(law: FittedRatings) -> SurveyTerms:
    return SurveyTerms(law.factor_names, law.group, law.columns, law.missing, law.family_column)


def _read(
    table: Sources, works: Sources | None, law: FittedRatings, columns: Columns | None, missing: Codes
) -> tuple[Surveys, Wears]:
    """The surveys; and for each rating that they have, each family's law, in their unit."""
    every = {name: [own[name] for own in law.families.values()] for name in next(iter(law.families.values()))}
    of_works = None if works is None else WorksTables(works)
    surveys = surveys_for(table, _scales(every), _terms(law), columns, missing=missing, works=of_works)
    wears = {}
    for name, own in every.items():
        if np.isnan(surveys.numbers[name]).all():
            surveys.warnings.append(f"The law also has {name}, which these surveys lack.")
            continue
        wears[name] = [_in_the_files_unit(one, surveys.units.get(name, ""), name) for one in own]
        _check_readings(surveys, name, wears[name])
    return surveys, wears


def _by_year(years: Array, since: int, rows: Mapping[str, RatingRows]) -> Iterator[dict[str, Any]]:
    for i in np.flatnonzero(years >= since):
        means = {
            name: dict(zip(("mean", "low", "high"), own.found.network[:, i], strict=True)) for name, own in rows.items()
        }
        yield {"year": years[i], "ratings": means}


def forecast(
    table: Sources,
    law: PathLike | Mapping[str, Any],
    to: int,
    *,
    works: Sources | None = None,
    columns: Columns | None = None,
    missing: Codes = (),
    progress: Callable[[str, float], object] | None = None,
) -> Forecast:
    """Each section's ratings in every year after its last survey, and the network's mean.

    Args:
        table: The surveys: a table, or a list of them.
        law: "ltpp-asphalt", a file from `fit ratings`, or what `ratings` returns.
        to: The last calendar year to forecast.
        works: A table with `section`, `built`, `kind` and perhaps `thickness`. Works after a section's last survey are
            carried out, and the earlier ones date its surfaces.
        columns: Your header, or a list of them, for each key that has another in the files.
        missing: The codes that count as a blank, such as 999.
        progress: Hears each stage's name, and its share done from 0 to 1.

    Returns:
        What forecast.json holds, in the surveys' units. Its `table` is forecast.csv as a DataFrame.
        `pavopt.report.write` saves both, with the page.
    """
    fitted, progress = _law(law), progress or (lambda stage, share: None)
    progress("Reading the surveys", 0)
    with bad_cells.together():
        surveys, wears = _read(table, works, fitted, columns, missing)
        network = Network(surveys, fitted)
    records = records_of(surveys, _scales(wears), _terms(fitted))
    rows: dict[str, RatingRows] = {}
    years = _years(network.last, to, len(wears))
    for name, own in wears.items():
        progress(f"Forecasting {name}", len(rows) / len(wears))
        rows[name] = network.rating(name, own, records, years)
    network.warn(wears, records, to)

    since = min(int(np.quantile(network.last, 0.9)) + 1, to)  # the mean starts once nearly all have been surveyed
    facts = {
        name: {"unit": own.unit, "sections": len(own.sections), "history": _means(records.readings[name])}
        for name, own in rows.items()
    }
    content = {
        "law": "a fitted law" if isinstance(law, Mapping) else os.path.basename(law),
        "sections": len(network.last),
        "works": network.works_to_come(records, to),
        "ratings": facts,
        "years": list(_by_year(years, since, rows)),
        "warnings": [*map(inherited, fitted.doubts), *surveys.warnings],
        "notes": surveys.notes,
    }
    return Forecast(stamped("forecast", plain(content)), surveys.section.spellings, network.last, years, rows)


def _means(readings: Readings) -> list[dict[str, float]]:
    """Of each year's survey, for the page."""
    years, own, counts = np.unique(np.floor(readings.year), return_inverse=True, return_counts=True)
    means = np.bincount(own, readings.value) / counts
    return [{"year": int(a), "mean": b, "readings": c} for a, b, c in zip(years, means, counts, strict=True)]
