"""The table of works that are let, or done already."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple, TypeVar

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief, row_list, suggest
from pavopt.programme._config import Config
from pavopt.programme._menu import Menu
from pavopt.programme._sections import Reading, Sections
from pavopt.tables import Table
from pavopt.tables.reading import read_without_options

T = TypeVar("T")
_OLDEST = 100  # years before the programme


class Done(NamedTuple):
    section: int
    year: int  # of the programme, so below 0
    treatment: int


class Committed(NamedTuple):
    plans: Array  # each section's, with its committed works alone
    cash: Array  # (sections, years): what a committed work costs, where the table says; otherwise NaN
    done: list[Done]  # in order of time


def _known(cell: str, names: Mapping[str, T]) -> T | None:
    """works.csv puts an apostrophe before text that a spreadsheet would run."""
    return names.get(cell, names.get(cell.removeprefix("'")))


def _years(config: Config, table: Table) -> list[int]:
    years = table.numbers("year", blanks=False) - config.first_year
    if (wrong := np.flatnonzero((years % 1 != 0) | (years < -_OLDEST) | (years >= config.years))).size:
        span = f"{config.first_year} to {config.first_year + config.years - 1}"
        raise table.fault("year", wrong[0], f"is not a year of the programme, {span}, nor a recent one before it")
    return years.astype(int).tolist()


def _treatments(config: Config, table: Table) -> list[int]:
    names = [one.name for one in config.treatments]
    numbers, found = {name.casefold(): j for j, name in enumerate(names)}, []
    for i, cell in enumerate(table.text("treatment")):
        if (number := _known(cell.casefold(), numbers)) is None:
            raise table.fault("treatment", i, f"is not a treatment. {suggest(cell, names)}".rstrip("."))
        found.append(number)
    return found


def _costs(table: Table) -> Array:
    costs = table.numbers("cost") if "cost" in table else np.full(len(table), np.nan)
    if (wrong := np.flatnonzero(costs < 0)).size:
        raise table.fault("cost", wrong[0], "must be 0 or more, or blank")
    return costs


def _note_unlet(table: Table) -> None:
    if (
        "committed" in table
        and (unlet := np.isin(np.strings.lower(table.text("committed")), ["false", "no", "0"])).any()
    ):
        table.notes.append(
            f"Taken as committed, though that column says not: {row_list(table.rows[unlet].tolist())}. Delete any that "
            "are still open to choice."
        )


def read_committed(config: Config, menu: Menu, reading: Reading, sections: Sections) -> Committed:
    found = Committed(np.zeros(len(sections.id), int), np.full((len(sections.id), config.years), np.nan), [])
    if config.committed is None or not len(table := read_without_options(config.committed, may_be_empty=True)):
        return found
    by_id, elsewhere = defaultdict[str, list[int]](list), []
    for section, name in enumerate(sections.id):
        by_id[name].append(section)
    reasons = {reading.ids[position]: reason for position, reason in reading.faults.items()}
    pieces = table.numbers("piece") if "piece" in table else np.full(len(table), np.nan)
    works = zip(table.text("id"), _years(config, table), _treatments(config, table), _costs(table), strict=True)
    for i, (name, year, treatment, cost) in enumerate(works):
        own = [
            one for one in _known(name, by_id) or () if np.isnan(pieces[i]) or max(sections.piece[one], 1) == pieces[i]
        ]
        if not own and year < 0:
            elsewhere.append(f"{table.rows[i]} {brief(name, 30)}")
        elif not own and name in reasons:
            raise table.fault("id", i, f"is left out as invalid: {reasons[name].rstrip('.')}")
        elif not own:
            raise table.fault("piece" if name in by_id else "id", i, "is not among the sections")
        elif year < 0:
            found.done.extend(Done(section, year, treatment) for section in own)
        elif ((more := menu.adding[found.plans[own], year * len(config.treatments) + treatment]) >= 0).all():
            shares = sections.quantity[own] / sections.quantity[own].sum()
            found.plans[own], found.cash[own, year] = more, cost * shares
        else:
            rows = table.rows[table.labels("id").equal(name)].tolist()
            raise InputError(
                f"{table.name}: the works on {brief(name)}, in {row_list(rows)}, break programme.most = {config.most} "
                f"or programme.min_gap = {config.min_gap}."
            )
    if elsewhere:
        config.notes.append(f"Works that are done, but on no valid section, count for nothing: {row_list(elsewhere)}.")
    _note_unlet(table)
    table.name_unused(name for name in ("id", "year", "treatment", "cost", "committed", "piece") if name in table)
    reading.table.notes += [f"The committed works: {note}" for note in table.notes]
    found.done.sort(key=lambda work: work.year)
    return found
