"""Words, tables, plots and pages from a result. Each plot takes a Matplotlib Axes, or makes one."""

from pavopt.report._folder import redraw, write
from pavopt.report._plots import (
    plot_convergence,
    plot_costs,
    plot_cross_section,
    plot_front,
    plot_reliability,
    plot_sensitivity,
    plot_warranty_cost,
    plot_warranty_failures,
)
from pavopt.report._plots_of_data import (
    plot_distress,
    plot_error_curve,
    plot_fragility,
    plot_probability,
    plot_residuals,
)
from pavopt.report._plots_of_sweeps import plot_sweep
from pavopt.report._summary import summary

__all__ = [
    "plot_convergence",
    "plot_costs",
    "plot_cross_section",
    "plot_distress",
    "plot_error_curve",
    "plot_fragility",
    "plot_front",
    "plot_probability",
    "plot_reliability",
    "plot_residuals",
    "plot_sensitivity",
    "plot_sweep",
    "plot_warranty_cost",
    "plot_warranty_failures",
    "redraw",
    "summary",
    "write",
]
