"""An agency's own list of works. It is forecast as it stands, and the rules that it breaks are named."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief, row_list
from pavopt.programme._forecast.committed import Committed, check_works, plans_by_row
from pavopt.programme._forecast.eligibility import Tests
from pavopt.programme._forecast.listed_works import Listed, WorksList
from pavopt.programme._forecast.menu import Menu, Plan
from pavopt.programme._forecast.projects import Projects
from pavopt.programme._forecast.reading import Reading

_MOST_WORKS = 10  # on one section. Each work's benefit needs a forecast of every part of its plan.


class Breach(NamedTuple):
    rule: str
    sections: int
    message: str


class OwnList:
    def __init__(self, reading: Reading, listed: WorksList) -> None:
        self.reading, self.listed, self.years = reading, listed, range(reading.basis.years)
        self.plans = plans_by_row(listed, self.years)
        for row, plan in self.plans.items():
            has = f"{listed.table.name} gives {brief(reading.ids[row])}"
            if len({year for year, _ in plan}) < len(plan):
                raise InputError(f"{has} two works in one year, which cannot be forecast. Make them one treatment.")
            if len(plan) > _MOST_WORKS:
                raise InputError(f"{has} {len(plan)} works, and the limit is {_MOST_WORKS}.")
        is_overlay = tuple(one.is_overlay for one in reading.config.treatments)
        most = max(map(len, self.plans.values()), default=1)
        distinct = tuple(sorted(set(self.plans.values())))
        self.menu = Menu(is_overlay, len(self.years), most, reading.basis.min_gap, distinct, is_closed=True)

    def check(self) -> None:
        """Once it is known which rows are valid."""
        table, _, works = self.listed
        if not works:
            return
        check_works(self.listed, self.reading)
        if outside := [
            row for row, work in zip(table.rows.tolist(), works, strict=True) if work.year not in self.years
        ]:
            self.reading.config.doubts.append(
                f"{table.name} has works outside the programme's years, which are not scored: {row_list(outside, 10)}. "
                "List any that are done already in programme.committed."
            )
        if not all(np.isnan(work.cash) for work in works):
            table.notes.append("Where it gives a cost, that counts in place of the treatment's price.")
        self.reading.table.notes += [f"{table.name}: {note}" for note in table.notes]

    def numbers(self, position: Array) -> Array:
        """Each of those rows' plan, by its place on the menu."""
        places = {plan: number for number, plan in enumerate(self.menu.plans)}
        return np.array([places[self.plans.get(row, ())] for row in position.tolist()])

    def _on_the_list(self, work: Listed, row: int) -> bool:
        return (work.year, work.treatment) in self.plans.get(row, ())

    def as_promised(self, committed: Committed, projects: Projects) -> Committed:
        """With the list's plans. A work has the list's own cost, or else its contract's, or else its treatment's."""
        section_of, quantity = projects.sections_by_row(), self.reading.quantity
        contracts = self.reading.committed.works if self.reading.committed else []
        for works in (contracts, self.listed.works):
            for work in works:
                rows = [row for row in work.rows if row in section_of]
                for row in (row for row in rows if self._on_the_list(work, row)):
                    committed.is_let[section_of[row], work.year] |= works is contracts
                    if not np.isnan(work.cash):
                        committed.cash[section_of[row], work.year] = work.cash * quantity[row] / quantity[rows].sum()
        return committed._replace(plans=self.numbers(projects.position[projects.edges[:-1]]))

    def _breach(self, rule: str, key: str, what: str, rows: list[int] | Array) -> Iterator[Breach]:
        if names := list(self.reading.ids[np.unique(np.array(rows, dtype=int))]):
            yield Breach(rule, len(names), f"{key}: {what}, on {row_list(names, 10, 'section')}.")

    def _of_timing(self, let: dict[int, Plan]) -> Iterator[Breach]:
        basis = self.reading.basis

        def is_too_close(row: int, plan: Plan) -> bool:
            pairs = (pair for pair in itertools.pairwise(plan) if not set(pair) <= set(let.get(row, ())))
            return any(later - earlier < basis.min_gap for (earlier, _), (later, _) in pairs)

        too_many = [row for row, plan in self.plans.items() if len(plan) > basis.most]
        too_close = [row for row, plan in self.plans.items() if is_too_close(row, plan)]
        lacking = [row for row, plan in let.items() if not set(plan) <= set(self.plans.get(row, ()))]
        yield from self._breach("works", "programme.most", f"the list has more works than {basis.most}", too_many)
        yield from self._breach(
            "min_gap", "programme.min_gap", f"works are under {basis.min_gap} years apart", too_close
        )
        yield from self._breach("committed", "programme.committed", "the list lacks a committed work", lacking)

    def _of_projects(self) -> Iterator[Breach]:
        named = Projects.read(self.reading)
        least, greatest = named.ranges(self.numbers(named.position))
        split = named.position[named.spread(least != greatest)]
        yield from self._breach(
            "project", "programme.project", "the sections of one project get different works", split
        )

    def _of_eligibility(self, tests: Tests, committed: Committed) -> Iterator[Breach]:
        projects, menu = tests.projects, self.menu
        plans = projects.spread(committed.plans)
        barred: dict[str, list[int]] = {}
        for last_works, verdicts in tests.verdicts():
            # Which sections have one of those works, after just the works that come before it.
            section, turn = np.nonzero(
                np.isin(menu.first_works[plans, 1:], list(last_works)) & (menu.slots[plans] >= 0)
            )
            so_far = menu.first_works[plans[section], turn + 1]
            moment = np.array([last_works[plan] for plan in so_far.tolist()], dtype=int)
            is_chosen = ~committed.is_let[section, menu.work_years[so_far, turn].astype(int)]
            for key, passes in verdicts.items():
                is_barred = is_chosen & ~passes[moment, section]
                barred.setdefault(key, []).extend(projects.position[section[is_barred]].tolist())
        for key, rows in barred.items():
            yield from self._breach(key.rpartition(".")[2], key, "the list has works that this does not allow", rows)

    def breaches(self, tests: Tests, committed: Committed) -> list[Breach]:
        """Of the rules on single sections. Those on money and on condition are rows of the scenario."""
        let = plans_by_row(self.reading.committed, self.years)
        return [*self._of_timing(let), *self._of_projects(), *self._of_eligibility(tests, committed)]
