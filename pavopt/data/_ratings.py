"""`pavopt fit ratings`: a law for each rating and family, from an agency's own surveys."""

import dataclasses
import itertools
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from pavopt._core import bad_cells
from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief
from pavopt._core.files import plain
from pavopt._core.numbers import key_of
from pavopt._core.statistics import generator
from pavopt._core.threads import in_chunks
from pavopt.condition.ratings.fitting import backtest
from pavopt.condition.ratings.fitting.fit import FEWEST_PAIRS, MOST_PAIRS, Scale, can_fit, fit_wear
from pavopt.condition.ratings.fitting.memory import cases_by_kind, with_memory
from pavopt.condition.ratings.fitting.readings import Readings
from pavopt.condition.ratings.fitting.shared import survey_effects
from pavopt.condition.ratings.fitting.together import correlations
from pavopt.condition.ratings.joint import loadings_of
from pavopt.condition.ratings.law import MOST_RATINGS
from pavopt.condition.ratings.stored import FittedRatings
from pavopt.condition.ratings.wear import Wear
from pavopt.data import _ratings_evidence as evidence
from pavopt.data import _works_evidence as works_evidence
from pavopt.data._scales import given_ends, scale_of
from pavopt.surveys.headers import Columns, Wanted, checked
from pavopt.surveys.reading import Codes, Sources, WorksTables, listed, read_surveys
from pavopt.surveys.readings import families_of, readings_of
from pavopt.surveys.surveys import Surveys
from pavopt.tables.reading import name_and_unit

T = TypeVar("T")
Progress = Callable[[str, float], object]
_MOST_FAMILIES, _MOST_KINDS = 50, 30
_RESERVED = ("section", "surveyed", "built", "kind", "thickness")


def _all_of(jobs: Sequence[Callable[[], T]], stage: str, progress: Progress) -> list[T]:
    finished = itertools.count(1)

    def work(one: slice) -> T:
        result = jobs[one.start]()
        progress(stage, next(finished) / len(jobs))
        return result

    progress(stage, 0)
    return in_chunks(work, len(jobs), 1)


def _check_names(ratings: Sequence[str], factors: Sequence[str]) -> None:
    if not 0 < len(ratings) <= MOST_RATINGS:
        raise InputError(f"Name 1 to {MOST_RATINGS} ratings, each with --rating.")
    for name in (names := [*ratings, *factors]):
        if key_of(name) == "age":
            raise InputError("The age cannot be a --rating or a --factor. Give the date in `built`, and it is used.")
        if key_of(name) in _RESERVED or list(map(key_of, names)).count(key_of(name)) > 1:
            why = "is read by that name already" if key_of(name) in _RESERVED else "is named twice"
            raise InputError(f"{brief(name)} {why}, so it cannot be a --rating or a --factor as well.")


def _by_family(surveys: Surveys, name: str, readings: Readings, family: Array, names: list[str]) -> dict[str, Readings]:
    """A family that is too small for a law of its own gets that of all the sections."""
    if not can_fit(readings):
        raise InputError(
            f"{surveys.name} has too few pairs of surveys to fit {name}. It needs {FEWEST_PAIRS} sections that were "
            "each rated twice, 1 to 12 years apart, with no works between, and some change in the rating. With one "
            "survey, type a curve: see `pavopt new ratings`."
        )
    if len(names) == 1:
        return {names[0]: readings}
    own = {one: readings.take(np.flatnonzero(family == number)) for number, one in enumerate(names)}
    if small := [one for one in names if not can_fit(own[one])]:
        surveys.warnings.append(
            f"These families have too few pairs of surveys for a law of {name}, so each gets that of all the sections "
            f"together: {', '.join(small)}."
        )
    return {one: readings if one in small else own[one] for one in names}


def _with_loadings(wears: dict[str, Wear], readings: Mapping[str, Readings]) -> tuple[dict[str, Wear], list[Any]]:
    if len(wears) == 1:
        return wears, []
    matrix, names = correlations(wears, readings), list(wears)
    loadings = dict(zip(names, loadings_of(matrix).tolist(), strict=True))
    pairs = itertools.combinations(range(len(names)), 2)
    between = [{"between": [names[a], names[b]], "rho": matrix[a, b]} for a, b in pairs]
    return {name: dataclasses.replace(wear, loading=loadings[name]) for name, wear in wears.items()}, between


class _Fitted(NamedTuple):
    """One rating's law in one family, and the evidence for each of its kinds."""

    wear: Wear
    works: dict[str, dict[str, Any]]


