"""A table of surveys as the lives of surfaces. A surface is a section, and the year in which it was built."""

from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief, row_list
from pavopt._core.numbers import key_of
from pavopt.data._columns import complete_rows, group_labels
from pavopt.data._odd_surveys import odd_surveys
from pavopt.tables import Table
from pavopt.tables.dates import years_in

_NEEDED = ("section", "built", "surveyed", "condition")
_THINNEST = 12  # mm


class History(NamedTuple):
    """A row for each survey, in order of surface and age. A rating's `wear` is 0 at the best, and 1 at the limit."""

    row: Array
    section: Array
    group: Array
    surface: Array
    kind: Array
    thickness: Array  # mm, or NaN
    before: Array  # the wear of the surface that it was laid on, or NaN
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


def _ages(table: Table, built: Array, surveyed: Array, warnings: list[str]) -> Array:
    """NaN for a row that is left out."""
    is_whole = [not (np.nan_to_num(years) % 1).any() for years in (built, surveyed)]
    if is_whole[0] != is_whole[1]:
        table.notes.append(f"{_NEEDED[1 + is_whole[1]]} has whole years, and each is taken at its middle.")
    age = (surveyed + 0.5 * is_whole[1]) - (built + 0.5 * is_whole[0])
    if (early := age < 0).any():
        if not (age >= 0).any():
            raise InputError(f"{table.name}: every survey is dated before its surface was built. Swap the columns?")
        warnings.append(
            f"Surveyed before their surface was built, and left out: {row_list(table.rows[early].tolist())}. "
            "`built` must be the date of the surface that was rated, and not of the latest one."
        )
    return np.where(early, np.nan, age)


def _direction(table: Table, surface: Array, age: Array, rating: Array) -> int:
    """1 if the rating rises as a surface wears, and -1 if it falls."""
    steps = np.sign(np.diff(rating))[np.diff(surface) == 0]
    trend = (age - age.mean()) @ (rating - rating.mean())
    # The trend comes first where it is plain, as one bad survey can turn the steps round.
    if abs(trend) > max(0.3, 3 / np.sqrt(len(age))) * len(age) * age.std() * rating.std():
        return int(np.sign(trend))
    if abs(steps.sum()) > 2 * np.sqrt(abs(steps).sum()):
        return int(np.sign(steps.sum()))
    if not trend or trend * steps.sum() < 0:
        raise InputError(
            f"{table.name}: the ratings neither rise nor fall with age, so they foretell nothing. Check that `built` "
            "is the date of each road's last surfacing."
        )
    return int(np.sign(trend))


def _thickness(table: Table) -> Array:
    if "thickness" not in table:
        return np.full(len(table), np.nan)
    thickness = table.numbers("thickness", "mm")
    if (wrong := np.flatnonzero(thickness < 0)).size:
        raise table.fault("thickness", wrong[0], "must be positive, or blank")
    if not table.unit("thickness") and (known := thickness[thickness > 0]).size:
        if np.median(known) < _THINNEST:
            raise InputError(f'{table.name}: the thicknesses are too small for mm. Name their unit: "thickness (in)".')
        table.notes.append("thickness names no unit, and is read in mm.")
    return np.where(thickness > 0, thickness, np.nan)


def _kinds(table: Table) -> Array:
    names, number = np.unique(table.text("kind") if "kind" in table else ["new"] * len(table), return_inverse=True)
    if names[0] == "":
        table.notes.append(f"kind is blank, and taken as new, in {row_list(table.rows[number == 0].tolist())}.")
    spelt: dict[str, str] = {"": "new", "new": "new", "overlay": "overlay", "seal": "seal"}
    return np.array([spelt.setdefault(key_of(name) or name, name) for name in names.tolist()], dtype=object)[number]


def _jumps(history: History, warnings: list[str]) -> None:
    jumped = (
        (history.wear[:-1] >= 0.5) & (history.wear[1:] <= 0.1) & ~history.is_first[1:] & (history.kind[1:] != "seal")
    )
    if jumped.any():
        warnings.append(
            "The rating jumps back to nearly new, with no works recorded, in "
            f"{row_list(history.row[1:][jumped].tolist())}. They are used as they stand. If those roads were "
            "resurfaced, give the new date in `built`, or the lives will come out too long."
        )


