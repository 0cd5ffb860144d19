"""The sections that a forecast is for, and where each rating of each sets out from."""

from collections.abc import Mapping

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import brief, row_list, suggest
from pavopt.condition.fitting.readings import Readings, step_of
from pavopt.condition.fitting.shared import survey_effects
from pavopt.condition.forecasting import Origins, forecast_network, origins_of
from pavopt.condition.ratings.stored import FittedRatings
from pavopt.condition.ratings.wear import Wear
from pavopt.data._forecast_table import RatingRows
from pavopt.data._surveys.readings import families_of, kinds_of
from pavopt.data._surveys.surveys import Surveys

_STALE = 8  # years behind the network's latest surveys


class Network:
    """Each array has a value for each section, from its last survey."""

    def __init__(self, surveys: Surveys, law: FittedRatings) -> None:
        self.surveys, self.law = surveys, law
        self.last_row = np.flatnonzero(np.diff(surveys.section.codes, append=-1))
        self.last = surveys.surveyed[self.last_row]
        self.works = np.fmax(surveys.built, surveys.relaid)[self.last_row]
        family, names = families_of(surveys, law.family_column)
        own = [law.family_called(name) for name in names]
        for number, name in enumerate(names):
            if name and own[number] is None:
                cause = f"the family {brief(name)} is not in the law. {suggest(name, law.families)}".rstrip(".")
                surveys.refuse(family == number, cause)
        places = np.array([list(law.families).index(name) if name else 0 for name in own])
        self.family = places[family[self.last_row]]
        group = surveys.labels.get(law.group or "")
        self.groups = max(len(list(filter(None, group.spellings))), 1) if group else 1
        self.kind = kinds_of(surveys)[0][self.last_row]
        factors = [name for name in (*law.factor_names, "thickness") if name in surveys.numbers]
        self.factors = {name: surveys.numbers[name][self.last_row] for name in factors}

    def origins(self, wear: Wear, readings: Readings) -> Origins:
        origins = origins_of(wear, readings, self.works, self.kind, self.factors)
        return origins if (origins.year > self.last).any() else origins._replace(earlier=None)

    def rating(self, name: str, wears: list[Wear], readings: Readings, years: Array) -> RatingRows:
        best = wears[0].bounds[:: wears[0].curve.trend][0]
        step = min(wears[0].step, step_of(readings.value))
        readings = survey_effects(readings, wears[0].curve.trend, np.nan if best is None else best).steadied
        parts = []
        for number in np.unique(self.family):
            own = readings.take(np.flatnonzero(self.family[readings.section] == number))
            origins = self.origins(wears[number], own)
            rows = np.flatnonzero((self.family == number) & ~np.isnan(origins.year))
            parts.append((wears[number], rows, origins.take(rows)))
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
            if (blank := np.isnan(self.factors.get(factor, self.last * np.nan))).any():
                surveys.warnings.append(f"{blank.sum():,} sections have no {factor}, and are taken as usual in that.")
