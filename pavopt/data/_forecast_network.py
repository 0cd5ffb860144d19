"""The sections that a forecast is for, and where each rating of each sets out from."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief, row_list, suggest
from pavopt.condition.ratings.fitting.readings import step_of
from pavopt.condition.ratings.forecasting import Family, forecast_network
from pavopt.condition.ratings.kinds import FEWEST_WORKS
from pavopt.condition.ratings.stored import FittedRatings
from pavopt.condition.ratings.wear import Wear
from pavopt.data._forecast_table import RatingRows
from pavopt.surveys.readings import families_of
from pavopt.surveys.records import Records
from pavopt.surveys.surveys import Surveys

_STALE = 8  # years behind the network's latest surveys


class Network:
    """Each array has a value for each section, from its last survey."""

    def __init__(self, surveys: Surveys, law: FittedRatings) -> None:
        self.surveys, self.law = surveys, law
        self.last_row = np.flatnonzero(np.diff(surveys.section.codes, append=-1))
        self.last = surveys.surveyed[self.last_row]
        family, names = families_of(surveys, law.family_column)
        own = [law.family_called(name) for name in names]
        for number, name in enumerate(names):
            if name and own[number] is None:
                cause = f"the family {brief(name)} is not in the law. {suggest(name, law.families)}".rstrip(".")
                surveys.refuse(family == number, cause)
        places = np.array([list(law.families).index(name) if name else 0 for name in own])
        self.family = places[family[self.last_row]]

    def works_to_come(self, records: Records, to: int) -> dict[str, int]:
        """By kind: how many of the listed works the forecast carries out after their sections' last surveys."""
        works = records.works
        is_to_come = works.is_listed & (works.built > self.last[works.section])
        if late := np.count_nonzero(is_to_come & (works.built >= to)):
            self.surveys.notes.append(f"{late:,} of the works come too late to show by {to}.")
        return dict(sorted(Counter(works.kind[is_to_come & (works.built < to)]).items()))

    def _check_kinds(self, rating: str, family: Family, sections: Array, to: int) -> None:
        """A list's works are never guessed at. Earlier ones matter only where a rating has no later reading."""
        wear, works = family.wear, family.works
        is_to_come = works.is_listed & (works.built > self.last[sections[works.section]]) & (works.built < to)
        known = [name for name, kind in wear.kinds.items() if kind.works >= FEWEST_WORKS]
        for name in sorted(set(works.kind[is_to_come]) - {"new"}):
            kind = wear.kind_called(name)
            if kind and kind.works >= FEWEST_WORKS:
                continue
            own = np.unique(sections[works.section[is_to_come & (works.kind == name)]])
            where = row_list([self.surveys.section.spellings[number] for number in own], 5, "section")
            why = f"The fit saw only {kind.works} such works" if kind else "It was fitted to no such kind"
            raise InputError(
                f"The law cannot say what works of the kind {brief(name)} do to {rating}, on {where}. {why}. It knows: "
                f"{', '.join(dict.fromkeys(['new', *known]))}."
            )

    def rating(self, name: str, wears: list[Wear], records: Records, years: Array) -> RatingRows:
        """`wears` are by family."""
        readings, families, in_order = records.steadied[name], [], []
        for number in np.unique(self.family):
            own = readings.take(np.flatnonzero(self.family[readings.section] == number))
            every = Family.of(wears[number], own, records.works, records.factors, len(self.last))
            members = np.flatnonzero((self.family == number) & ~np.isnan(every.sets_out))
            if len(members):
                families.append(every.take(members))
                self._check_kinds(name, families[-1], members, years[-1])
                in_order.append(members)
        found = forecast_network(families, years, max(records.groups, 1))
        sections = np.concatenate(in_order)
        if lacking := [self.surveys.section.spellings[i] for i in np.setdiff1d(np.arange(len(self.last)), sections)]:
            self.surveys.warnings.append(
                f"{row_list(lacking, 5, 'section')} have no usable reading of {name}, nor a date of building. They get "
                "no forecast of it, and are not in its mean."
            )
        step = min(wears[0].step, step_of(records.readings[name].value))
        return RatingRows(sections, found, step, wears[0].unit)

    def warn(self, wears: Mapping[str, list[Wear]], records: Records, to: int) -> None:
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
            if (blank := np.isnan(records.factors.get(factor, self.last * np.nan))).any():
                surveys.warnings.append(f"{blank.sum():,} sections have no {factor}, and are taken as usual in that.")
