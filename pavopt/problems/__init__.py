"""pymoo problems over a life cycle, and ways to pick a plan from a front."""

from pavopt.problems._fronts import best_within, cheapest_above, knee
from pavopt.problems.goals import CostMinimization, CostReliabilityTradeoff, ReliabilityMaximization, WarrantyTotalCost

__all__ = [
    "CostMinimization",
    "CostReliabilityTradeoff",
    "ReliabilityMaximization",
    "WarrantyTotalCost",
    "best_within",
    "cheapest_above",
    "knee",
]
