"""The value of overlaying early: the lowest cost for each overlay year, at several discount rates.

An early overlay meets asphalt with less damage, so it can be thinner, but it is paid for sooner.
"""

from pathlib import Path

import pavopt

STUDY = Path(__file__).parents[1] / "cheapest_overlay.toml"
ASPHALT_ONLY = {"overlay.unit_cost": 1000, "overlay.mill_cost": 0, "overlay.fixed_cost": 0, "costs.discount_rate": 0}
RATES = (0.0, 0.04, 0.08, 0.12)

print("Year      mm", *(f"{rate:9.0%}" for rate in RATES))
for year in range(2, 14, 2):
    # With the year fixed, the thinnest overlay that will do is the cheapest at any rate.
    problem = pavopt.load(STUDY, {"overlay.year": year} | ASPHALT_ONLY).problem()
    best = pavopt.solve(problem, evaluations=40, samples=4096)
    if not best.feasible:
        print(f"{year:4d}  too late: the road falls below the target before its overlay")
    else:
        costs = (f"{best.cost['total'] / (1 + rate) ** year:9,.0f}" for rate in RATES)
        print(f"{year:4d} {best.overlays[0]['thickness']:7.1f}", *costs)
