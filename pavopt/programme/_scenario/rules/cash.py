"""What the rules on cash share: each row is a weighted sum of the works' cash."""

import functools

import numpy as np

from pavopt._core.arrays import Array
from pavopt.programme._scenario.rules.block import Block, Charges, Choices, Row
from pavopt.programme._scenario.scenario import Scenario


class CashBlock(Block):
    """`weights` (parts, years, treatments, rows) say how much each row counts a unit of cash, before its sign."""

    part: Array

    def __init__(self, scenario: Scenario, part: Array | None, weights: Array) -> None:
        super().__init__(scenario)
        self.part = np.zeros(len(scenario.shares), int) if part is None else part
        self.weights = weights
        self.usual = float(scenario.forecast.cost.mean())

    @functools.cached_property
    def _by_slot(self) -> Array:
        """(parts, slots, rows), with the sign."""
        return self.sign * self.weights.reshape(len(self.weights), -1, len(self.rows)).astype(float)

    @functools.cached_property
    def _pieces(self) -> tuple[Array, Array, Array]:
        """A *piece* is the sections of one project that lie in one part.

        Returns:
            Each piece, as project × parts + part; each section's piece; and their costs, (pieces, treatments).
        """
        forecast = self.scenario.forecast
        pieces, piece = np.unique(forecast.projects.of * len(self.weights) + self.part, return_inverse=True)
        return pieces, piece, np.column_stack([np.bincount(piece, own) for own in forecast.cost.T])

    def _credited(self, sections: Array, slots: Array, cash: Array) -> Array:
        """How much of each work's `cash` the rows count."""
        return cash

    def use(self, choices: Choices) -> Array:
        parts, slots, rows = self._by_slot.shape
        table = self._by_slot.reshape(-1, rows)
        first = self.part[choices.sections] * slots if parts > 1 else 0
        use = np.zeros((len(choices.plans), rows))
        for slot, cash in choices.works:
            weights = table.take(first + np.maximum(slot, 0), axis=0)  # where there is no work, the cash is 0
            weights *= self._credited(choices.sections, slot, cash)[:, None]
            use += weights
        return use

    def charge(self, prices: Array, charges: Charges) -> None:
        charges.on_cash += (self._by_slot @ prices)[self.part[charges.examples]]

    def shortfall(self, row: Row, excess: float) -> str:
        reached = row.amount + self.sign * excess
        return f"the works come to {reached:,.0f} {self.when(row)}, {excess:,.0f} {self.side} {row.amount:,.0f}"

    def most_in(self, year: int, room: Array) -> float:
        counts_them_all = (self.weights[:, year] > 0).all(axis=(0, 1))
        return float(room[counts_them_all & self.ceilings].min(initial=np.inf))

    def too_dear(self, room: Array) -> Array | None:
        if (self._by_slot < 0).any():  # other works may then make up for it
            return None
        forecast, projects = self.scenario.forecast, self.scenario.forecast.projects
        parts, years, treatments, _ = self.weights.shape
        most = np.where(self._by_slot > 0, room, np.inf).min(axis=2).reshape(parts, years, treatments)
        most /= self.scenario.rules.inflated[:, None]
        if (projects.total(forecast.cost, axis=0).max(axis=0) <= most).all():
            return None

        pieces, _, cost = self._pieces
        is_too_dear = (cost[:, None] > most[pieces % parts]).reshape(len(pieces), -1)
        firsts = np.searchsorted(pieces // parts, np.arange(projects.count))
        return np.asarray(np.logical_or.reduceat(is_too_dear, firsts).T)
