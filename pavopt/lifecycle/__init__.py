"""A pavement's life: its traffic, overlays, reliability over time, costs and warranty, on any model."""

from pavopt.lifecycle._decisions import Plan
from pavopt.lifecycle._life import LifeCycle
from pavopt.lifecycle._parts import Costs, Maintenance, Overlay, Traffic, Warranty
from pavopt.lifecycle.appraisal import Assessment, assess

__all__ = ["Assessment", "Costs", "LifeCycle", "Maintenance", "Overlay", "Plan", "Traffic", "Warranty", "assess"]
