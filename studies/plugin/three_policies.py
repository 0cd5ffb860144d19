"""One road, built in Python, under the three policies. Any pymoo algorithm can solve them."""

from pymoo.algorithms.moo.nsga2 import NSGA2

import pavopt
from pavopt.lifecycle import Costs, LifeCycle, Overlay, Traffic
from pavopt.models import Choice, ChosenMean, Layer, Mechanistic, Wheel
from pavopt.problems import CostMinimization, CostReliabilityTradeoff, ReliabilityMaximization
from pavopt.uncertainty import lognormal

mix = lognormal(400_000, cv=0.2)
layers = [
    Layer("asphalt", mix, poisson=0.35, thickness=lognormal(6, cv=0.15), asphalt=True),
    Layer("base", lognormal(20_000, cv=0.2), poisson=0.3, thickness=lognormal(8, cv=0.15)),
    Layer("subgrade", lognormal(10_000, cv=0.2), poisson=0.4),
]
overlay = Overlay(
    Choice(5, 15, step=1), ChosenMean(Choice(1.5, 6), cv=0.15), modulus=mix, poisson=0.35, unit_cost=25_400
)
life = LifeCycle(
    Mechanistic(layers, Wheel(pressure=100, radius=3.78)),
    years=20,
    traffic=Traffic(lognormal(100_000, cv=0.2), growth=lognormal(0.08, cv=0.2)),
    overlays=[overlay],
    costs=Costs(discount_rate=0.06),
)

policies = {
    "Cheapest at 80%": (CostMinimization(life, reliability=0.8), None),
    "Most reliable for 80,000": (ReliabilityMaximization(life, budget=80_000), None),
    "Knee of the trade-off": (CostReliabilityTradeoff(life, samples=1024), NSGA2(pop_size=40)),
}
for name, (problem, algorithm) in policies.items():
    result = pavopt.solve(problem, algorithm, evaluations=algorithm and 800)
    [chosen] = result.overlays
    print(
        f"{name:25} {chosen['thickness']:.2f} in, year {chosen['year']:.0f}: "
        f"cost {result.cost['total']:,.0f}, reliability {result.check['minimum']:.3f} by simulation"
    )
