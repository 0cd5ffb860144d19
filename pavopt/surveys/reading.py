"""From files to a history that can be trusted, with an account of all that was left out."""

import datetime
import glob
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt._core.files import PathLike
from pavopt._core.numbers import key_of
from pavopt.surveys.files import stacked
from pavopt.surveys.headers import Columns, Wanted, checked
from pavopt.surveys.logs import with_works_from_log
from pavopt.surveys.placeholders import carried_forward, codes_in, false_zeros, sudden_zeros
from pavopt.surveys.surveys import Series, Surveys, check_thickness, trend_of
from pavopt.surveys.works import with_listed
from pavopt.surveys.works_table import KEYS as KEYS_OF_WORKS
from pavopt.surveys.works_table import read_works
from pavopt.tables import Table
from pavopt.tables.reading import Options, as_table

Source = PathLike | Table
Sources = Source | Sequence[Source]
Codes = Iterable[float | str]  # for a blank
_SWAPPED = 10  # rows; fewer may all be of roads that were relaid since


class WorksTables(NamedTuple):
    """Tables of works, and any headers that are theirs alone."""

    sources: Sources
    columns: Columns | None = None


def listed(given: Any) -> list[Any]:
    """Where several may be given, one may stand alone."""
    return [given] if isinstance(given, str | int | float | os.PathLike | Table) else list(given)


def open_tables(sources: Sources, options: Options, folder: PathLike = "") -> list[Table]:
    """A name such as *.csv stands for every file that matches it, as Windows leaves that to the program."""
    expanded: list[Source] = []
    for source in listed(sources):
        if isinstance(source, Table):
            expanded.append(source)
            continue
        is_pattern = not os.path.exists(os.path.join(folder, source))
        matches = sorted(glob.glob(os.fspath(source), root_dir=folder or None)) if is_pattern else []
        expanded += [Path(folder, name) if folder else name for name in matches or [source]]
    return [as_table(source, options) for source in expanded]


def _blank(surveys: Surveys, key: str, is_false: Array, why: str) -> None:
    values = surveys.numbers[key]
    for code in np.unique(values[is_false]):
        surveys.warnings.append(
            f"In {key}, {code:g} {why}, so it is taken as a code for missing, and left out: "
            f"{surveys.named(is_false & (values == code), 10)}. Declare such codes with --missing."
        )
    values[is_false] = np.nan


def _without_blanks(surveys: Surveys, blanks: Mapping[str, Array]) -> Surveys:
    is_lacking = np.any(list(blanks.values()), axis=0)
    if not is_lacking.any():
        return surveys
    names = ", ".join(name for name, is_blank in blanks.items() if is_blank.any())
    if is_lacking.all():
        raise InputError(f"{surveys.name} has no row with a section, a date and a rating. Blanks are in: {names}.")
    surveys.warnings.append(f"Left out for a blank in {names}: {surveys.named(is_lacking)}.")
    return surveys.take(np.flatnonzero(~is_lacking))


def _in_order(surveys: Surveys) -> Surveys:
    # Years are below 4,096, so one number orders both, to within seconds.
    return surveys.take(np.argsort(4096.0 * surveys.section.codes + surveys.surveyed, kind="stable"))


def _without_future(surveys: Surveys, first_year: int) -> Surveys:
    """A date after next year is a slip, unless most sections have one, as in a made-up history."""
    today = datetime.date.today()
    is_future = surveys.surveyed > today.year + today.timetuple().tm_yday / 365
    is_slip = is_future & (surveys.surveyed >= max(today.year + 2, first_year + 1))
    if 2 * len(np.unique(surveys.section.codes[is_slip])) > len(surveys.section.spellings):
        is_slip[:] = False
    for rows, fate in ((is_slip, "left out"), (is_future & ~is_slip, "taken at their word")):
        if rows.any():
            years = ", ".join(f"{year:.0f}" for year in np.unique(np.floor(surveys.surveyed[rows]))[:10])
            surveys.warnings.append(f"Surveys dated in the future, in {years}, are {fate}: {surveys.named(rows, 10)}.")
    return surveys.take(np.flatnonzero(~is_slip)) if is_slip.any() else surveys


