"""The value of overlaying early: the lowest cost for each overlay year, at several discount rates.

An early overlay meets asphalt that has decayed less, but it is paid for sooner.
"""

from pathlib import Path

from pymoo.optimize import minimize

import pavopt
from pavopt.algorithms import ScatterSearch

STUDY = Path(__file__).parents[1] / "cheapest_overlay.toml"
RATES = (0.0, 0.04, 0.08, 0.12)

print("Year      mm", *(f"{rate:9.0%}" for rate in RATES))
for year in range(2, 10):
    # With the year fixed, the thinnest overlay that will do is the cheapest at any rate.
    problem = pavopt.load(STUDY, {"overlay.year": year, "costs.discount_rate": 0}).problem()
    best = minimize(problem, ScatterSearch(), ("n_eval", 40), seed=1)
    if best.X is None:
        print(f"{year:4d}  too late: the road falls below the target before its overlay")
    else:
        print(f"{year:4d} {best.X[0]:7.1f}", *(f"{best.F[0] / (1 + rate) ** year:9,.0f}" for rate in RATES))
