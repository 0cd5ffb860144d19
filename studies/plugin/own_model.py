"""A model of your own gets every method, goal and warranty. This one is made up."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

import pavopt
from pavopt.lifecycle import Costs, LifeCycle, Overlay, Traffic, Warranty
from pavopt.models import Choice, ChosenMean, Input, Model, Stage
from pavopt.problems import CostMinimization, WarrantyTotalCost
from pavopt.uncertainty import Distribution, lognormal


@dataclass(frozen=True)
class GravelRoad(Model):
    """Life grows as a power of the cover over the soil. An overlay adds to what is left of the cover."""

    cover: ChosenMean
    cbr: Distribution

    overlay_keys: ClassVar = ("thickness",)

    def inputs(self) -> dict[str, Input]:
        return {"cover": Input(self.cover, "length", unit_cost=90), "cbr": Input(self.cbr)}

    def log_capacity(self, stage: Stage) -> list[np.ndarray]:
        inches = stage["cover"]
        for overlay in stage.overlays:
            inches = 0.8 * inches + overlay["thickness"]
        return [np.log(0.1 * inches**4 * stage["cbr"] ** 2)]


life = LifeCycle(
    GravelRoad(ChosenMean(Choice(150, 600), cv=0.1), lognormal(6, cv=0.25)),
    years=12,
    traffic=Traffic(lognormal(5_000, cv=0.3), growth=0.03),
    overlays=[Overlay(Choice(2, 10), Choice(25, 200), unit_cost=100)],
    costs=Costs(discount_rate=0.05, failure=40_000),
    warranty=Warranty("long-term"),
    units="si",
)
for problem in (CostMinimization(life, reliability=0.99, method="form"), WarrantyTotalCost(life, method="moments-4")):
    best = pavopt.solve(problem)
    [overlay] = best.overlays
    print(
        f"{type(problem).__name__}: {best.cost['total']:,.0f} for {best.design['cover.mean']:.1f} mm of cover "
        f"and {overlay['thickness']:.1f} mm in year {overlay['year']:.1f}; the check gives {best.check['minimum']:.4f}"
    )
