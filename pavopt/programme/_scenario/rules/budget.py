"""One budget for all the works."""

from collections.abc import Sequence

import numpy as np

from pavopt._core.arrays import Array
from pavopt.programme._scenario.rules.block import FIRMEST, Row
from pavopt.programme._scenario.rules.cash import CashBlock
from pavopt.programme._scenario.scenario import Scenario


class Budget(CashBlock):
    """A row for each year. With `carry_over`, it is on the running total."""

    is_money = True
    kind, key, firmness = "budget", "programme.budget", FIRMEST

    def __init__(self, scenario: Scenario, budget: Sequence[float], *, carry_over: bool) -> None:
        years, treatments = len(budget), scenario.forecast.cost.shape[1]
        self.carry_over = carry_over
        self._counted = np.tri(years) if carry_over else np.eye(years)  # (rows, years)
        self.rows = [Row(float(amount), year) for year, amount in enumerate(self._counted @ budget)]
        super().__init__(scenario, None, np.tile(self._counted.T[None, :, None], (1, 1, treatments, 1)))

    def when(self, row: Row) -> str:
        return super().when(row).replace("in", "by the end of", self.carry_over)

    def worth_of_money(self, prices: Array) -> Array:
        return np.asarray(prices @ self._counted)[None]
