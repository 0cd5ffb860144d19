"""Floors and ceilings on some of the cash, and a cap on its change from year to year."""

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import brief
from pavopt.programme._scenario.rules.block import FIRM, SOFT, Row
from pavopt.programme._scenario.rules.cash import CashBlock
from pavopt.programme._scenario.scenario import Parts, Scenario
from pavopt.programme._settings import Limit


def is_counted(limit: Limit, treatments: int) -> Array:
    """By treatment."""
    return np.isin(np.arange(treatments), range(treatments) if limit.treatments is None else limit.treatments)


class _OnSomeWorks(CashBlock):
    """Each group has the same rows. `by_year` (years, those rows) is what each makes of each year's cash."""

    def __init__(self, scenario: Scenario, limit: Limit, parts: Parts, rows: list[Row], by_year: Array) -> None:
        offers = scenario.forecast.reading.config.treatments
        about = [*(offers[number].name for number in limit.treatments or ()), *filter(None, [limit.where])]
        self.key = f"programme.limits ({', '.join(map(brief, about)) or 'all works'})"
        self.kind = limit.side
        self.rows = [row._replace(about=name) for name in parts.names for row in rows]

        by_part = np.eye(len(parts.names))
        has_others = bool((parts.of < 0).any())  # they are a part of their own, which no row counts
        by_part = np.vstack([np.zeros((int(has_others), len(by_part))), by_part])
        weights = np.einsum("pg,yr,t->pytgr", by_part, by_year, is_counted(limit, len(offers)))
        super().__init__(scenario, parts.of + has_others, weights.reshape(*weights.shape[:3], len(self.rows)))


class FloorOrCeiling(_OnSomeWorks):
    def __init__(self, scenario: Scenario, limit: Limit, parts: Parts) -> None:
        self.sign, self.firmness = (-1, SOFT) if limit.side == "least" else (1, FIRM)
        years = scenario.rules.basis.years
        if isinstance(limit.cash, list):
            super().__init__(scenario, limit, parts, list(map(Row, limit.cash, range(years))), np.eye(years))
        else:
            super().__init__(scenario, limit, parts, [Row(limit.cash, None)], np.ones((years, 1)))

    def floors_in(self, year: int) -> list[tuple[int, Array, Array]]:
        if self.sign > 0:
            return []
        counted = np.moveaxis(self.weights[:, year], -1, 0)  # (rows, parts, treatments)
        return [
            (row, (own.sum(axis=1) > 0)[self.part], own.sum(axis=0) > 0) for row, own in enumerate(counted) if own.any()
        ]


class Change(_OnSomeWorks):
    """From each year to the next: a rise, or with a `direction` of −1, a fall."""

    def __init__(self, scenario: Scenario, limit: Limit, parts: Parts, direction: int) -> None:
        assert isinstance(limit.cash, list)
        self.direction = direction
        rows = [Row(amount, year) for year, amount in enumerate(limit.cash) if year]
        super().__init__(scenario, limit, parts, rows, direction * np.diff(np.eye(len(limit.cash))))

    @property
    def ceilings(self) -> Array:
        """A rule of thumb chooses a year at a time, and cannot see a fall coming."""
        return np.full(len(self.rows), self.direction > 0)

    def shortfall(self, row: Row, excess: float) -> str:
        moves = "rises" if self.direction > 0 else "falls"
        return f"the cash {moves} by {row.amount + excess:,.0f} {self.when(row)}, {excess:,.0f} over {row.amount:,.0f}"
