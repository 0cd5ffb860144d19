"""The works that are let, or done already."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.bad_cells import refuse
from pavopt._core.errors import InputError, brief, plural, row_list, suggest
from pavopt.condition.sections import Done
from pavopt.programme._forecast.listed_works import Listed, WorksList
from pavopt.programme._forecast.menu import Menu, Plan, Work
from pavopt.programme._forecast.projects import Projects
from pavopt.programme._forecast.reading import Reading
from pavopt.tables import Table

_OLDEST = 100  # years before the programme


class Committed(NamedTuple):
    plans: Array  # each project's, with its committed works alone
    is_let: Array  # (sections, years)
    cash: Array  # (sections, years): what such a work costs, where the table says; otherwise NaN
    done: list[Done]  # in order of time


def check_works(listed: WorksList, reading: Reading) -> None:
    """Refuse a work in the programme's years that names no valid section, and any that names no treatment."""
    table, headers, works = listed
    causes = defaultdict[tuple[str, str], list[int]](list)  # the works at fault, by column and cause
    names = [one.name for one in reading.config.treatments]
    for number, work in enumerate(works):
        is_planned = 0 <= work.year < reading.basis.years
        if work.treatment is None:
            remedy = suggest(table.labels(headers["treatment"]).at(number), names)
            causes["treatment", f"is not a treatment. {remedy}"].append(number)
        if is_planned and not work.rows:
            is_piece = "piece" in headers and work.id in reading.ids
            causes["piece" if is_piece else "id", "is not among the sections"].append(number)
        elif is_planned and all(row in reading.faults for row in work.rows):
            causes["id", f"is left out as invalid: {reading.faults[work.rows[0]]}"].append(number)
    for (key, cause), numbers in causes.items():
        table.refuse(headers[key], np.isin(np.arange(len(works)), numbers), cause.rstrip("."))


def _check(listed: WorksList, reading: Reading) -> None:
    (table, headers, works), basis = listed, reading.basis
    years, span = np.array([work.year for work in works]), f"{basis.first_year} to {basis.first_year + basis.years - 1}"
    is_outside = (years < -_OLDEST) | (years >= basis.years)
    table.refuse(headers["year"], is_outside, f"is not a year of the programme, {span}, nor a recent one before it")
    check_works(listed, reading)


def _notes(table: Table) -> list[str]:
    if "committed" in table:
        is_unlet = np.isin(np.strings.lower(table.text("committed")), ["false", "no", "0"])
        if is_unlet.any():
            table.notes.append(
                f"Taken as committed, though that column says not: {row_list(table.rows[is_unlet].tolist())}. Delete "
                "any that are still open to choice."
            )
    return [f"The committed works: {note}" for note in table.notes]


def plans_by_row(listed: WorksList | None, years: range) -> dict[int, Plan]:
    """The works in those years of the programme, for each row of the inventory that has any."""
    plans = defaultdict[int, list[Work]](list)
    for work in listed.works if listed else ():
        if work.year in years and work.treatment is not None:
            for row in work.rows:
                plans[row].append((work.year, work.treatment))
    return {row: tuple(sorted(works)) for row, works in plans.items()}


def done_works(reading: Reading, projects: Projects) -> list[Done]:
    """Those from before the programme, in order of time."""
    section_of = projects.sections_by_row()
    done = [
        Done(section_of[row], work.year, work.treatment)
        for work in (reading.committed.works if reading.committed else ())
        for row in work.rows
        if work.year < 0 and work.treatment is not None and row in section_of
    ]
    return sorted(done, key=lambda work: work.year)


def let_together(reading: Reading) -> tuple[Plan, ...]:
    """The distinct sets of works that are let on one project. The menu must have them, however close they are."""
    if reading.committed is None:
        return ()
    projects = Projects.read(reading)
    section_of, let = projects.sections_by_row(), defaultdict[int, set[Work]](set)
    for row, plan in plans_by_row(reading.committed, range(reading.basis.years)).items():
        if row in section_of:
            let[projects.of[section_of[row]]].update(plan)
    return tuple(sorted({tuple(sorted(works)) for works in let.values()}))


def _let(
    committed: Committed, work: Listed, sections: list[int], menu: Menu, projects: Projects, quantity: Array
) -> bool:
    """False if the plans have no room for it."""
    slot = work.year * len(menu.is_overlay) + (work.treatment or 0)
    plans = committed.plans[projects.of[sections]]
    plans = np.where(menu.has_slot[plans, slot], plans, menu.adding[plans, slot])
    if (plans < 0).any() or committed.is_let[sections, work.year].any():
        return False
    committed.plans[projects.of[sections]], committed.is_let[sections, work.year] = plans, True
    committed.cash[sections, work.year] = work.cash * quantity[sections] / quantity[sections].sum()
    return True


def read_committed(reading: Reading, projects: Projects, menu: Menu) -> Committed:
    """Beside an agency's own list, only the works that are done count here."""
    shape, notes = (len(projects.of), menu.years), reading.config.notes
    done = done_works(reading, projects)
    committed = Committed(np.zeros(projects.count, int), np.zeros(shape, bool), np.full(shape, np.nan), done)
    if reading.committed is None or not reading.committed.works:
        return committed
    _check(reading.committed, reading)
    table, _, works = reading.committed
    quantity, section_of, elsewhere = reading.quantity[projects.position], projects.sections_by_row(), []
    sections_of = [[section_of[row] for row in work.rows if row in section_of] for work in works]
    for number, work, sections in zip(table.rows, works, sections_of, strict=True):
        if work.treatment is None or work.year >= menu.years:  # refused above
            continue
        if not sections:
            elsewhere.append(f"{number} {brief(work.id, 30)}")
        elif work.year >= 0 and not reading.own_list and not _let(committed, work, sections, menu, projects, quantity):
            own = set(projects.of[sections])
            rows = [row for row, others in zip(table.rows, sections_of, strict=True) if own & set(projects.of[others])]
            message = (
                f"{table.name}: the works on {brief(work.id)}{'' if projects.are_sections else ' and its project'}, in "
                f"{row_list(rows)}, are more than programme.most = {menu.most}, or two are in one year."
            )
            refuse(InputError(message))
    if elsewhere:
        notes.append(f"Works that are done, but on no valid section, count for nothing: {row_list(elsewhere)}.")
    if (follows := (projects.spread(projects.any(committed.is_let.T)) != committed.is_let.T).any(axis=0)).any():
        reading.config.doubts.append(
            f"{row_list(list(reading.ids[projects.position[follows]]), 5, 'section')} share a project with a committed "
            "work, so they get it too. To plan them apart, give them a project of their own."
        )
    if done:
        notes.append(
            f"{len(done):,} committed {plural('work', len(done))} from before the programme count as done: they cost "
            "nothing, min_gap runs from them, and they go on acting, unless a later rating shows what they did."
        )
    reading.table.notes += _notes(table)
    return committed
