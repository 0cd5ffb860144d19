"""What every kind of rule offers."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import year_name
from pavopt.condition.network import Measure
from pavopt.programme._scenario.ledger import Ledger
from pavopt.programme._scenario.scenario import Scenario

# Where the rules cannot all hold, those with the least firmness give way.
SOFT, FIRM, FIRMEST = 1, 10, 30


class Row(NamedTuple):
    amount: float
    year: int | None  # of the programme, from 0; None for all of them together
    about: str | None = None  # whom it is for, such as a ward or some funds


class Choices:
    """Pairs of a section and a plan, whose use of some rows is asked for."""

    def __init__(self, ledger: Ledger, sections: Array, plans: Array) -> None:
        self.ledger, self.sections, self.plans = ledger, sections, plans

    @functools.cached_property
    def works(self) -> list[tuple[Array, Array]]:
        """As `Ledger.works` gives them."""
        return list(self.ledger.works(self.sections, self.plans))


@dataclass
class Charges:
    """What the rules' prices make a plan pay. Each block adds its own.

    Sections that every rule on cash treats alike are one *class*, and `examples` has one section of each.
    """

    examples: Array
    on_cash: Array  # (classes, slots): for each unit
    on_works: Array | None = None  # (slots, sections): for each work, besides that
    on_carbon: float = 0.0
    on_condition: dict[tuple[Measure, int], Array] = field(default_factory=dict)  # by measure and year: (sections,)


class Block(ABC):
    """Rows whose total use must not pass their amounts; or with a `sign` of −1, must reach them.

    Attributes:
        kind: As a result's `broken` names it.
        key: Where it was written, for messages.
        usual: The size of one work's use.
        part: By section, for a rule on cash: its place among the sets of sections that the rule tells apart.
    """

    is_on_spending: ClassVar[bool] = True  # a rule of thumb heeds these, and aims at no target
    is_money: ClassVar[bool] = False  # other budgets scale these

    kind: str
    key: str
    rows: Sequence[Row]
    sign: int = 1
    firmness: float = FIRM
    usual: float = 1.0
    part: Array | None = None

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario

    @abstractmethod
    def use(self, choices: Choices) -> Array:
        """(pairs, rows), times the sign."""

    @abstractmethod
    def charge(self, prices: Array, charges: Charges) -> None:
        """Add what that use costs, at the rows' `prices`."""

    @abstractmethod
    def shortfall(self, row: Row, excess: float) -> str:
        """How a row is broken, as a clause."""

    def breach(self, row: Row, excess: float) -> str:
        return f"{self.key}{f', for {row.about}' if row.about else ''}: {self.shortfall(row, excess)}."

    def when(self, row: Row) -> str:
        return "in all" if row.year is None else f"in {year_name(self.scenario.rules.basis.first_year + row.year)}"

    @property
    def side(self) -> str:
        return "over" if self.sign > 0 else "short of"

    @property
    def ceilings(self) -> Array:
        """(rows,): those that no further work can bring back within their amounts, year by year."""
        return np.full(len(self.rows), self.sign > 0)

    def most_in(self, year: int, room: Array) -> float:
        """The most that any works of that year can cost, with so much `room` in each row."""
        return np.inf

    def too_dear(self, room: Array) -> Array | None:
        """(slots, projects): the works that would by themselves use more than the `room` in some row."""
        return None

    def floors_in(self, year: int) -> list[tuple[int, Array, Array]]:
        """Each floor that the year's works count toward: its row, its sections and its treatments, both as truths."""
        return []

    def worth_of_money(self, prices: Array) -> Array:
        """(funds, years), if it `is_money`: what one more unit would add to the value."""
        raise NotImplementedError

    def extended(self, choices: Choices, shares: Array) -> "Block":
        """With further rows that those `shares` of the choices break, if it has left some unwritten. Or else itself."""
        return self
