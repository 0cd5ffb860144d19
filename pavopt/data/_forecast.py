"""`pavopt forecast`: each section's ratings with no more works, and the network's mean."""

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief, row_list, suggest
from pavopt._core.files import PathLike, plain, read_json
from pavopt.condition.fitting.readings import Readings, step_of
from pavopt.condition.fitting.record import start_of
from pavopt.condition.fitting.shared import survey_effects
from pavopt.condition.forecasting import Origins, forecast_network
from pavopt.condition.law import inherited
from pavopt.condition.ratings.rating import is_off_the_scale
from pavopt.condition.ratings.stored import NAMED, FittedRatings, named_law
from pavopt.condition.ratings.units import conversion
from pavopt.condition.ratings.wear import Start, Wear
from pavopt.data._forecast_table import Forecast, RatingRows
from pavopt.data._scales import check_on_scale
from pavopt.data._surveys.headers import Columns, Wanted
from pavopt.data._surveys.reading import Sources, read_surveys
from pavopt.data._surveys.readings import families_of, kinds_of, readings_of
from pavopt.data._surveys.surveys import Surveys

_MOST_YEARS, _MOST_ROWS = 100, 50_000_000
_STALE = 8  # years behind the network's latest surveys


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


class _Network:
    """Each array has a value for each section, from its last survey."""

    def __init__(self, surveys: Surveys, law: FittedRatings) -> None:
        self.surveys, self.law = surveys, law
        self.last_row = np.flatnonzero(np.diff(surveys.section.codes, append=-1))
        self.last = surveys.surveyed[self.last_row]
        self.works = np.fmax(surveys.built, surveys.relaid)[self.last_row]
        family, names = families_of(surveys, law.family_column)
        own = [law.family_called(name) for name in names]
        if None in own:
            name = names[own.index(None)]
            cause = f"the family {brief(name)} is not in the law. {suggest(name, law.families)}".rstrip(".")
            raise surveys.fault(int((family == own.index(None)).argmax()), cause)
        self.family = np.array([list(law.families).index(str(name)) for name in own])[family[self.last_row]]
        group = surveys.labels.get(law.group or "")
        self.groups = max(len(list(filter(None, group.spellings))), 1) if group else 1

    def _factors(self) -> dict[str, Array]:
        numbers = self.surveys.numbers
        return {name: numbers[name][self.last_row] for name in (*self.law.factor_names, "thickness") if name in numbers}

    def origins(self, wear: Wear, readings: Readings) -> Origins:
        """From each section's last reading, or from any works since. With neither, the year is NaN."""
        last, count = np.flatnonzero(np.diff(readings.section, append=-1)), len(self.last)
        columns, year = np.ones((len(Start._fields), count)), np.full(count, np.nan)
        columns[:, readings.section[last]] = start_of(wear, readings, last).take(slice(None))
        year[readings.section[last]] = readings.year[last]
        kind, kinds = kinds_of(self.surveys)
        is_relaid = ~np.isnan(self.works) & ~(year >= self.works)
        for number in np.unique(kind[self.last_row][is_relaid]):
            works = wear.kinds.get(kinds[number], wear.as_new) if number >= 0 else wear.as_new
            if works.reset is not None or works.gain is None:  # otherwise they were seen to leave it as it was
                rows = is_relaid & (kind[self.last_row] == number)
                factors = {name: values[rows] for name, values in self._factors().items()}
                start = wear.start_after(works if works.reset is not None else wear.as_new, factors)
                columns[:, rows] = [np.broadcast_to(one, rows.sum()) for one in start]
                year[rows] = self.works[rows]
        return Origins(Start(*columns), year)

    def rating(self, name: str, wears: list[Wear], readings: Readings, years: Array) -> RatingRows:
        best = wears[0].bounds[:: wears[0].curve.trend][0]
        step = min(wears[0].step, step_of(readings.value))
        readings = survey_effects(readings, wears[0].curve.trend, np.nan if best is None else best).steadied
        parts = []
        for number in np.unique(self.family):
            own = readings.take(np.flatnonzero(self.family[readings.section] == number))
            origins = self.origins(wears[number], own)
            rows = np.flatnonzero((self.family == number) & ~np.isnan(origins.year))
            parts.append((wears[number], rows, Origins(origins.start.take(rows), origins.year[rows])))
        found = forecast_network([(wear, origins) for wear, rows, origins in parts if len(rows)], years, self.groups)
        sections = np.concatenate([rows for _, rows, _ in parts])
        if lacking := [self.surveys.section.spellings[i] for i in np.setdiff1d(np.arange(len(self.last)), sections)]:
            self.surveys.warnings.append(
                f"{row_list(lacking, 5, 'section')} have no usable reading of {name}, nor a date of building. They get "
                "no forecast of it, and are not in its mean."
            )
        return RatingRows(sections, found, step, wears[0].unit)

    def warn(self, wears: Mapping[str, list[Wear]], to: int) -> None:
        surveys, latest = self.surveys, np.quantile(self.last, 0.9)
        if stale := [surveys.section.spellings[i] for i in np.flatnonzero(self.last < latest - _STALE)]:
            surveys.warnings.append(
                f"{row_list(stale, 5, 'section')} were last surveyed over {_STALE} years before most. They are in the "
                "mean as if nothing had been done since. Remove any that are gone, or have a new id."
            )
        longest = min(wear.longest or np.inf for own in wears.values() for wear in own)
        if to > latest + 1.25 * longest:
            surveys.warnings.append(
                f"The law was fitted to readings up to {longest:.0f} years apart, so the years after "
                f"{latest + longest:.0f} are extrapolated."
            )
        for factor in self.law.factor_names:
            if (blank := np.isnan(self._factors().get(factor, self.last * np.nan))).any():
                surveys.warnings.append(f"{blank.sum():,} sections have no {factor}, and are taken as usual in that.")


