"""Reasons not to take an answer at its word."""

import math
from collections.abc import Mapping

from pavopt.lifecycle._decisions import Plans
from pavopt.lifecycle._sampler import sampled_stages
from pavopt.lifecycle.analysis import Analysis


def doubts(analysis: Analysis, plans: Plans, minimum: float, risk: float, check: Mapping[str, float]) -> list[str]:
    life, estimator, notes = plans.life, analysis.estimator, []
    for period, stage in enumerate(sampled_stages(plans)):
        when = f"After overlay {period}" if period else "Before any overlay" if life.overlays else "In this plan"
        notes += [f"{when}, {note}" for note in life.model.warnings(stage)]
    if check["excluded"] > 1e-4:
        notes.append(f"{check['excluded']:.2%} of the samples had non-physical values and were left out.")
    # A sampling method has noise of its own, at most that of plain simulation.
    allowance = math.sqrt(1 + check["samples"] / estimator.samples) if estimator.is_sampling else 1
    remedy = "more reliability.samples" if estimator.is_sampling else 'reliability.method = "sobol"'
    if abs(minimum - check["minimum"]) > allowance * (check["high"] - check["low"]):
        notes.append(
            f"{estimator.method} gives a least reliability of {minimum:.4f}, but the check gives "
            f"{check['minimum']:.4f}. Trust the check, or use {remedy}."
        )
    if life.warranty and life.costs.failure:
        width = check["risk_high"] - check["risk_low"]
        if not width < 0.2 * max(check["risk"], 0.01 * life.costs.quantity * life.costs.failure):
            notes.append("The check cannot confirm the risk cost: too few of its samples survive to measure it.")
        elif abs(risk - check["risk"]) > max(
            allowance * width, 0.01 * risk, 1e-4 * life.costs.quantity * life.costs.failure
        ):
            notes.append(
                f"{estimator.method} gives a risk cost of {risk:,.0f}, but the check gives {check['risk']:,.0f}. "
                f"Price with the check, or use {remedy}."
            )
    if life.traffic and life.traffic.clock == "restart" and (life.overlays or plans.maintenance_years().size):
        notes.append('traffic.clock = "restart" sets traffic back after each action, which understates the risk.')
    return notes
