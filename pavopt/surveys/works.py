"""The works of a history: those that its surveys record, and those of a table of works, joined to them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.numbers import key_of
from pavopt.condition.sections import Works
from pavopt.surveys.surveys import Series, Surveys, trend_of
from pavopt.tables.cells import Cells

_YEARS = 4096.0  # above any date, so that one number orders both a section and a date
_SOON_AFTER = 0.01  # years
_SAME_WORKS = 1.0  # years between two records of them


def _in_rows(surveys: Surveys) -> Works:
    """One for each date of building that a section's rows give. With no column of kinds, each is a new surface."""
    built = np.fmax(surveys.built, surveys.relaid)
    kinds = surveys.labels.get("kind")
    kind = kinds.each(str, object) if kinds else np.full(len(surveys), "new", dtype=object)
    millimetres = surveys.numbers.get("thickness", np.full(len(surveys), np.nan))
    every = Works(surveys.section.codes, built, np.floor(built), kind, millimetres, np.zeros(len(surveys), bool))
    every = every.take(np.flatnonzero(~np.isnan(built)))

    # Of the rows that give one date, the last that names a kind stands for them all.
    every = every.take(np.lexsort([every.kind != "", every.built, every.section]))
    is_last = (np.diff(every.section, append=-1) != 0) | (np.diff(every.built, append=0) != 0)
    return every.take(np.flatnonzero(is_last))


def works_of(surveys: Surveys) -> Works:
    """All that are known, on the sections that the surveys still have."""
    if surveys.works is None:
        return _in_rows(surveys)
    works, names = surveys.works
    number = {name: place for place, name in enumerate(names)}
    return works.of(np.array([number[name] for name in surveys.section.spellings]))


def last_by(section: Array, date: Array, sections: Array, dates: Array) -> Array:
    """Of some events in order of `section` and `date`: the place of the last on each section by each date, or −1."""
    last = np.searchsorted(_YEARS * section + date, _YEARS * sections + dates, "right") - 1
    return np.where(np.r_[section, -1][last] == sections, last, -1)


def _improvements(surveys: Surveys, trends: Mapping[str, int | None]) -> Array:
    """(2, rows): how much better each survey is than the last, and the next than it, in its ratings' ranges."""
    steps = np.zeros((2, len(surveys)))
    counts = np.zeros(steps.shape)
    for name, trend in trends.items():
        series = Series.of(surveys, name)
        if not len(series.value):
            continue
        span = np.ptp(np.quantile(series.value, [0.02, 0.98])) or 1
        wear = series.value * (trend or trend_of(series, series.year * np.nan)) / span
        own = np.array([series.before(wear) - wear, wear - series.after(wear)])
        steps[:, series.position] += np.nan_to_num(own)
        counts[:, series.position] += ~np.isnan(own)
    return np.asarray(steps / np.where(counts, counts, np.nan))


def _either_side(works: Works, surveys: Surveys, trends: Mapping[str, int | None]) -> Works:
    """A year alone leaves open whether that year's survey saw the works. It did if it shows the greater rise."""
    row = last_by(surveys.section.codes, np.floor(surveys.surveyed), works.section, works.calendar_year)
    is_open = (row >= 0) & (np.floor(surveys.surveyed[row]) == works.calendar_year)
    if not is_open.any():
        return works
    into, out_of = _improvements(surveys, trends)[:, row]
    was_seen = np.where(np.isnan(into), out_of <= 0, into > np.fmax(out_of, 0))
    surveyed = surveys.surveyed[row]
    built = np.where(was_seen, np.minimum(works.built, surveyed), np.maximum(works.built, surveyed + _SOON_AFTER))
    surveys.notes.append(
        f"{is_open.sum():,} works share their year with a survey, and no date says which came first. The ratings "
        f"around them show that {(is_open & was_seen).sum():,} came before it, and the rest are taken to come after."
    )
    works = works._replace(built=np.where(is_open, built, works.built))
    return works.take(np.lexsort([works.built, works.section]))


def with_listed(surveys: Surveys, listed: Works, are_whole: bool, trends: Mapping[str, int | None]) -> Surveys:
    """Each row gets the date, kind and thickness of the last works before it. Rows are in order of section and date.

    Args:
        listed: From a table of works. They take the place of any that the surveys record within a year of them.
        are_whole: Whether its dates are whole years.
        trends: By rating: which way it goes with wear, where that is known.
    """
    if are_whole != surveys.are_whole:  # a year alone stands for its middle, and the surveys keep their years
        listed = listed._replace(built=listed.built + (0.5 if are_whole else -0.5))
    if are_whole or surveys.are_whole:
        listed = _either_side(listed, surveys, trends)

    own = _in_rows(surveys)
    nearest = last_by(listed.section, listed.built, own.section, own.built + _SAME_WORKS - 1e-3)
    is_listed_too = (nearest >= 0) & (np.r_[listed.built, np.nan][nearest] > own.built - _SAME_WORKS)
    works = listed.joined(own.take(np.flatnonzero(~is_listed_too)))
    spelt = {key_of(name): name for name in [*works.kind, *listed.kind]}
    works = works._replace(kind=np.array([spelt[key_of(name)] for name in works.kind], dtype=object))

    last = last_by(works.section, works.built, surveys.section.codes, surveys.surveyed)
    is_undated = np.isnan(np.fmax(surveys.built, surveys.relaid))
    own_kinds = surveys.labels["kind"].each(str, object) if "kind" in surveys.labels else ""
    kinds = np.where(last >= 0, np.r_[works.kind, [""]][last], np.where(is_undated, own_kinds, ""))
    return replace(
        surveys,
        built=np.r_[works.built, np.nan][last],
        relaid=np.full(len(surveys), np.nan),
        numbers=surveys.numbers | {"thickness": np.r_[works.millimetres, np.nan][last]},
        labels=surveys.labels | {"kind": Cells.of(kinds.tolist())},
        units=surveys.units | {"thickness": "mm"},
        works=(works, surveys.section.spellings),
    )