def _blank_zeros(surveys: Surveys, rating: str, trend: int | None) -> None:
    if not (surveys.numbers[rating] == 0).any():
        return
    is_new_surface = (np.diff(surveys.section.codes) != 0) | (surveys.built[1:] >= surveys.surveyed[:-1] + 1e-9)
    series = Series.of(surveys, rating, np.cumsum(np.r_[0, is_new_surface]))
    others = series.take(series.value != 0)
    trend = trend or trend_of(others, (surveys.surveyed - surveys.built)[others.position])
    trend = trend or int(np.sign(np.nansum(others.value - others.before(others.value))))  # a few readings only lean
    is_code = false_zeros(series, trend)
    if trend < 0 and (doubted := series.position[sudden_zeros(series) & ~is_code]).size:
        surveys.warnings.append(
            f"{rating} falls to 0 at one step, and is taken at its word, in {surveys.named(doubted, 10)}. If 0 means "
            "not rated, declare it with --missing."
        )
    is_false = np.isin(np.arange(len(surveys)), series.position[is_code])
    _blank(surveys, rating, is_false, "is far from the same roads' other ratings")


def _forget_later_surfaces(surveys: Surveys) -> None:
    """An inventory often has only the date of each road's latest surface."""
    if not (is_early := surveys.surveyed < surveys.built).any():
        return
    if not (surveys.surveyed >= surveys.built).any() and is_early.mean() > 0.5 and is_early.sum() >= _SWAPPED:
        raise InputError(f"{surveys.name}: every survey is dated before its surface was built. Swap the columns?")
    surveys.warnings.append(
        f"Surveyed before their surface was built, and so taken to be of an earlier one, of unknown age: "
        f"{surveys.named(is_early)}."
    )
    surveys.relaid[is_early], surveys.built[is_early] = surveys.built[is_early], np.nan
    for key in {"thickness", "before"} & surveys.numbers.keys():
        surveys.numbers[key][is_early] = np.nan


def _once_each(surveys: Surveys, ratings: Sequence[str]) -> Surveys:
    """One row for each section and date. A surface that was laid in that very year has a row of its own."""
    is_fresh = surveys.built == surveys.surveyed
    is_same = (np.diff(surveys.section.codes) == 0) & (np.diff(surveys.surveyed) == 0)
    if not is_same.any():
        return surveys
    survey = 2 * np.cumsum(np.r_[0, ~is_same]) + is_fresh
    surveys, survey = surveys.take(order := np.argsort(survey, kind="stable")), survey[order]
    starts = np.flatnonzero(is_start := np.diff(survey, prepend=-1) != 0)
    number, merged = is_start.cumsum() - 1, dict[str, Array]()
    is_copy, differs = np.zeros(len(survey), bool), np.zeros(len(survey), bool)
    for key, values in surveys.numbers.items():
        low, high, is_known = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts), ~np.isnan(values)
        counts = np.bincount(number, is_known)
        merged[key] = np.where(low < high, np.bincount(number, np.nan_to_num(values)) / np.maximum(counts, 1), low)
        if key in ratings:
            differs |= (low < high)[number]
            is_copy |= (counts > 1)[number] & ~is_start
    if (is_copy := is_copy & ~differs).any():
        surveys.notes.append(f"Carried forward with an earlier row's date, and counted once: {surveys.named(is_copy)}.")
    if differs.any():
        surveys.warnings.append(
            f"One section has different ratings on one date, and gets their mean, in {surveys.named(differs, 10)}. If "
            "they are lanes or pieces, give each an id of its own."
        )
    built, relaid = (np.fmax.reduceat(dates, starts) for dates in (surveys.built, surveys.relaid))
    return replace(surveys.take(starts), numbers=merged, built=built, relaid=relaid)


def _blank_copies(surveys: Surveys, rating: str) -> None:
    series = Series.of(surveys, rating)
    if len(series.value) and (copies := series.position[carried_forward(series)]).size:
        surveys.numbers[rating][copies] = np.nan
        surveys.warnings.append(
            f"{len(copies):,} ratings of {rating} repeat the last one exactly, far more often than true surveys would. "
            f"They are taken as carried forward, and each counts once: {surveys.named(copies, 10)}."
        )


def _fill_built(surveys: Surveys) -> None:
    """A date that is given in some of a surface's rows serves for its others."""
    is_known, rows, section = ~np.isnan(surveys.built), np.arange(len(surveys)), surveys.section.codes
    if is_known.all() or not is_known.any():
        return
    later = np.minimum.accumulate(np.where(is_known, rows, rows[-1])[::-1])[::-1]
    earlier = np.maximum.accumulate(np.where(is_known, rows, 0))
    kinds = surveys.labels.get("kind")
    for source in (later, earlier):
        fits = np.isnan(surveys.built) & (section[source] == section) & (surveys.built[source] < surveys.surveyed)
        if kinds:  # a row that names another kind is of another surface
            kind = kinds.each(key_of, object)
            fits &= (kind == kind[source]) | (kind == "") | (kind[source] == "")
        surveys.built[fits] = surveys.built[source[fits]]


