"""What plans cost, in cash and in carbon. Each method takes pairs of a section and a plan."""

from collections.abc import Iterator

import numpy as np

from pavopt._core.arrays import Array
from pavopt.programme._scenario.scenario import Scenario
from pavopt.study.treatments import discounts

_CENT = 0.0051  # works.csv rounds its costs, which must not then pass a budget that they filled


class Ledger:
    def __init__(self, scenario: Scenario) -> None:
        forecast = scenario.forecast
        self.menu, self.cost, self.inflated = forecast.menu, forecast.cost, scenario.rules.inflated
        self.cost_by_treatment = np.ascontiguousarray(self.cost.T)
        self.carbon = forecast.quantity[:, None] * [one.carbon or 0 for one in forecast.reading.config.treatments]
        self.discount = discounts(forecast.studies[0].settings, np.arange(float(self.menu.years)))
        # What the committed works cost beyond their treatments' prices, by section and year.
        self.premium: Array | None = None
        promised = forecast.projects.spread(forecast.committed.plans)
        beyond = forecast.committed.cash - self.cash(forecast.sections, promised)
        if (is_beyond := abs(beyond) > _CENT).any():
            self.premium = np.where(is_beyond, beyond, 0)

    def cash_of(self, sections: Array, year: Array, treatment: Array) -> Array:
        """Of single works."""
        cash = self.cost[sections, treatment] * self.inflated[year]
        return cash if self.premium is None else cash + self.premium[sections, year]

    def works(self, sections: Array, plans: Array) -> Iterator[tuple[Array, Array]]:
        """For each place in a plan: the slot, and the cash. Where there is no work, they are −1 and 0."""
        first = sections * self.cost.shape[1]
        for slots in self.menu.slots.T:
            year, treatment = np.divmod(slots, self.cost.shape[1])
            cash = self.cost.take(first + treatment.take(plans)) * (self.inflated[year] * (slots >= 0)).take(plans)
            if self.premium is not None:
                cash += self.premium[sections, year[plans]] * (slots >= 0)[plans]
            yield slots.take(plans), cash

    def cash_in(self, year: int, sections: Array, plans: Array) -> Array:
        has_it = self.menu.work_years == year
        treatment = np.where(has_it, self.menu.work_treatments, -1).max(axis=1)[plans]
        return self.cash_of(sections, np.array(year), treatment) * (treatment >= 0)

    def cash(self, sections: Array, plans: Array) -> Array:
        """(pairs, years), in each year's own money."""
        by_year, pairs = np.zeros((len(plans), self.menu.years)), np.arange(len(plans))
        for slot, cash in self.works(sections, plans):
            by_year[pairs, slot // self.cost.shape[1]] += cash
        return by_year

    def present_value(self, sections: Array, plans: Array) -> Array:
        worth = np.repeat(self.discount / self.inflated, self.cost.shape[1])
        return np.sum([cash * worth[slot] for slot, cash in self.works(sections, plans)], axis=0)

    def carbon_of(self, sections: Array, plans: Array) -> Array:
        treatments = self.menu.work_treatments[plans]
        return np.asarray((self.carbon[sections[:, None], treatments] * (treatments >= 0)).sum(axis=1))
