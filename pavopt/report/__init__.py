"""Words, tables, plots and pages from a result. Each plot takes a Matplotlib Axes, or makes one."""

import importlib
from typing import TYPE_CHECKING, Any

from pavopt.report._kinds.moduli import plot_basins, plot_deflections, plot_moduli
from pavopt.report._kinds.result import summary
from pavopt.report._kinds.sweep import plot_sweep
from pavopt.report._topics.alternatives import plot_front
from pavopt.report._topics.costs import plot_costs
from pavopt.report._topics.damage import plot_damage
from pavopt.report._topics.ratings import plot_rating, plot_shares
from pavopt.report._topics.reliability import plot_reliability
from pavopt.report._topics.search import plot_convergence
from pavopt.report._topics.sensitivity import plot_sensitivity
from pavopt.report._topics.strategy import plot_triggers
from pavopt.report._topics.structure import plot_cross_section
from pavopt.report._topics.traffic import plot_axles
from pavopt.report._topics.warranty import plot_warranty_cost, plot_warranty_failures
from pavopt.report.output import redraw, write

if TYPE_CHECKING:
    from pavopt.report._kinds.calibration import plot_calibration
    from pavopt.report._kinds.condition import plot_survival
    from pavopt.report._kinds.distress import plot_distress
    from pavopt.report._kinds.distress_error import plot_error_curve
    from pavopt.report._kinds.fragility import plot_fragility
    from pavopt.report._kinds.surface import plot_residuals
    from pavopt.report._kinds.variability import plot_probability

# These need SciPy or the models, which take longer to load than a study's page takes to draw.
_ON_FIRST_USE = {"plot_calibration": "calibration", "plot_distress": "distress", "plot_error_curve": "distress_error"}
_ON_FIRST_USE |= {"plot_fragility": "fragility", "plot_residuals": "surface", "plot_probability": "variability"}
_ON_FIRST_USE |= {"plot_survival": "condition"}

__all__ = [
    "plot_axles",
    "plot_basins",
    "plot_calibration",
    "plot_convergence",
    "plot_costs",
    "plot_cross_section",
    "plot_damage",
    "plot_deflections",
    "plot_distress",
    "plot_error_curve",
    "plot_fragility",
    "plot_front",
    "plot_moduli",
    "plot_probability",
    "plot_rating",
    "plot_reliability",
    "plot_residuals",
    "plot_sensitivity",
    "plot_shares",
    "plot_survival",
    "plot_sweep",
    "plot_triggers",
    "plot_warranty_cost",
    "plot_warranty_failures",
    "redraw",
    "summary",
    "write",
]


def __getattr__(name: str) -> Any:
    if name not in _ON_FIRST_USE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}._kinds.{_ON_FIRST_USE[name]}"), name)
