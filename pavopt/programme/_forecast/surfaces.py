"""The sections' surfaces: what the treatments do to each law, and the courses that the law then gives."""

import json
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief
from pavopt.condition.courses import Courses, Done, Plans
from pavopt.condition.law import Law, Resurfacing, Sealing, Sections
from pavopt.lifecycle.schedules import surface_overlay
from pavopt.programme._config import Treatment
from pavopt.programme._forecast.menu import Menu
from pavopt.programme._forecast.studies import Study
from pavopt.study.treatments import overlay_of, with_treatment


class Family(NamedTuple):
    """The sections that have one law, and on which each treatment does the same."""

    sections: Array  # in rising order
    surfaces: Sections
    law: Law
    effects: list[Resurfacing | Sealing]
    courses: Courses


class Past(NamedTuple):
    """By section."""

    last_work: Array  # its year, or minus infinity
    age: Array  # of the surface, with a past overlay counted
    acting: list[Done]  # the works that are on that surface


def past_of(done: Sequence[Done], menu: Menu, age: Array) -> Past:
    past = Past(np.full(len(age), -np.inf), age.copy(), [])
    for work in done:
        past.last_work[work.row] = work.year
        if not past.age[work.row] < -work.year - 1:  # or else the surface is newer than this work
            past.acting.append(work)
            past.age[work.row] = -work.year if menu.is_overlay[work.treatment] else past.age[work.row]
    return past


def effect_of(name: str, table: dict[str, Any], law: Law, units: str, *, is_overlay: bool) -> Resurfacing | Sealing:
    try:
        if is_overlay:
            overlay = surface_overlay(overlay_of(table), law, units, is_alone=False)[0]
            law.check_works([overlay], Sealing())
            return overlay
        law.check_works([], seal := Sealing(table.get("extends", 1.0), table.get("gains")))
    except InputError as error:
        raise InputError(f"With {brief(name)}: {error}") from None
    return seal


def _effects(study: Study, treatments: Sequence[Treatment]) -> list[Resurfacing | Sealing]:
    assert study.law
    settings = study.settings
    tables = (with_treatment(settings, one.action, one.keys) for one in treatments)
    return [
        effect_of(one.name, table, study.law, settings["units"], is_overlay=one.is_overlay)
        for one, table in zip(treatments, tables, strict=True)
    ]


def _taken(every: Sections, positions: Array) -> Sections:
    now, factors, laws = (
        {name: x[positions] for name, x in own.items()} for own in (every.now, every.factors, every.laws)
    )
    history = every.history and every.history.take(positions)
    is_dated = None if every.is_dated is None else every.is_dated[positions]
    return Sections(now, every.age[positions], every.since[positions], factors, laws, history, is_dated)


def families_of(
    studies: Sequence[Study],
    study: Array,
    treatments: Sequence[Treatment],
    menu: Menu,
    surfaces: Sections,
    position: Array,
    past: Past,
) -> list[Family]:
    """`study` and `position` are by section, and `surfaces` by position."""
    alike = defaultdict[tuple[int, str], list[int]](list)
    for number, one in enumerate(studies):
        if one.law:
            alike[id(one.law), json.dumps([one.settings.get(key) for key in ("overlay", "maintenance")])].append(number)
    families = []
    for numbers in alike.values():
        first, sections = studies[numbers[0]], np.flatnonzero(np.isin(study, numbers))
        assert first.law
        effects, row = _effects(first, treatments), dict(zip(sections.tolist(), range(len(sections)), strict=True))
        plans = Plans(
            menu.work_years, menu.work_treatments, effects, np.array(menu.is_overlay), first.settings["years"]
        )
        done = [work._replace(row=row[work.row]) for work in past.acting if work.row in row]
        own = _taken(surfaces, position[sections])
        families.append(Family(sections, own, first.law, effects, first.law.courses(plans, own, done)))
    return families