def _years(last: Array, to: int, ratings: int) -> Array:
    first = int(last.min()) + 1
    if to != int(to) or not first <= to <= last.max() + _MOST_YEARS:
        raise InputError(f"--to {to} must be a year from {first}, after a survey, to {last.max() + _MOST_YEARS:.0f}.")
    if (rows := (to - first + 1) * len(last) * ratings) > _MOST_ROWS:
        raise InputError(f"That is up to {rows:,} rows, and the limit is {_MOST_ROWS:,}. Split the network.")
    return np.arange(first, int(to) + 1)


def forecast(
    table: Sources,
    law: PathLike | Mapping[str, Any],
    to: int,
    *,
    columns: Columns | None = None,
    missing: Iterable[float | str] = (),
    progress: Callable[[str, float], object] | None = None,
) -> Forecast:
    """Each section's ratings in every year after its last survey, up to `to`, and the network's mean.

    `law` is "ltpp-asphalt", a file from `fit ratings`, or what `ratings` returns. The result is what forecast.json
    holds, and its `table` is forecast.csv as a DataFrame. `pavopt.report.write` saves both, with the page.
    """
    fitted, progress = _law(law), progress or (lambda stage, share: None)
    progress("Reading the surveys", 0)
    by_name = {name: [own[name] for own in fitted.families.values()] for name in next(iter(fitted.families.values()))}
    numbers, labels = [*fitted.factor_names, "thickness"], ["kind", *filter(None, [fitted.group])]
    wanted = Wanted(list(by_name), (), list(filter(None, [fitted.family_column])), numbers, labels)
    trends = {name: wears[0].curve.trend for name, wears in by_name.items()}
    codes = [*fitted.missing, *([missing] if isinstance(missing, str | int | float) else missing)]
    surveys = read_surveys(table, wanted, columns, codes, trends=trends, remembered=fitted.columns)

    names = [name for name in by_name if not np.isnan(surveys.numbers[name]).all()]
    if absent := [name for name in by_name if name not in names]:
        surveys.warnings.append(f"The law also has {', '.join(absent)}, which these surveys lack.")
    wears = {
        name: [_in_the_files_unit(one, surveys.units.get(name, ""), name) for one in by_name[name]] for name in names
    }
    for name in names:
        _check_readings(surveys, name, wears[name])
    groups = surveys.labels[fitted.group].spellings if fitted.group in surveys.labels else []
    group = fitted.group if len(groups) > 1 and all(groups) else None
    present = [name for name in fitted.factor_names if name in surveys.numbers]
    readings = readings_of(surveys, {name: trends[name] for name in names}, present, group)

    network, rows = _Network(surveys, fitted), {}
    years = _years(network.last, to, len(names))
    for done, name in enumerate(names):
        progress(f"Forecasting {name}", done / len(names))
        rows[name] = network.rating(name, wears[name], readings[name][0], years)
    network.warn(wears, to)

    since = min(int(np.quantile(network.last, 0.9)) + 1, to)
    by_year = [
        {
            "year": year,
            "ratings": {
                name: dict(zip(("mean", "low", "high"), own.found.network[:, i], strict=True))
                for name, own in rows.items()
            },
        }
        for i, year in enumerate(years.tolist())
        if year >= since
    ]
    facts = {
        name: {"unit": own.unit, "sections": len(own.sections), "history": _means(readings[name][0])}
        for name, own in rows.items()
    }
    content = {
        "format": 1,
        "kind": "forecast",
        "law": "a fitted law" if isinstance(law, Mapping) else os.path.basename(law),
        "sections": len(network.last),
        "ratings": facts,
        "years": by_year,
        "warnings": [*map(inherited, fitted.doubts), *surveys.warnings],
        "notes": surveys.notes,
    }
    return Forecast(plain(content), surveys.section.spellings, network.last, years, rows)


def _means(readings: Readings) -> list[dict[str, float]]:
    """Of each year's survey, for the page."""
    years, own, counts = np.unique(np.floor(readings.year), return_inverse=True, return_counts=True)
    means = np.bincount(own, readings.value) / counts
    return [{"year": int(a), "mean": b, "readings": c} for a, b, c in zip(years, means, counts, strict=True)]
