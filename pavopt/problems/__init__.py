"""pymoo problems over a life cycle or any limit states, and ways to pick a plan from a front."""

from pavopt.problems._fronts import best_within, cheapest_above, knee
from pavopt.problems.design import ReliabilityBasedDesign
from pavopt.problems.goals import CostMinimization, CostReliabilityTradeoff, ReliabilityMaximization, WarrantyTotalCost

__all__ = [
    "CostMinimization",
    "CostReliabilityTradeoff",
    "ReliabilityBasedDesign",
    "ReliabilityMaximization",
    "WarrantyTotalCost",
    "best_within",
    "cheapest_above",
    "knee",
]
