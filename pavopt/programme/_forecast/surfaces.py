"""The sections' surfaces: what the treatments do to each law, and its integral over them."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt.condition.network import NetworkIntegral, NetworkLaw
from pavopt.condition.sections import Done, Sections
from pavopt.condition.treatments import Action, Schedule
from pavopt.lifecycle.schedules import treatment_of
from pavopt.programme._forecast.menu import Menu
from pavopt.programme._forecast.studies import Study
from pavopt.study.treatments import Offer


class Family(NamedTuple):
    """The sections that have one law, and on which each treatment does the same."""

    sections: Array  # in rising order
    surfaces: Sections
    law: NetworkLaw
    treatments: list[Action]
    integral: NetworkIntegral


class Past(NamedTuple):
    """By section."""

    last_work: Array  # its year, or minus infinity
    age: Array  # of the surface, with a past overlay counted
    acting: list[Done]  # the works that are on that surface


def past_of(done: Sequence[Done], menu: Menu, surfaces: Sections, position: Array) -> Past:
    """`position` is each section's among the `surfaces`."""
    past = Past(np.full(len(position), -np.inf), surfaces.age[position], [])
    if history := surfaces.history:
        works = history.works.of(position)
        years = np.minimum(works.calendar_year - history.year_0, -1)
        np.maximum.at(past.last_work, works.section[works.is_listed], years[works.is_listed])
    for work in done:
        past.last_work[work.row] = max(past.last_work[work.row], work.year)
        if not past.age[work.row] < -work.year - 1:  # or else the surface is newer than this work
            past.acting.append(work)
            past.age[work.row] = -work.year if menu.is_overlay[work.treatment] else past.age[work.row]
    return past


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
    offers: Sequence[Offer],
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
        settings = first.settings
        treatments = [replace(treatment_of(one.works(settings), settings["units"]), name=one.name) for one in offers]
        schedule = Schedule.of(menu.work_years, menu.work_treatments, treatments)
        row = dict(zip(sections.tolist(), range(len(sections)), strict=True))
        done = [work._replace(row=row[work.row]) for work in past.acting if work.row in row]
        own = _taken(surfaces, position[sections])
        integral = first.law.over_network(schedule, settings["years"], own, done)
        families.append(Family(sections, own, first.law, treatments, integral))
    return families
