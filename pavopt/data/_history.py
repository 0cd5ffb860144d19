"""Surveys as the lives of surfaces. A surface ends where a later date of building, or a jump in the rating, says."""

from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief
from pavopt.surveys.jumps import jumps, recorded_surfaces, warn_of_works
from pavopt.surveys.odd import leave_out_odd
from pavopt.surveys.surveys import Series, Surveys, groups_of, trend_of


class History(NamedTuple):
    """A row for each survey, in order of surface and age. A rating's `wear` is 0 at the best, and 1 at the limit."""

    row: Array
    section: Array
    group: Array
    surface: Array
    kind: Array
    thickness: Array  # mm, or NaN
    before: Array  # the wear of the surface that it was laid on, or NaN
    is_dated: Array  # if not, its ages count from a year before its first survey
    age: Array
    wear: Array
    sound: Array  # the age at which its surface was last seen sound, or 0
    failed: Array  # and first seen failed, or infinity
    entry: Array  # its age when the section's surveys began, or 0 if they began before it was laid

    def take(self, rows: Array) -> "History":
        return History(*(column[rows] for column in self))

    @property
    def is_first(self) -> Array:
        return np.asarray(np.diff(self.surface, prepend=-1) != 0)


def _best(surveys: Surveys, series: Series, limit: float) -> float:
    if not (trend := trend_of(series, surveys.surveyed - surveys.built)):
        raise InputError(
            f"{surveys.name}: the ratings neither rise nor fall with age, so they foretell nothing. A fit needs two "
            "surveys of the same sections, or `built`, the date of each road's last surfacing."
        )
    best = trend * float(np.quantile(trend * series.value, 0.02, method="lower"))
    if trend * limit <= trend * best:
        raise InputError(
            f"--limit {limit:g} is no worse than the best ratings in {surveys.name}, which "
            f"{'rise' if trend > 0 else 'fall'} with age from {best:g}."
        )
    return best


def _kinds(surveys: Surveys, surface: Array) -> Array:
    if (kinds := surveys.labels.get("kind")) is None:
        return np.full(len(surveys), "new", dtype=object)
    if (is_blank := kinds.equal("")).any():
        surveys.notes.append(f"kind is blank, and taken as new, in {surveys.named(is_blank)}.")
    kinds = kinds.respelt(name or "new" for name in kinds.spellings)
    if (mixed := np.flatnonzero((np.diff(kinds.codes) != 0) & (np.diff(surface) == 0)) + 1).size:
        kind = brief(kinds.at(mixed[0]))
        raise surveys.fault(mixed[0], f"the kind {kind} differs from an earlier survey of the same surface")
    return kinds.each(str, object)


def _surfaces(surveys: Surveys, recorded: Array, wear: Array) -> tuple[Array, Array]:
    """Each row's surface, and whether that follows works that were not recorded, so that its kind is not known."""
    is_jump = jumps(Series(np.arange(len(wear)), recorded, surveys.surveyed, wear), 1)
    warn_of_works(surveys, np.flatnonzero(is_jump), "Where you know its date, give that in `built`.")
    is_start = is_jump | (np.diff(recorded, prepend=-1) != 0)
    surface = is_start.cumsum() - 1
    return surface, is_jump[is_start][surface]


def _warn_of_undated(surveys: Surveys, is_undated: Array, wear: Array) -> None:
    if is_undated.any() and not is_undated.all():
        is_worse = np.median(wear[is_undated]) > np.median(wear[~is_undated]) + 0.1
        bias = " They are rated worse than the rest, so `life` may be too long." if is_worse else ""
        surveys.warnings.append(
            f"With no date of building, these count only towards `remaining`: {surveys.named(is_undated, 10)}.{bias}"
        )


def history_of(surveys: Surveys, limit: float, group: str | None) -> tuple[History, float]:
    """The surveys that can be used, and the best rating."""
    series = Series.of(surveys, "condition", recorded_surfaces(surveys))
    best = _best(surveys, series, limit)
    wear = (surveys.numbers["condition"] - best) / (limit - best)
    if (at_birth := (surveys.surveyed == surveys.built) & (wear >= 1)).any():
        surveys.warnings.append(
            "Past the limit on the date of building, so taken to be of the old surface, and left out: "
            f"{surveys.named(at_birth)}."
        )
    is_kept = leave_out_odd(surveys, series, best, limit - best, "the rating", group) & ~at_birth
    surveys, wear = surveys.take(np.flatnonzero(is_kept)), wear[is_kept]
    _warn_of_undated(surveys, np.isnan(surveys.built), wear)

    recorded = recorded_surfaces(surveys)
    surface, is_unrecorded = _surfaces(surveys, recorded, wear)
    starts, section = np.flatnonzero(np.diff(surface, prepend=-1)), surveys.section.codes
    is_dated = ~np.isnan(surveys.built) & ~is_unrecorded
    age = surveys.surveyed - np.where(is_dated, surveys.built, surveys.surveyed[starts][surface] - 1)
    is_watched = np.diff(section[starts], prepend=-1) == 0
    entry = np.where(is_watched, 0, age[starts])[surface]
    failed = np.minimum.reduceat(np.where(wear >= 1, age, np.inf), starts)[surface]
    sound = np.maximum.reduceat(np.where(age < failed, age, 0), starts)[surface]

    def of_surface(key: str) -> Array:
        return np.fmax.reduceat(surveys.numbers.get(key, np.full(len(wear), np.nan)), starts)[surface]

    before = (of_surface("before") - best) / (limit - best)
    labels = surveys.row, section, groups_of(surveys, group), surface, _kinds(surveys, recorded)
    return History(*labels, of_surface("thickness"), before, is_dated, age, wear, sound, failed, entry), best
