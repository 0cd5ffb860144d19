"""What differs from row to row of an inventory, as arrays: quantities, ages, ratings and the law's own figures."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, row_list, suggest
from pavopt._core.numbers import key_of
from pavopt.condition.latest import predates_surface
from pavopt.condition.sections import RatingScale, Sections
from pavopt.study.treatments import own_kind, rating_in
from pavopt.study.values import Mistake

_FEW = 3  # ratings


class Faults(dict[int, str]):
    """Why a row is left out, by its position. The first reason stands."""

    def add(self, rows: Array, reason: str) -> None:
        for position in np.flatnonzero(rows).tolist():
            self.setdefault(position, reason)


def numbers_of(path: str, cells: Sequence[Any], faults: Faults, unit: str | None = None) -> Array:
    """NaN for a blank, and for a cell that is at fault. A `unit` is a rating's."""
    kind = own_kind(path)
    assert kind
    read: Callable[[Any], float] = partial(kind.number, units="us") if unit is None else partial(rating_in, unit=unit)
    numbers = np.array([cell if type(cell) in (int, float) else np.nan for cell in cells], dtype=float)
    for position in np.flatnonzero(~((numbers >= kind.low) & (numbers <= kind.high))).tolist():
        try:
            numbers[position] = np.nan if cells[position] is None else read(cells[position])
        except Mistake as mistake:
            numbers[position] = np.nan
            faults.setdefault(position, f"{path}{mistake}")
    return numbers


def matched(paths: Sequence[str], known: Mapping[str, str]) -> dict[str, str]:
    """For each of the columns' paths, its name among the `known` ones, which are by path."""
    names = {key_of(path): name for path, name in known.items()}
    for path in paths:
        if key_of(path) not in names:
            remedy = suggest(path, known) or "The study's law has none of that kind."
            raise InputError(f"A column sets {path}, which the study's law does not read. {remedy}")
    return {path: names[key_of(path)] for path in paths}


def scale_warnings(scale: RatingScale, now: Array, wear: Array, ids: Array) -> Iterator[str]:
    """What only the whole column shows. A few ratings in another unit may pass for ones in the law's own."""
    what = "rating" if scale.key == "condition.now" else scale.name
    is_zero = (now == 0) & (abs(wear) > 0.1)
    if len(now) >= _FEW and (np.quantile(wear, 0.1) > 1.5 or np.quantile(wear, 0.9) < -0.1):
        verdict = "far past the law's limit" if wear.mean() > 0 else "better than the law's best"
        yield (
            f"Nearly every {what} is {verdict}: they run from {now.min():g} to {now.max():g}. Check that they are on "
            "its scale, and in its unit."
        )
    elif is_zero.any() and not (abs(wear[~is_zero] - wear[is_zero][0]) < 0.2).any():
        yield (
            f"{row_list(list(ids[is_zero]), 5, 'section')} are rated 0, far from any other {what}, and are taken at "
            "their word. If 0 means not rated, leave them out with where."
        )


def without_older_ratings(
    surfaces: Sections, own_age: Array, scales: Mapping[str, RatingScale], from_history: Mapping[str, Array]
) -> tuple[Sections, Array]:
    """With no rating that is of an earlier surface than the row's `own_age` tells of; and which rows had one."""
    wear = np.fmax.reduce([np.nan * own_age, *(scales[name].wear_of(now) for name, now in surfaces.now.items())])
    is_relaid = predates_surface(surfaces.since, own_age, wear)
    if history := surfaces.history:
        # A history that names those works knows them better, and they may be a seal.
        is_relaid &= history.works.last_kinds(len(own_age)) == ""
        just_after = history.year_0 - np.fmin(own_age, surfaces.since) + 1e-6
        works = history.works.with_surfacings(np.where(is_relaid, just_after, np.nan))
        surfaces = surfaces._replace(history=history._replace(works=works))
    now, since = dict(surfaces.now), surfaces.since
    for name, scale in scales.items():
        is_set_aside = is_relaid & ~from_history.get(name, np.False_)
        now[name] = np.where(is_set_aside, scale.when_new, now[name])
        since = np.where(is_set_aside & ~np.isnan(scale.when_new), own_age, since)
    return surfaces._replace(now=now, since=since), is_relaid
