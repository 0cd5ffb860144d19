"""A pavement's life: its traffic, overlays, reliability over time, costs and warranty, on any model."""

from pavopt.lifecycle._activities import Activity
from pavopt.lifecycle._decisions import Plan
from pavopt.lifecycle._life import LifeCycle
from pavopt.lifecycle._margins import margins
from pavopt.lifecycle._parts import Calibration, Costs, Inspection, Maintenance, Overlay, Warranty
from pavopt.lifecycle._strategy.menu import Strategy, Treatment
from pavopt.lifecycle._traffic import Axle, Equivalency, Traffic
from pavopt.lifecycle.appraisal import Assessment
from pavopt.lifecycle.planning import assess

__all__ = [
    "Activity",
    "Assessment",
    "Axle",
    "Calibration",
    "Costs",
    "Equivalency",
    "Inspection",
    "LifeCycle",
    "Maintenance",
    "Overlay",
    "Plan",
    "Strategy",
    "Traffic",
    "Treatment",
    "Warranty",
    "assess",
    "margins",
]
