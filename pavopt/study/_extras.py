"""Figures beside the answer: how the cost depends on each input, and what the design guides would say."""

import re
from contextlib import suppress
from typing import Any

import numpy as np

from pavopt._errors import InputError
from pavopt._units import factor, to_core
from pavopt.lifecycle._analysis import Analysis
from pavopt.lifecycle._assess import sampled_stages
from pavopt.lifecycle._decisions import Plans
from pavopt.lifecycle._sampler import log_demand
from pavopt.models import AashtoFlexible, AashtoRigid, ResponseSurface, distress
from pavopt.study._build import Settings, build_life
from pavopt.study._document import leaves, with_values
from pavopt.study._search import Candidate, make_problem

_STEP = 1e-3
_NOT_PARAMETERS = re.compile(
    r"(.*\.(min|max|step)|overlay\.(year|min_gap).*|maintenance\.(years|every).*"
    r"|pavement\.(terms|surface|fragility|strain_surfaces|guide)\..*)"
)


def cost_sensitivities(
    settings: Settings, analysis: Analysis, plans: Plans, best: Candidate | None
) -> list[dict[str, Any]]:
    """The derivative of the best total cost by each input, largest effect first.

    It is the Lagrangian's derivative at the plan found, which allows for the plan's own response.
    """
    goal = settings["goal"]["kind"]
    if not (goal in ("min-cost", "min-total-cost") or (goal == "evaluate" and plans.life.warranty)) or (
        best and best.violation
    ):
        return []
    smooth = analysis if best else analysis.smoothed()

    def lagrangian(changed: Settings) -> float:
        life = build_life(changed, len(plans.life.overlays))
        if best is None:
            return smooth.of(life).outcome(Plans(life, {}, 1)).total.item()
        problem = make_problem(changed, life)
        problem._analysis = smooth.of(life)
        F, G = problem._values(problem._outcome(best.x))
        return float(F.item() + (0 if best.multipliers is None else best.multipliers @ G[0]))

    document, rows = dict(settings), []
    centre, total = lagrangian(settings), analysis.outcome(plans).total.item()
    for path, value in leaves(document):
        if not isinstance(value, float) or not value or _NOT_PARAMETERS.fullmatch(path):
            continue
        step = _STEP * (1 - value if path == "goal.reliability" else value)
        ends = [(value, centre)]
        for moved in (value - step, value + step):
            with suppress(InputError):  # at the edge of its range, one side must do
                ends.append((moved, lagrangian(with_values(document, {path: moved}))))
        if len(ends) > 1:
            (x0, y0), (x1, y1) = ends[-2:]
            slope = (y1 - y0) / (x1 - x0)
            rows.append(
                {"path": path, "value": value, "derivative": slope, "elasticity": slope * value / (total or np.nan)}
            )
    return sorted(rows, key=lambda row: -abs(np.nan_to_num(row["derivative"] * row["value"])))


def guide_comparison(settings: Settings, plans: Plans) -> dict[str, Any] | None:
    """AASHTO's Z_R·S₀ design, or the MEPDG's reliability for a surface's distress. Both work at the means."""
    life, pavement = plans.life, settings["pavement"]
    model = life.model
    if isinstance(model, AashtoFlexible | AashtoRigid):
        means, own = sampled_stages(plans, 1)[0].means, pavement.get("guide", {})
        reliability = own.get("reliability", settings["goal"].get("reliability", 0.95))
        overall_std = own.get("overall_std", 0.45 if isinstance(model, AashtoFlexible) else 0.35)
        esals = np.exp(log_demand(means.values, np.zeros(()), np.array([[life.years]]), np.zeros(()))).item()
        sizes = model._guide(means, esals, reliability, overall_std)
        if "slab_thickness" in sizes:
            sizes["slab_thickness"] /= to_core("length", life.units)
        return {"reliability": reliability, "overall_std": overall_std, "esals": esals} | sizes
    if isinstance(model, ResponseSurface) and (name := pavement.get("distress")):
        means, unit = sampled_stages(plans, 1)[0].means, distress.UNITS[name]
        scale = factor(model.surface.units.get(model.surface.response, unit), unit)
        mean, limit = max(model._predicted(means).item(), 0), means["pavement.limit"].item()
        error = distress.standard_error(name, scale * mean) / scale
        return {
            "distress": name,
            "mean": mean,
            "standard_error": error,
            "reliability": distress.reliability(mean, error, limit),
        }
    return None
