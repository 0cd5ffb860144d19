"""Surveys as each rating's readings, on surfaces that are split at any works, recorded or not."""

from collections.abc import Mapping, Sequence

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import brief
from pavopt.condition.ratings.fitting.readings import Readings
from pavopt.condition.ratings.stored import ONLY
from pavopt.surveys.jumps import jumps, recorded_surfaces, warn_of_works
from pavopt.surveys.odd import leave_out_odd
from pavopt.surveys.surveys import Series, Surveys, groups_of
from pavopt.surveys.works import last_by, works_of

Ranges = Mapping[str, tuple[float, float]]  # by rating: its usual best and worst
UNRECORDED = "unrecorded"  # the kind of works that are found from a jump
_WORN = 0.98  # the quantile of a rating that stands for a worn-out road


def kinds_of(surveys: Surveys) -> tuple[Array, list[str]]:
    """Each row's place among the kinds, or -1; and their names. Without that column, a dated surface counts as new."""
    if (kinds := surveys.labels.get("kind")) is None:
        return np.where(np.isnan(surveys.built), -1, 0), ["new", UNRECORDED]
    names = list(dict.fromkeys([*filter(None, kinds.spellings), UNRECORDED]))
    return kinds.each(lambda name: names.index(name) if name else -1, int), names


def families_of(surveys: Surveys, column: str | None) -> tuple[Array, list[str]]:
    """Each row's place among the families, and their names. Those that differ only in case or spacing are one."""
    if column is None:
        return np.zeros(len(surveys), int), [ONLY]
    labels, spelt = surveys.labels[column], dict[str, str]()
    surveys.refuse(labels.equal(""), f"{brief(column)} is blank, and each row needs its family")
    labels = labels.respelt(spelt.setdefault(" ".join(name.casefold().split()), name) for name in labels.spellings)
    return labels.codes, labels.spellings


def _starts(
    surveys: Surveys, series: Mapping[str, Series], trends: Mapping[str, int], ranges: Ranges
) -> dict[str, Array]:
    """By rating: whether each reading follows works. Those that one rating shows count for any that improved too."""
    own = {name: jumps(one, trends[name], ranges.get(name)) for name, one in series.items()}
    is_jump = np.zeros(len(surveys), bool)
    for name, one in series.items():
        is_jump[one.position[own[name]]] = True
    warn_of_works(surveys, np.flatnonzero(is_jump), f'With no other kind, theirs is "{UNRECORDED}".')
    return {
        name: own[name] | (is_jump[one.position] & (trends[name] * (one.value - one.before(one.value)) < 0))
        for name, one in series.items()
    }


def _earlier_works(surveys: Surveys) -> Array:
    """For each row: the date of the works before its surface's own, which no survey may have seen."""
    works = works_of(surveys)
    earlier = last_by(works.section, works.built, surveys.section.codes, np.nan_to_num(surveys.built) - 1e-3)
    return np.asarray(np.r_[works.built, np.nan][earlier])


def readings_of(
    surveys: Surveys, trends: Mapping[str, int], factors: Sequence[str], group: str | None, ranges: Ranges | None = None
) -> dict[str, tuple[Readings, Array]]:
    """By rating: its readings, and their positions among the surveys."""
    recorded, groups, series = recorded_surfaces(surveys), groups_of(surveys, group), dict[str, Series]()
    for name, trend in trends.items():
        if len((every := Series.of(surveys, name, recorded)).value):
            span = trend * (float(np.ptp(np.quantile(every.value, [1 - _WORN, _WORN]))) or 1)
            best = np.quantile(every.value, 1 - _WORN if trend > 0 else _WORN)
            series[name] = every.take(leave_out_odd(surveys, every, best, span, name, group))

    (kind, kinds), found = kinds_of(surveys), {}
    kind = np.where(np.isnan(surveys.relaid), kind, -1)  # such a row has the kind of a later surface
    earlier_works = _earlier_works(surveys) if surveys.works else None
    for name, follows_works in _starts(surveys, series, trends, ranges or {}).items():
        rows, run, year, value = series[name]
        is_start = follows_works | (np.diff(run, prepend=-1) != 0)
        surface = is_start.cumsum() - 1
        is_found = follows_works[is_start][surface]
        numbers = {key: surveys.numbers[key][rows] for key in factors}
        if "thickness" in surveys.numbers:
            numbers["thickness"] = np.where(is_found, np.nan, surveys.numbers["thickness"][rows])
        laid = np.where(is_found, np.nan, surveys.built[rows])
        # With no dates, a kind is the last that was done, and works that leave it unchanged were of that kind again.
        is_named = np.isnan(surveys.built[rows]) & (kind[rows] >= 0) & (np.array(kinds)[kind[rows]] != "new")
        own_kind = np.where(is_found & ~is_named, kinds.index(UNRECORDED), kind[rows])
        earlier = None if earlier_works is None else np.where(is_found, surveys.built[rows], earlier_works[rows])
        labels = surveys.section.codes[rows], surface, groups[rows]
        found[name] = Readings(*labels, year, year, value, laid, own_kind, numbers, kinds, earlier), rows
    return found
