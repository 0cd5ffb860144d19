"""An objective of your own, by a subclass: here the years of peace between two closures of the road."""

from pathlib import Path
from typing import Any

import numpy as np

import pavopt
from pavopt.lifecycle import LifeCycle
from pavopt.problems import CostReliabilityTradeoff


class Undisturbed(CostReliabilityTradeoff):
    """Cost, carbon, and the shortest time between two works, which should be long."""

    def __init__(self, life: LifeCycle) -> None:
        super().__init__(life, objectives=["cost", "carbon"], reliability=0.9)
        self.n_obj = 3

    def _evaluate(self, X: np.ndarray, out: dict, *args: Any, **kwargs: Any) -> None:
        super()._evaluate(X, out, *args, **kwargs)
        # A schedule's row has its works' years, and then their treatments. Treatment 0 is an empty slot.
        years, treatments = np.hsplit(out["X"], 2)
        gaps = np.where(treatments[:, 1:] > 0, np.diff(years), self.life.years)
        out["F"] = np.column_stack([out["F"], -gaps.min(axis=1)])


study = pavopt.load(Path(__file__).with_name("arterial.toml"), {"strategy.kind": "schedule", "strategy.most": 3})
print("   Cost  Carbon  Peace  Works")
for plan in pavopt.solve(Undisturbed(study.life())).front:
    works = ", ".join(f"{work['treatment']} in {work['year']}" for work in plan["strategy"]["works"])
    print(f"{plan['cost']:7,.0f}  {plan['carbon']:6.0f}  {-plan['objective_3']:5.0f}  {works}")