class _Fit:
    """`law` has the fit's terms, and no families yet. `readings` and `wears` are by rating, and then by family."""

    def __init__(self, surveys: Surveys, scales: dict[str, Scale], law: FittedRatings, progress: Progress) -> None:
        self.surveys, self.scales, self.progress, self.law = surveys, scales, progress, law
        if "kind" in surveys.labels and (kinds := len(surveys.labels["kind"].spellings)) > _MOST_KINDS:
            raise InputError(
                f"{surveys.name} has {kinds:,} kinds of works, and the limit is {_MOST_KINDS}. Merge some."
            )
        family, self.families = families_of(surveys, law.family_column)
        if len(self.families) > _MOST_FAMILIES:
            raise InputError(f"--family gives {len(self.families):,} families, and the limit is {_MOST_FAMILIES}.")
        trends = {name: scale.trend for name, scale in scales.items()}
        every = readings_of(surveys, trends, law.factor_names, law.group)
        self.every = {name: every[name][0] for name in scales}
        self.readings = {
            name: _by_family(surveys, name, readings, family[rows], self.families)
            for name, (readings, rows) in every.items()
        }
        self.most_pairs = int(MOST_PAIRS / len(self.families) ** 0.5)

    def fitted(self) -> dict[str, dict[str, _Fitted]]:
        """Small families share the readings of all the sections, which are fitted once."""
        jobs = {
            id(own): partial(self._fitted, name, own)
            for name, by_family in self.readings.items()
            for own in by_family.values()
        }
        fitted = dict(zip(jobs, _all_of(list(jobs.values()), "Fitting the curves", self.progress), strict=True))
        return {
            name: {family: fitted[id(own)] for family, own in by_family.items()}
            for name, by_family in self.readings.items()
        }

    def _fitted(self, name: str, readings: Readings) -> _Fitted:
        scale = self.scales[name]
        wear = fit_wear(readings, scale, self.most_pairs)
        wear = dataclasses.replace(wear, unit=self.surveys.units.get(name, ""))
        readings = readings.thinned(2 * self.most_pairs, generator(0, 5))
        by_kind = dict(cases_by_kind(wear, readings, survey_effects(readings, scale.trend, scale.best).steadied))
        tests = {kind: works_evidence.of_kind(wear, cases) for kind, cases in by_kind.items()}
        return _Fitted(with_memory(wear, by_kind), tests)

    def backtests(self) -> dict[str, list[tuple[backtest.Trial, backtest.Answers]]]:
        trials = []
        for name, by_family in self.readings.items():
            own = [one for one in by_family.values() if one is not self.every[name]] or [self.every[name]]
            for readings in own:
                planned = backtest.trials(readings, self.scales[name], self.most_pairs, by_group=bool(self.law.group))
                trials += [(name, trial) for trial in planned]
        jobs = [partial(backtest.answers, trial, self.scales[name], self.most_pairs) for name, trial in trials]
        answers = _all_of(jobs, "Testing on what the fit never saw", self.progress)
        return {
            name: [(trial, found) for (own, trial), found in zip(trials, answers, strict=True) if own == name]
            for name in self.scales
        }

    def result(self) -> dict[str, Any]:
        fitted = self.fitted()
        wears = {name: {family: one.wear for family, one in own.items()} for name, own in fitted.items()}
        works = {family: {name: own[family].works for name, own in fitted.items()} for family in self.families}
        for name, family in itertools.product(fitted, self.families):
            title = f"{name} in {family}" if self.law.family_column else name
            self.surveys.warnings.extend(works_evidence.warnings_of(title, *fitted[name][family]))

        tests, ratings, doubts = self.backtests(), {}, list[str]()
        for name, scale in self.scales.items():
            ratings[name] = evidence.of_rating(name, scale, self.every[name], wears[name], tests[name], doubts)
            wears[name] = evidence.with_group_spread(wears[name], tests[name])
            doubts += evidence.of_factors(name, wears[name], self.law.factor_names)
        families, together, paths = {}, {}, {}
        for family in self.families:
            readings = {name: own[family] for name, own in self.readings.items()}
            families[family], together[family] = _with_loadings({name: wears[name][family] for name in wears}, readings)
            paths[family] = {name: evidence.paths(wears[name][family], readings[name]) for name in wears}
        return plain(
            dataclasses.replace(self.law, families=families, doubts=doubts).to_dict()
            | {"ratings": ratings, "correlations": together, "paths": paths, "works": works}
            | {"surveys": len(self.surveys), "sections": len(self.surveys.section.spellings)}
            | {"warnings": [*doubts, *self.surveys.warnings], "notes": self.surveys.notes}
        )


def ratings(
    table: Sources,
    ratings: str | Sequence[str],
    *,
    works: Sources | None = None,
    scales: Mapping[str, str | Sequence[float | None]] | None = None,
    family: str | None = None,
    factors: Sequence[str] = (),
    group: str | None = None,
    columns: Columns | None = None,
    missing: Codes = (),
    progress: Progress | None = None,
) -> dict[str, Any]:
    """A law of ratings for `[condition]` and for `forecast`, with its backtest.

    Args:
        table: The surveys: a table, or a list of them.
        ratings: Their names. One may say its unit, as "iri (m/km)" does.
        works: A table of works, with `section`, `built`, `kind` and perhaps `thickness`.
        scales: By rating: its best and its worst, as (100, 0), or (0, None) where it has no worst.
        family: The column that says which sections share a law.
        factors: Columns of numbers, such as the traffic, that scale the pace.
        group: A column, such as the district. Sections that share a value in it are left out together when the fit is
            tested.
        columns: Your header, or a list of them, for each key that has another in the files.
        missing: The codes that count as a blank, such as 999.
        progress: Hears each stage's name, and its share done from 0 to 1.
    """
    units, codes = dict(map(name_and_unit, listed(ratings))), listed(missing)
    factors = [name for name in listed(factors) if key_of(name_and_unit(name)[0]) != "thickness"]  # it always counts
    _check_names(names := list(units), factors)
    wanted = Wanted(names, factors, list(dict.fromkeys(filter(None, [family, group]))), ["thickness"], ["kind"])
    ends, progress = given_ends(scales, names), progress or (lambda stage, share: None)

    progress("Reading the surveys", 0)
    units = {name: unit for name, unit in units.items() if unit}
    trends = {name: Scale(a, b).trend for name, (a, b) in ends.items() if a is not None and b is not None}
    terms = FittedRatings({}, family, factors, group, checked(columns, wanted), codes)
    with bad_cells.together():
        of_works = None if works is None else WorksTables(works)
        surveys = read_surveys(table, wanted, columns, codes, works=of_works, units=units, trends=trends)
        surveys.units.update(units)
        fit = _Fit(surveys, {name: scale_of(surveys, name, ends.get(name)) for name in names}, terms, progress)
    return fit.result()
