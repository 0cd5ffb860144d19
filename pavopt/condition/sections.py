"""What is known of many sections' surfaces. A *row* is one section."""

from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt.condition.ratings.fitting.readings import Readings


class Works(NamedTuple):
    """Works that surveys record, or that a table lists. Each array is (works,), in order of section and date."""

    section: Array
    built: Array  # the date, in years, as the surveys count them
    calendar_year: Array  # as it was written
    kind: Array  # its name, or ""
    millimetres: Array  # or NaN
    is_listed: Array  # in a table of works

    def take(self, works: Array) -> "Works":
        return Works(*(column[works] for column in self))

    def of(self, sections: Array) -> "Works":
        """Those of some sections, which are numbered anew by their place. −1 has none, and any may be repeated."""
        first = np.searchsorted(self.section, sections, "left")
        counts = np.searchsorted(self.section, sections, "right") - first
        works = np.arange(counts.sum()) + np.repeat(first + counts - counts.cumsum(), counts)
        return self.take(works)._replace(section=np.repeat(np.arange(len(sections)), counts))

    @property
    def turn(self) -> Array:
        """How many of its section's works come before each."""
        return np.arange(len(self.section)) - np.searchsorted(self.section, self.section)

    def kinds(self) -> tuple[list[tuple[str, bool]], Array]:
        """The distinct pairs of a kind and whether it is listed, in order; and each work's place among them."""
        pairs = list(zip(self.kind.tolist(), self.is_listed.tolist(), strict=True))
        place = {pair: number for number, pair in enumerate(sorted(set(pairs)))}
        return list(place), np.array([place[pair] for pair in pairs], dtype=int)

    def last_dates(self, sections: int) -> Array:
        """(sections,), with NaN where there are none."""
        dates = np.full(sections, np.nan)
        np.fmax.at(dates, self.section, self.built)
        return dates

    def last_kinds(self, sections: int) -> Array:
        """(sections,), with "" where there are none."""
        kinds = np.full(sections, "", dtype=object)
        kinds[self.section] = self.kind
        return kinds

    def with_surfacings(self, dates: Array) -> "Works":
        """With a new surface on each section that has a date. It takes the place of unnamed works in that year."""
        sections = np.flatnonzero(~np.isnan(dates))
        unnamed = np.full(len(sections), "", dtype=object)
        built = dates[sections]
        added = Works(sections, built, np.floor(built), unnamed, built * np.nan, np.zeros(len(sections), bool))
        is_replaced = (self.kind == "") & (abs(self.built - dates[self.section]) <= 1)
        return self.take(np.flatnonzero(~is_replaced)).joined(added)

    def joined(self, others: "Works") -> "Works":
        every = Works(*map(np.concatenate, zip(self, others, strict=True)))
        return every.take(np.lexsort([every.built, every.section]))


class History(NamedTuple):
    """Some sections' surveys and works. Their `section` is a row."""

    readings: Mapping[str, Readings]  # by rating
    works: Works
    year_0: float

    def take(self, rows: Array) -> "History":
        sections = [rows, *(own.section for own in self.readings.values())]
        place = np.full(np.concatenate(sections).max() + 1, -1)
        place[rows] = np.arange(len(rows))
        readings = {}
        for name, every in self.readings.items():
            kept = np.flatnonzero(place[every.section] >= 0)
            own = every.take(kept[np.argsort(place[every.section[kept]], kind="stable")])
            if len(kept):
                readings[name] = own._replace(section=place[own.section])
        return History(readings, self.works.of(rows), self.year_0)


class Sections(NamedTuple):
    """Each array is (rows,), with NaN for what is not known. A law of one rating calls it "condition"."""

    now: Mapping[str, Array]
    age: Array
    since: Array  # years since the rating
    factors: Mapping[str, Array] = MappingProxyType({})
    laws: Mapping[str, Array] = MappingProxyType({})  # the law's own keys that differ by row, such as "life.median"
    history: History | None = None
    is_dated: Array | None = None  # whether `since` was given, and not taken as 0

    def has_date(self, row: int) -> bool:
        return bool(self.since[row] > 0 if self.is_dated is None else self.is_dated[row])


class RatingScale(NamedTuple):
    """How a law reads one of its ratings."""

    name: str
    key: str  # of a study, for a section's last reading
    unit: str
    trend: int  # 1 if it rises with wear
    wear_of: Callable[[Array], Array]  # 0 when new, and 1 at the limit
    is_off_the_scale: Callable[[Array], Array]
    off_the_scale: Callable[[float], str]  # why such a rating is not believed
    usual: tuple[float, float] | None = None  # a fitted law's best and worst
    best: float | None = None  # the end of its scale
    is_judged: bool = True  # whether it has a limit or bands
    when_new: float = np.nan  # the rating that stands for a new surface, if the law cannot forecast from an age
    terms: Mapping[str, object] = MappingProxyType({})  # for a result: the values that it is judged by


class SurveyTerms(NamedTuple):
    """What a law remembers of the surveys that it was fitted to."""

    factors: Sequence[str] = ()
    group: str | None = None
    columns: Mapping[str, Sequence[str]] = MappingProxyType({})
    missing: Sequence[float | str] = ()
    family: str | None = None  # the column that says which of its laws a section has, if the surveys are to say
    kinds: Sequence[str] = ()  # of works, whose effects it knows


class Done(NamedTuple):
    """A work from before year 0."""

    row: int
    year: int
    treatment: int