def _in_line(
    table: Table, rows: Array, year: Array, ratings: tuple[Array, Array, Array], scale: float, warnings: list[str]
) -> Array:
    """Which rows are of surveys that are in line with the others. `ratings` are as `odd_surveys` takes them."""
    is_kept = np.ones(len(rows), bool)
    for odd in odd_surveys(*ratings, year):
        is_kept[odd.rows] = False
        named, side = row_list(table.rows[rows[odd.rows]].tolist(), 5), "worse" if odd.shift > 0 else "better"
        warnings.append(
            f"The survey of {year[odd.rows[0]]:.0f} is out of line, and is left out: {named}. Many of its ratings are "
            f"about {abs(odd.shift * scale):.2g} {side} than the other years foretell, as when the raters change."
        )
    return is_kept


def read_history(table: Table, limit: float, group: str | None, warnings: list[str]) -> tuple[History, float]:
    """The surveys that can be used, and the best rating."""
    table = table.with_trailing_units()
    if missing := [name for name in _NEEDED if name not in table]:
        raise InputError(
            f"{table.name} has no column {brief(missing[0])}. It needs {', '.join(_NEEDED)}, and has: "
            f"{', '.join(table.columns[:30])}."
        )
    table.name_unused([*_NEEDED, group, *(name for name in ("kind", "thickness", "before") if name in table)])
    names, section = np.unique(table.text("section"), return_inverse=True)
    built, surveyed = years_in(table, "built"), years_in(table, "surveyed")
    age, rating = _ages(table, built, surveyed, warnings), table.numbers("condition")
    given = {"section": np.where(names[section] == "", np.nan, 0), "built": built, "condition": rating}
    rows = np.flatnonzero(complete_rows(table, given | {"surveyed": surveyed}) & ~np.isnan(age))
    rows = rows[np.lexsort([age[rows], built[rows], section[rows]])]
    surface = np.cumsum(np.r_[0, (np.diff(section[rows]) != 0) | (np.diff(built[rows]) != 0)])
    age, rating = age[rows], rating[rows]
    sign = _direction(table, surface, age, rating)
    best = sign * float(np.quantile(sign * rating, 0.02, method="lower"))
    if sign * limit <= sign * best:
        raise InputError(
            f"--limit {limit:g} is no worse than the best ratings in {table.name}, which "
            f"{'rise' if sign > 0 else 'fall'} with age from {best:g}."
        )
    wear = (rating - best) / (limit - best)
    is_kept = _in_line(table, rows, np.floor(surveyed[rows]), (surface, age, wear), limit - best, warnings)
    rows, age, wear, surface = (
        rows[is_kept],
        age[is_kept],
        wear[is_kept],
        np.unique(surface[is_kept], return_inverse=True)[1],
    )
    starts = np.flatnonzero(np.diff(surface, prepend=-1))
    is_watched = np.diff(section[rows][starts], prepend=-1) == 0
    entry = np.where(is_watched, 0, age[starts])[surface]
    if (at_birth := (age == 0) & (wear >= 1)).any():
        warnings.append(
            "Past the limit on the date of building, so taken to be of the old surface, and left out: "
            f"{row_list(table.rows[rows[at_birth]].tolist())}."
        )
    failed = np.minimum.reduceat(np.where((wear >= 1) & ~at_birth, age, np.inf), starts)[surface]
    sound = np.maximum.reduceat(np.where(age < failed, age, 0), starts)[surface]
    before = (table.numbers("before") - best) / (limit - best) if "before" in table else np.full(len(table), np.nan)
    kind = _kinds(table)[rows]
    if (mixed := np.flatnonzero(kind != kind[starts][surface])).size:
        raise table.fault("kind", rows[mixed[0]], "differs from an earlier survey of the same surface")
    thickness, before = [np.fmax.reduceat(column[rows], starts)[surface] for column in (_thickness(table), before)]
    groups = group_labels(table, group) if group else section
    history = History(
        table.rows[rows], section[rows], groups[rows], surface, kind, thickness, before, age, wear, sound, failed, entry
    )
    _jumps(history := history.take(~at_birth), warnings)
    return history, best
