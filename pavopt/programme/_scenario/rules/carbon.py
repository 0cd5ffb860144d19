"""A cap on the whole programme's carbon."""

from pavopt._core.arrays import Array
from pavopt.programme._scenario.ledger import Ledger
from pavopt.programme._scenario.rules.block import Block, Charges, Choices, Row
from pavopt.programme._scenario.scenario import Scenario


class Carbon(Block):
    kind, key = "carbon", "programme.carbon"

    def __init__(self, scenario: Scenario, ledger: Ledger, cap: float) -> None:
        super().__init__(scenario)
        self.rows = [Row(cap, None)]
        self.usual = float(ledger.carbon.mean())

    def use(self, choices: Choices) -> Array:
        return choices.ledger.carbon_of(choices.sections, choices.plans)[:, None]

    def charge(self, prices: Array, charges: Charges) -> None:
        charges.on_carbon += float(prices.sum())

    def shortfall(self, row: Row, excess: float) -> str:
        return f"the works come to {row.amount + excess:,.0f} in all, {excess:,.0f} over {row.amount:,.0f}"
