"""Surveys as a law's forecasts need them: each section's record. `forecast` and programmes both read them so."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt.condition.ratings.fitting.readings import Readings
from pavopt.condition.ratings.fitting.shared import survey_effects
from pavopt.condition.sections import RatingScale, SurveyTerms, Works
from pavopt.surveys.headers import Columns, Wanted
from pavopt.surveys.reading import Codes, Sources, WorksTables, listed, read_surveys
from pavopt.surveys.readings import readings_of
from pavopt.surveys.surveys import Surveys
from pavopt.surveys.works import works_of


class Records(NamedTuple):
    """The arrays have a value for each of the surveys' sections, with NaN for what they do not say."""

    readings: dict[str, Readings]  # by rating, as they were read
    steadied: dict[str, Readings]  # the same; for a fitted law, without the errors that its surveys share
    last_row: Array  # among the surveys
    works: Works
    factors: dict[str, Array]
    groups: int  # of the kind that the law was tested on

    def last_readings(self, rating: str) -> tuple[Array, Array]:
        """Each section's last value, and its date."""
        readings = self.readings[rating]
        last = np.flatnonzero(np.diff(readings.section, append=-1))
        value, year = np.full((2, len(self.last_row)), np.nan)
        value[readings.section[last]] = readings.value[last]
        year[readings.section[last]] = readings.year[last]
        return value, year


def surveys_for(
    sources: Sources,
    scales: Sequence[RatingScale],
    terms: SurveyTerms,
    columns: Columns | None,
    *,
    missing: Codes = (),
    works: WorksTables | None = None,
    units: Mapping[str, str] | None = None,
    likely: Mapping[str, Sequence[str]] | None = None,
    first_year: int = 0,
) -> Surveys:
    """With the columns that a law reads. Those that the user named come first, then the law's own, then `likely` ones.

    The other arguments are those of `read_surveys`.
    """
    trends, likely = {scale.name: scale.trend for scale in scales}, likely or {}
    family = [terms.family] if terms.family else []
    wanted = Wanted(list(trends), (), family, [*terms.factors, "thickness"], ["kind", *filter(None, [terms.group])])
    remembered = {key: list(headers) for key, headers in terms.columns.items() if key in wanted.keys}
    for key in likely.keys() - {"section"}:
        remembered[key] = [*remembered.get(key, ()), key, *likely[key]]
    return read_surveys(
        sources,
        wanted,
        columns,
        [*terms.missing, *listed(missing)],
        works=works,
        units=units,
        trends=trends,
        remembered=remembered,
        other_ids=[likely["section"], ["id"]] if "section" in likely else (),
        first_year=first_year,
    )


def records_of(surveys: Surveys, scales: Sequence[RatingScale], terms: SurveyTerms) -> Records:
    """Jumps are judged by the law's range, as a few sections have none of their own."""
    groups = surveys.labels[terms.group].spellings if terms.group in surveys.labels else []
    group = terms.group if len(groups) > 1 and all(groups) else None
    factors = [name for name in terms.factors if name in surveys.numbers]
    trends = {scale.name: scale.trend for scale in scales}
    ranges = {scale.name: scale.usual for scale in scales if scale.usual}
    readings = {name: own for name, (own, _) in readings_of(surveys, trends, factors, group, ranges).items()}

    steadied = dict(readings)
    for scale in scales:
        if scale.usual and scale.name in readings:
            best = np.nan if scale.best is None else scale.best
            steadied[scale.name] = survey_effects(readings[scale.name], scale.trend, best).steadied

    last_row = np.flatnonzero(np.diff(surveys.section.codes, append=-1))
    by_section = {name: surveys.numbers[name][last_row] for name in factors}
    return Records(readings, steadied, last_row, works_of(surveys), by_section, len(list(filter(None, groups))))
