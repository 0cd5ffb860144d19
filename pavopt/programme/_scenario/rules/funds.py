"""Named funds. A row is one of Hall's conditions, which `purses.py` states.

Only unions of the works' own sets of funds need a row, and only unions that hang together. Where there are many, or
where money carries over, a row is written only once some programme has broken it.
"""

from collections.abc import Iterable

import numpy as np

from pavopt._core.arrays import Array
from pavopt.programme._scenario.purses import Cut, Purses
from pavopt.programme._scenario.rules.block import FIRMEST, Block, Choices, Row
from pavopt.programme._scenario.rules.cash import CashBlock
from pavopt.programme._scenario.scenario import Scenario

_FEW = 12  # unions, whose rows are all written from the start


def _unions(sets: set[int]) -> set[int]:
    unions = set(sets)
    while more := {union | own for union in unions for own in sets if union & own} - unions:
        unions |= more
    return unions


def _first_cuts(purses: Purses) -> list[Cut]:
    unions = _unions(set(purses.payers[purses.payers > 0].tolist()))
    if len(unions) > _FEW:
        unions = {union for union in unions if not any(union & other == union != other for other in unions)}
    return [tuple((union * counted).tolist()) for union in sorted(unions) for counted in purses.reach]


class Funds(CashBlock):
    is_money = True
    kind, key, firmness = "budget", "funds", FIRMEST

    def __init__(self, scenario: Scenario, purses: Purses, cuts: Iterable[Cut] | None = None) -> None:
        self.purses = purses
        self.cuts = list(_first_cuts(purses) if cuts is None else cuts)
        in_cut = np.array(self.cuts, dtype=int).reshape(len(self.cuts), len(purses.reach))
        self._has_purse = purses.members(in_cut)  # (rows, years, funds)
        self.rows = list(map(self._row, self._has_purse))
        payers = purses.payers[:, None, :, None]
        super().__init__(scenario, purses.part, (payers & ~in_cut.T[:, None] == 0) & (payers > 0))

    def _row(self, has_purse: Array) -> Row:
        names = [self.purses.names[fund] for fund in np.flatnonzero(has_purse.any(axis=0))]
        last_year = int(np.flatnonzero(has_purse.any(axis=1))[-1])
        return Row(float(self.purses.budgets.T[has_purse].sum()), last_year, " and ".join(names))

    def breach(self, row: Row, excess: float) -> str:
        when = self.when(row).replace("in", "by the end of", self.scenario.rules.carry_over)
        return (
            f"funds: the works that only {row.about} may pay for come to {row.amount + excess:,.0f} {when}, "
            f"{excess:,.0f} over {row.amount:,.0f}."
        )

    def most_in(self, year: int, room: Array) -> float:
        is_paid_for = self.purses.payers > 0
        counts_them_all = self.weights[:, year][is_paid_for].all(axis=0)
        return float(room[counts_them_all].min(initial=np.inf))

    def worth_of_money(self, prices: Array) -> Array:
        return np.asarray(np.einsum("r,ryf->fy", prices, self._has_purse))

    def extended(self, choices: Choices, shares: Array) -> Block:
        treatments = self.purses.payers.shape[1]
        demand = np.sum(
            [
                self.purses.demand(choices.sections, *np.divmod(np.maximum(slot, 0), treatments), cash * shares)
                for slot, cash in choices.works
            ],
            axis=0,
        )
        new = [cut for cut in dict.fromkeys(self.purses.short_cuts(demand)) if any(cut) and cut not in self.cuts]
        if new and not self.scenario.rules.carry_over:  # funds that are short in one year may be in any
            sets = sorted({max(cut) for cut in new})
            new = [tuple((funds * counted).tolist()) for funds in sets for counted in self.purses.reach]
        return Funds(self.scenario, self.purses, dict.fromkeys([*self.cuts, *new])) if new else self


class Unfunded(CashBlock):
    """The works that no fund may pay for. Only a committed or a listed one can break this."""

    kind, key, firmness = "budget", "funds", FIRMEST

    def __init__(self, scenario: Scenario, purses: Purses) -> None:
        self.rows = [Row(0.0, None)]
        years = len(purses.reach)
        super().__init__(scenario, purses.part, np.tile(purses.payers[:, None, :, None] == 0, (1, years, 1, 1)))

    def shortfall(self, row: Row, excess: float) -> str:
        return f"works for {excess:,.0f} have no fund that may pay for them"
