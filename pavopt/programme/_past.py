"""What works that are done already leave behind: a younger surface, a seal that still acts, and a gap to keep."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import plural, row_list
from pavopt.condition.law import YOUNG
from pavopt.condition.lives import Condition
from pavopt.condition.surfaces import FirstSurface
from pavopt.programme._committed import Done
from pavopt.programme._menu import Menu
from pavopt.programme._sections import Sections

_WORN = 0.25  # of the way from the best rating to the limit; a young overlay is not rated so


class Past(NamedTuple):
    """Each array has a value for each section."""

    last: Array  # the programme's year of its last work, or minus infinity
    age: Array  # of its surface, with a past overlay counted
    extends: Array  # the largest of the seals on that surface, or 1
    spared: Array  # the years of wear that they have saved it so far
    since: Array  # the years of wear since its rating
    law: Array  # (sections, 2): the median and log_std of an overlay that its rating does not show; otherwise NaN

    def first_surface(self, condition: Condition, rows: Array, now: Array) -> FirstSurface:
        """For some `rows`, with their ratings. Each array is (rows, 1)."""
        worn = np.maximum(self.age - self.spared, 0)[rows, None]
        as_rated, median, log_std = (
            condition.first_surface(now[:, None], worn, self.since[rows, None]),
            *self.law[rows].T[..., None],
        )
        relaid = FirstSurface(median, log_std, worn)
        return FirstSurface(*(np.where(np.isnan(median), a, b) for a, b in zip(as_rated, relaid, strict=True)))


def past_of(done: Sequence[Done], menu: Menu, sections: Sections, studies: list[dict[str, Any]], laws: Array) -> Past:
    """`laws` (studies, treatments, 3) are as `work_out` gives them."""
    count, conditions = len(sections.id), dict[int, Condition]()
    never, no_law = np.full(count, -np.inf), np.full((count, 2), np.nan)
    past = Past(never, sections.age.copy(), np.ones(count), np.zeros(count), sections.since.copy(), no_law)
    for section, year, treatment in done:
        study, past.last[section] = sections.study[section], year
        if past.age[section] < -year - 1 or "condition" not in studies[study]:  # the surface is newer than this work
            continue
        if not menu.is_overlay[treatment]:
            extends = max(past.extends[section], laws[study, treatment, 0])
            slowing = 1 / past.extends[section] - 1 / extends
            past.spared[section] += -year * slowing
            past.since[section] -= min(-year, sections.since[section]) * slowing
            past.extends[section] = extends
            continue
        if study not in conditions:
            conditions[study] = Condition.of(studies[study]["condition"])
        wear, (median, log_std, on_failed) = conditions[study].wear_of(sections.now[section]), laws[study, treatment]
        if np.isnan(wear) or sections.since[section] > -year or (wear > _WORN and -year <= YOUNG):
            past.law[section] = median * (on_failed if wear >= 1 else 1), log_std
        past.age[section], past.extends[section], past.spared[section] = -year, 1, 0
    return past


def advice(done: Sequence[Done], past: Past, menu: Menu, sections: Sections, has_pavement: bool) -> Iterator[str]:
    if done:
        yield (
            f"{len(done):,} committed {plural('work', len(done))} from before the programme count as done: they cost "
            "nothing, min_gap runs from them, and a surface that is sealed gains nothing from a like seal."
        )
    if (is_stale := ~np.isnan(past.law[:, 0] + sections.now)).any():
        yield (
            f"{row_list(list(sections.id[is_stale]), 5, 'section')} were overlaid since their rating, or lately and "
            "yet are rated as worn. The rating is taken to be from before the works, and the overlay's own life "
            "is used."
        )
    if has_pavement and any(menu.is_overlay[work.treatment] for work in done):
        yield "An overlay that is done already adds nothing to a structure: the inventory's layers must include it."