def _check_thickness(surveys: Surveys) -> None:
    thickness = surveys.numbers["thickness"]
    surveys.refuse(thickness < 0, f"the thickness {thickness[(thickness < 0).argmax()]:g} must be positive, or blank")
    check_thickness(thickness, surveys.name, surveys.notes, has_unit="thickness" in surveys.units)


def _respell_kinds(surveys: Surveys) -> None:
    """Kinds that differ only in case or spacing are one, and one that is given once holds until other works."""
    spelt, kinds = {name: name for name in ("new", "overlay", "seal")}, surveys.labels["kind"]
    kinds = kinds.respelt(spelt.setdefault(key_of(name) or name, name) for name in kinds.spellings)
    is_new = (np.diff(surveys.section.codes, prepend=-1) != 0) | (np.diff(np.nan_to_num(surveys.built), prepend=0) != 0)
    surveys.labels["kind"] = kinds.take(np.maximum.accumulate(np.arange(len(surveys)) * (is_new | ~kinds.equal(""))))


def _for_surveys(columns: Mapping[str, list[str]], tables: Sequence[Table]) -> dict[str, list[str]]:
    """Without the headers that only a table of works has."""

    def is_theirs(key: str) -> bool:
        return key not in KEYS_OF_WORKS or any(header in table for table in tables for header in columns[key])

    return {key: columns[key] for key in filter(is_theirs, columns)}


def _with_works(
    surveys: Surveys, tables: Sequence[Table], columns: Mapping[str, list[str]], trends: Mapping[str, int | None]
) -> Surveys:
    if "thickness" in surveys.numbers:
        _check_thickness(surveys)
    return with_listed(surveys, *read_works(tables, columns, surveys), trends)


def read_surveys(
    sources: Sources,
    wanted: Wanted,
    columns: Columns | None = None,
    missing: Codes = (),
    *,
    works: WorksTables | None = None,
    units: Mapping[str, str] | None = None,
    trends: Mapping[str, int] | None = None,
    remembered: Columns | None = None,
    other_ids: Sequence[Sequence[str]] = (),
    first_year: int = 0,
) -> Surveys:
    """`units` are those that ratings are wanted in, and `trends` say which way they go with wear, where known.

    With the columns that a law has `remembered`, any of those and of its ratings may be absent. `other_ids` are more
    sets of headers to try for the id. Before a programme's `first_year`, no date is too late to be kept.
    """
    headers = checked(remembered, wanted) | checked(columns, wanted)

    def opened(sources: Sources) -> list[Table]:
        tables = open_tables(sources, Options(id_headers=tuple(headers.get("section", ()))))
        return [table.with_missing(listed(missing)).with_trailing_units() for table in tables]

    tables = opened(sources)
    columns = _for_surveys(checked(columns, wanted), tables) if works else columns
    surveys = stacked(tables, wanted, columns, {"thickness": "mm", **(units or {})}, remembered, other_ids)

    surveys = _without_blanks(surveys, {"section": surveys.section.equal(""), "surveyed": np.isnan(surveys.surveyed)})
    surveys = with_works_from_log(_in_order(_without_future(surveys, first_year)), wanted.ratings)
    surveys = _without_blanks(surveys, {" and ".join(wanted.ratings): ~surveys.has_any(wanted.ratings)})

    for key, values in surveys.numbers.items():
        _blank(surveys, key, codes_in(values), "lies far beyond every other value")
    _forget_later_surfaces(surveys)
    known_trends = {rating: (trends or {}).get(rating) for rating in wanted.ratings}
    if works:
        surveys = _with_works(surveys, opened(works.sources), headers | checked(works.columns, wanted), known_trends)
    for rating, trend in known_trends.items():
        _blank_zeros(surveys, rating, trend)

    surveys = _once_each(surveys, wanted.ratings)
    for rating in wanted.ratings:
        _blank_copies(surveys, rating)

    if not works:
        _fill_built(surveys)
    if "thickness" in surveys.numbers:
        _check_thickness(surveys)
    if "kind" in surveys.labels:
        _respell_kinds(surveys)
    is_rated = surveys.has_any(wanted.ratings)
    if not is_rated.any():
        raise InputError(f"{surveys.name} has no rating that can be used. {' '.join(surveys.warnings)}")
    return surveys if is_rated.all() else surveys.take(np.flatnonzero(is_rated))
