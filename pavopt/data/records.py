"""A history of surveys as a programme takes it: each section's record, read as a law's forecasts need it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt.condition.fitting.readings import Readings
from pavopt.condition.fitting.shared import survey_effects
from pavopt.condition.law import Gauge, SurveyTerms
from pavopt.data._surveys.headers import Columns, Wanted
from pavopt.data._surveys.reading import open_tables as open_tables
from pavopt.data._surveys.reading import read_surveys
from pavopt.data._surveys.readings import kinds_of, readings_of
from pavopt.data._surveys.surveys import Surveys
from pavopt.tables import Table

_MOSTLY_OFF = 0.2  # of the readings


class Records(NamedTuple):
    """The arrays have a value for each of the history's sections, with NaN for what it does not say."""

    names: list[str]
    id_headers: Sequence[str]
    readings: dict[str, Readings]  # by rating; for a fitted law, without what its surveys share
    last: dict[str, Array]  # by rating: (2, sections), the last reading as it was made, and its date
    works: Array  # the date of the last
    kind: Array
    factors: dict[str, Array]
    groups: int
    warnings: list[str]
    notes: list[str]


def _leave_out_off_the_scale(surveys: Surveys, gauge: Gauge) -> None:
    values = surveys.numbers[gauge.name]
    is_off = gauge.is_off_the_scale(values) & ~np.isnan(values)
    if is_off.sum() > max(_MOSTLY_OFF * np.isfinite(values).sum(), 1):
        cause = gauge.off_the_scale(values[first := int(is_off.argmax())]).replace(gauge.key, gauge.name)
        raise surveys.fault(first, f'{cause} So are many others: name their unit in the header, as "iri (in/mi)" does')
    if is_off.any():
        surveys.warnings.append(f"{gauge.name} is off the law's scale, and is left out: {surveys.named(is_off, 10)}.")
        values[is_off] = np.nan


def read_records(
    tables: Sequence[Table],
    gauges: Sequence[Gauge],
    terms: SurveyTerms,
    columns: Columns,
    likely: Mapping[str, Sequence[str]],
    first_year: int,
) -> Records:
    """`columns` are the headers that the user named, and `likely` are some to try where the law's own are absent."""
    trends, units = {one.name: one.trend for one in gauges}, {one.name: one.unit for one in gauges if one.unit}
    wanted = Wanted(list(trends), (), (), [*terms.factors, "thickness"], ["kind", *filter(None, [terms.group])])
    remembered = {key: [*terms.columns.get(key, ()), key, *likely.get(key, ())] for key in wanted.keys}
    remembered["section"] = list(terms.columns.get("section", ()))
    try:
        surveys = read_surveys(
            tables,
            wanted,
            columns,
            terms.missing,
            units=units,
            trends=trends,
            remembered=remembered,
            other_ids=[likely["section"], ["id"]],
            first_year=first_year,
        )
    except InputError as error:
        remedy = ' In a programme, headers are named as history = { files = "…", columns = { KEY = "HEADER" } }.'
        raise InputError(f"programme.history: {error}{remedy if '--column' in str(error) else ''}") from None
    for gauge in gauges:
        _leave_out_off_the_scale(surveys, gauge)

    factors = [name for name in terms.factors if name in surveys.numbers]
    ranges = {one.name: one.usual for one in gauges if one.usual}
    readings = {name: own for name, (own, _) in readings_of(surveys, trends, factors, None, ranges).items()}
    last_row, last = np.flatnonzero(np.diff(surveys.section.codes, append=-1)), {}
    for gauge in (one for one in gauges if one.name in readings):
        own, last[gauge.name] = readings[gauge.name], np.full((2, len(last_row)), np.nan)
        ends = np.flatnonzero(np.diff(own.section, append=-1))
        last[gauge.name][:, own.section[ends]] = own.value[ends], own.year[ends]
        if gauge.usual:
            readings[gauge.name] = survey_effects(
                own, gauge.trend, np.nan if gauge.best is None else gauge.best
            ).steadied
    groups = surveys.labels.get(terms.group or "")
    return Records(
        surveys.section.spellings,
        surveys.id_headers,
        readings,
        last,
        np.fmax(surveys.built, surveys.relaid)[last_row],
        kinds_of(surveys)[0][last_row],
        {name: surveys.numbers[name][last_row] for name in factors},
        len(list(filter(None, groups.spellings))) if groups else 0,
        surveys.warnings,
        surveys.notes,
    )
