"""Targets for the network's condition, or for each group's."""

from collections.abc import Sequence

import numpy as np

from pavopt._core.arrays import Array
from pavopt.condition.network import Measure
from pavopt.programme._forecast.forecast import Forecast
from pavopt.programme._scenario.rules.block import SOFT, Block, Charges, Choices, Row
from pavopt.programme._scenario.scenario import Aim, Scenario


class Conditions:
    """Every measure that some target is on, at each year's end and under each plan, in one table."""

    def __init__(self, forecast: Forecast, aims: Sequence[Aim]) -> None:
        self._plans = forecast.menu.size
        self._rows: dict[Measure, Array] = {}  # each is (plans, years)
        tables: list[Array] = []
        for measure in dict.fromkeys(aim.measure for aim in aims):
            table, rows = forecast.by_year(measure, 1 + max(max(aim.years) for aim in aims if aim.measure == measure))
            self._rows[measure] = rows + sum(map(len, tables))
            tables.append(table)
        tables = tables or [np.zeros((1, 1), np.float32)]
        self.table = tables[0] if len(tables) == 1 else np.vstack(tables)  # (rows, sections)

    def rows(self, terms: Sequence[tuple[Measure, int]]) -> Array:
        """(plans, terms): the table's row for each measure at some year's end."""
        rows = np.empty((self._plans, len(terms)), np.int64)
        for number, (measure, year) in enumerate(terms):
            rows[:, number] = self._rows[measure][:, year]
        return rows


class Target(Block):
    """A row for each group and year."""

    is_on_spending = False
    firmness = SOFT

    def __init__(self, scenario: Scenario, aim: Aim, conditions: Conditions) -> None:
        super().__init__(scenario)
        self.aim, self.kind, self.key, self.sign = aim, aim.kind, aim.key, aim.sign
        self.rows = [
            Row(level, year, name)
            for name, levels in zip(aim.parts.names, aim.levels.tolist(), strict=True)
            for year, level in zip(aim.years, levels, strict=True)
        ]
        self._table = conditions.table
        self._terms = [(aim.measure, year) for year in aim.years]
        self._table_rows = conditions.rows(self._terms)
        self._group = np.maximum(aim.parts.of, 0)  # any other section has no share
        self._shares = aim.sign * aim.shares

    def use(self, choices: Choices) -> Array:
        sections, count = choices.sections, len(choices.sections)
        values = self._table[self._table_rows[choices.plans], sections[:, None]] * self._shares[sections, None]
        if len(self.aim.levels) == 1:
            return np.asarray(values)
        use = np.zeros((count, *self.aim.levels.shape))
        use[np.arange(count), self._group[sections]] = values
        return use.reshape(count, len(self.rows))

    def charge(self, prices: Array, charges: Charges) -> None:
        for term, by_group in zip(self._terms, prices.reshape(self.aim.levels.shape).T, strict=True):
            if by_group.any():
                charges.on_condition[term] = charges.on_condition.get(term, 0) + by_group[self._group] * self._shares

    def shortfall(self, row: Row, excess: float) -> str:
        measure, reached, when = self.aim.measure, row.amount + self.sign * excess, self.when(row)
        if measure.rating:
            return f"{measure.name} is {reached:.4g} {when}, {excess:.3g} {self.side} {row.amount:.4g}"
        name = "R" if self.kind == "reliability" else f"the share that is {measure.name}"
        return f"{name} is {reached:.2%} {when}, {100 * excess:.3g} points {self.side} {row.amount:.2%}"
