"""Floors and ceilings on some of the cash, and a cap on its change from year to year."""

import functools

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import brief
from pavopt.programme._scenario.rules.block import SOFT, Charges, Row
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


class Amount(_OnSomeWorks):
    """For each year, or for all together. As it stands, it is a ceiling."""

    def __init__(self, scenario: Scenario, limit: Limit, parts: Parts) -> None:
        years = scenario.rules.basis.years
        if isinstance(limit.cash, list):
            super().__init__(scenario, limit, parts, list(map(Row, limit.cash, range(years))), np.eye(years))
        else:
            super().__init__(scenario, limit, parts, [Row(limit.cash, None)], np.ones((years, 1)))


class Floor(Amount):
    """A job counts toward it for no more than the floor itself.

    That changes nothing for whole works. But a bound that meets a floor with a quarter of a large job is too hopeful.
    """

    sign, firmness = -1, SOFT

    @functools.cached_property
    def _surplus(self) -> Array | None:
        """(slots, sections): each work's share of what its job costs beyond the floor. None, if no job does."""
        forecast, inflated = self.scenario.forecast, self.scenario.rules.inflated
        floors = self.weights @ np.array([row.amount for row in self.rows])  # (parts, years, treatments)
        floors[floors <= 0] = np.inf
        _, piece, piece_cost = self._pieces
        if piece_cost.max() * inflated.max() <= floors.min():
            return None
        job_cash = inflated[:, None] * piece_cost[piece][:, None]  # (sections, years, treatments)
        beyond = np.maximum(job_cash - floors[self.part], 0)
        beyond[forecast.projects.spread(forecast.committed.plans) > 0] = 0  # those may have prices of their own
        own_cash = inflated[:, None] * forecast.cost[:, None]
        surplus = np.divide(beyond * own_cash, job_cash, out=beyond, where=beyond > 0)
        return np.ascontiguousarray(surplus.reshape(len(piece), -1).T) if surplus.any() else None

    def _credited(self, sections: Array, slots: Array, cash: Array) -> Array:
        return cash if self._surplus is None else cash - self._surplus[slots, sections] * (slots >= 0)

    def charge(self, prices: Array, charges: Charges) -> None:
        super().charge(prices, charges)
        if self._surplus is not None:
            on_works = -self._surplus * (self._by_slot @ prices)[self.part].T
            charges.on_works = on_works if charges.on_works is None else charges.on_works + on_works

    def floors_in(self, year: int) -> list[tuple[int, Array, Array]]:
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
