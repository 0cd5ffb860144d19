"""A scenario's blocks of rows, one after another."""

import functools
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt._core.limits import ROUNDING
from pavopt.programme._groups import few_groups_in
from pavopt.programme._scenario.ledger import Ledger
from pavopt.programme._scenario.rules.block import Block, Charges, Choices
from pavopt.programme._scenario.rules.budget import Budget
from pavopt.programme._scenario.rules.carbon import Carbon
from pavopt.programme._scenario.rules.funds import Funds, Unfunded
from pavopt.programme._scenario.rules.limits import Amount, Change, Floor
from pavopt.programme._scenario.rules.targets import Conditions, Target
from pavopt.programme._scenario.scenario import Scenario
from pavopt.programme._settings import Rules
from pavopt.tables import Table

MOST_RULES = 300  # as they are written
MOST_ROWS = 1200  # once each group has its own


def check_count(rules: Rules, inventory: Table) -> None:
    """Before any work."""
    for_all = len(rules.budget or ()) + len(rules.reliability or ()) + (rules.carbon is not None)
    written: list[tuple[int, str | None, str]] = [(for_all, None, "")]  # rows, by which header, and the key
    written += [(np.size(one.cash) * (1 + (one.side == "change")), one.by, "programme.limits") for one in rules.limits]
    written += [(len(target.levels), target.by, target.key) for target in rules.targets]
    if (count := sum(rows for rows, _, _ in written)) > MOST_RULES:
        raise InputError(
            f"There are {count:,} rules, counting one for each year of a list, and the limit is {MOST_RULES}."
        )
    count = sum(rows * (len(few_groups_in(inventory, by, f"{key}.by").names) if by else 1) for rows, by, key in written)
    if count > MOST_ROWS:
        raise InputError(
            f"There are {count:,} rules, counting one for each group and year, and the limit is {MOST_ROWS:,}. Give a "
            "limit for all the years together, or a target for fewer years."
        )


def blocks_of(scenario: Scenario, ledger: Ledger, conditions: Conditions) -> Iterator[Block]:
    rules = scenario.rules
    if purses := scenario.purses:
        yield Funds(scenario, purses)
        if not purses.payers.all():
            yield Unfunded(scenario, purses)
    elif rules.budget:
        yield Budget(scenario, rules.budget, carry_over=rules.carry_over)
    for limit, parts in zip(rules.limits, scenario.limited, strict=True):
        if limit.side == "change":
            yield from (Change(scenario, limit, parts, direction) for direction in (1, -1))
        else:
            yield (Floor if limit.side == "least" else Amount)(scenario, limit, parts)
    if rules.carbon is not None:
        yield Carbon(scenario, ledger, rules.carbon)
    yield from (Target(scenario, aim, conditions) for aim in scenario.aims)


class Rulebook:
    """`caps`, `sizes` and `firmness` are by row, as a problem of choice takes them."""

    def __init__(self, blocks: Iterable[Block], ledger: Ledger) -> None:
        self.blocks = [block for block in blocks if block.rows]
        self.ledger = ledger
        amounts = np.array([row.amount for block in self.blocks for row in block.rows], dtype=float)
        self.caps = amounts * (self.by_row(lambda block: block.sign) + 10 * ROUNDING)
        self.sizes = np.maximum(abs(amounts), self.by_row(lambda block: block.usual or 1))
        self.firmness = self.by_row(lambda block: block.firmness).astype(float)

    def by_row(self, of_block: Callable[[Block], Array | float]) -> Array:
        """From a value for each of a block's rows, or one for them all."""
        parts = [np.broadcast_to(of_block(block), len(block.rows)) for block in self.blocks]
        return np.concatenate(parts) if parts else np.empty(0, bool)

    def each(self, by_row: Array) -> Iterator[tuple[Block, Array]]:
        """Each block, with its own rows' values."""
        first = 0
        for block in self.blocks:
            yield block, by_row[first : first + len(block.rows)]
            first += len(block.rows)

    def use(self, sections: Array, plans: Array) -> Array:
        """(pairs, rows)."""
        choices = Choices(self.ledger, sections, plans)
        uses = [block.use(choices) for block in self.blocks]
        return uses[0] if len(uses) == 1 else np.hstack([np.empty((len(plans), 0)), *uses])

    @functools.cached_property
    def classes(self) -> tuple[Array, Array]:
        """Of the sections that every rule on cash treats alike: one section of each, and each section's class."""
        examples, of_sections = np.zeros(1, int), np.zeros(len(self.ledger.cost), int)
        for part in (block.part for block in self.blocks if block.part is not None and block.part.any()):
            _, examples, of_sections = np.unique(of_sections * (part.max() + 1) + part, True, True)
        return examples, of_sections

    def charges(self, prices: Array) -> Charges:
        examples, _ = self.classes
        charges = Charges(examples, np.zeros((len(examples), self.ledger.menu.has_slot.shape[1])))
        for block, own in self.each(prices):
            if own.any():
                block.charge(own, charges)
        return charges

    def extended(self, sections: Array, plans: Array, shares: Array) -> "Rulebook":
        """With any further rows that those choices break; or else itself."""
        choices = Choices(self.ledger, sections, plans)
        blocks = [block.extended(choices, shares) for block in self.blocks]
        return self if blocks == self.blocks else Rulebook(blocks, self.ledger)

    def prices_from(self, shorter: "Rulebook", prices: Array) -> Array:
        """Its rows' first prices, from those of the rulebook that it extends."""
        pairs = zip(self.blocks, shorter.each(prices), strict=True)
        return np.concatenate([np.pad(own, (0, len(block.rows) - len(own))) for block, (_, own) in pairs])
