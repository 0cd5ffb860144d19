"""The works that are let, or done already."""

from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief, plural, row_list, suggest
from pavopt.condition.courses import Done
from pavopt.programme._forecast.listed_works import Listed, read_works
from pavopt.programme._forecast.menu import Menu
from pavopt.programme._forecast.projects import Projects
from pavopt.programme._forecast.reading import Reading
from pavopt.tables import Table

_OLDEST = 100  # years before the programme


class Committed(NamedTuple):
    plans: Array  # each project's, with its committed works alone
    is_let: Array  # (sections, years)
    cash: Array  # (sections, years): what such a work costs, where the table says; otherwise NaN
    done: list[Done]  # in order of time


def _check(table: Table, i: int, work: Listed, reading: Reading) -> None:
    basis = reading.basis
    if not -_OLDEST <= work.year < basis.years:
        span = f"{basis.first_year} to {basis.first_year + basis.years - 1}"
        raise table.fault("year", i, f"is not a year of the programme, {span}, nor a recent one before it")
    if work.treatment is None:
        remedy = suggest(table.labels("treatment").at(i), [one.name for one in reading.config.treatments])
        raise table.fault("treatment", i, f"is not a treatment. {remedy}".rstrip("."))
    if not work.sections and work.year >= 0:
        if reason := next((why for place, why in reading.faults.items() if reading.ids[place] == work.id), None):
            raise table.fault("id", i, f"is left out as invalid: {reason.rstrip('.')}")
        raise table.fault("piece" if work.id in reading.ids else "id", i, "is not among the sections")


def _notes(table: Table) -> list[str]:
    if "committed" in table:
        is_unlet = np.isin(np.strings.lower(table.text("committed")), ["false", "no", "0"])
        if is_unlet.any():
            table.notes.append(
                f"Taken as committed, though that column says not: {row_list(table.rows[is_unlet].tolist())}. Delete "
                "any that are still open to choice."
            )
    table.name_unused(name for name in ("id", "year", "treatment", "cost", "committed", "piece") if name in table)
    return [f"The committed works: {note}" for note in table.notes]


def _let(committed: Committed, work: Listed, menu: Menu, projects: Projects, quantity: Array) -> bool:
    """False if the plans have no room for it."""
    sections, slot = list(work.sections), work.year * len(menu.is_overlay) + (work.treatment or 0)
    plans = committed.plans[projects.of[sections]]
    plans = np.where(menu.has_slot[plans, slot], plans, menu.adding[plans, slot])
    if (plans < 0).any() or committed.is_let[sections, work.year].any():
        return False
    committed.plans[projects.of[sections]], committed.is_let[sections, work.year] = plans, True
    committed.cash[sections, work.year] = work.cash * quantity[sections] / quantity[sections].sum()
    return True


def read_committed(reading: Reading, projects: Projects, menu: Menu) -> Committed:
    shape, notes = (len(projects.of), menu.years), reading.config.notes
    committed = Committed(np.zeros(projects.count, int), np.zeros(shape, bool), np.full(shape, np.nan), [])
    if reading.basis.committed is None:
        return committed
    table, works = read_works(reading.basis.committed, reading, projects)
    quantity, elsewhere = reading.quantity[projects.position], []
    for i, work in enumerate(works):
        _check(table, i, work, reading)
        if not work.sections:
            elsewhere.append(f"{table.rows[i]} {brief(work.id, 30)}")
        elif work.year < 0:
            committed.done.extend(Done(section, work.year, work.treatment or 0) for section in work.sections)
        elif not _let(committed, work, menu, projects, quantity):
            own = set(projects.of[list(work.sections)])
            rows = [table.rows[j] for j, one in enumerate(works) if own & set(projects.of[list(one.sections)])]
            raise InputError(
                f"{table.name}: the works on {brief(work.id)}{'' if projects.are_sections else ' and its project'}, in "
                f"{row_list(rows)}, break programme.most = {menu.most} or programme.min_gap = {menu.min_gap}."
            )
    if elsewhere:
        notes.append(f"Works that are done, but on no valid section, count for nothing: {row_list(elsewhere)}.")
    if (follows := (projects.spread(projects.any(committed.is_let.T)) != committed.is_let.T).any(axis=0)).any():
        notes.append(
            f"{row_list(list(reading.ids[projects.position[follows]]), 5, 'section')} share a project with a committed "
            "work, so they get it too. To plan them apart, give them a project of their own."
        )
    if done := committed.done:
        notes.append(
            f"{len(done):,} committed {plural('work', len(done))} from before the programme count as done: they cost "
            "nothing, min_gap runs from them, and they go on acting, unless a later rating shows what they did."
        )
    reading.table.notes += _notes(table) if works else []
    done.sort(key=lambda work: work.year)
    return committed
