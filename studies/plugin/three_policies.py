"""One road, built in Python, under the three policies. Any pymoo algorithm can solve them."""

from pymoo.optimize import minimize

from pavopt.algorithms import MOPSO, ScatterSearch
from pavopt.lifecycle import Costs, LifeCycle, Overlay, Traffic, assess
from pavopt.models import Choice, ChosenMean, Layer, Mechanistic, Wheel
from pavopt.problems import CostMinimization, CostReliabilityTradeoff, ReliabilityMaximization, knee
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
    "Cheapest at 80%": (CostMinimization(life, reliability=0.8), ScatterSearch(), 150),
    "Most reliable for 80,000": (ReliabilityMaximization(life, budget=80_000), ScatterSearch(), 150),
    "Knee of the trade-off": (CostReliabilityTradeoff(life, samples=1024), MOPSO(), 800),
}
for name, (problem, algorithm, evaluations) in policies.items():
    found = minimize(problem, algorithm, ("n_eval", evaluations), seed=1)
    plan = problem.decode(found.X if problem.n_obj == 1 else found.X[knee(found.F)])
    checked = assess(life, plan)
    print(
        f"{name:25} {plan.overlays[0]['thickness']:.2f} in, year {plan.overlays[0]['year']:.0f}: "
        f"cost {checked.cost['total']:,.0f}, reliability {checked.check['minimum']:.3f} by simulation"
    )
