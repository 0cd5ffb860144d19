"""Where the way that claims are counted, and not the road, decides the price."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from pavopt._core.errors import InputError
from pavopt.lifecycle._decisions import Plans
from pavopt.lifecycle.analysis import Analysis

_INFLATED = 1.25  # times the claims that renewals would give
_MANY_REJECTED = 0.05


def _if_renewed(analysis: Analysis, plans: Plans) -> float | None:
    """The claims expected on a section, if its law can say what a new one is like."""
    assert plans.life.warranty
    try:
        life = dataclasses.replace(plans.life, warranty=dataclasses.replace(plans.life.warranty, repair="renew"))
        return float(
            analysis.of(life).claims(plans._replace(life=life), np.zeros((1, 1)), 512, sections=8).counts.sum()
        )
    except InputError:
        return None


def _minimal_repair(analysis: Analysis, plans: Plans, expected: float) -> Iterator[str]:
    if expected > 0.5 and expected > _INFLATED * (renewed := _if_renewed(analysis, plans) or 0):
        yield (
            f"Minimal repair leaves a section as worn as it was, and so counts {expected:.3g} failures of each"
            + (f", where repairs that renew it would count {renewed:.3g}" if renewed else "")
            + '. If a remedy replaces what has failed, the claims are overstated: set warranty.repair = "renew".'
        )


def _terms(plans: Plans, found: dict[str, Any]) -> Iterator[str]:
    life, cash = plans.life, found["cash"]
    if free := [mode for mode in life.modes if mode not in life.remedies]:
        yield f"costs.failure has no remedy for {', '.join(free)}, so no claim is made for that."
    if found["kind"] == "short-term" and found["repair"] == "renew":
        yield 'warranty.repair changes nothing: a short-term warranty pays for each section once. See "long-term".'
    if plans.chosen and (cash["reaches_cap"] or 0) > 0.5:
        yield (
            f"The claims reach warranty.cap with probability {cash['reaches_cap']:.0%}, and beyond it a worse road "
            "costs the contractor nothing. If an owner would not accept that, set goal.reliability."
        )


def _below_the_mean(found: dict[str, Any], risk: float, percentile: float | None) -> Iterator[str]:
    mean = found["distribution"]["mean"]
    if percentile and risk < mean * (1 - 1e-9):
        yield (
            f"The {100 * percentile:g}% figure for the claims, {risk:,.0f}, is below their mean, {mean:,.0f}, as most "
            "of that lies in rarer jobs. Such a bid is not cautious, and loses money on average: raise "
            "goal.percentile, or remove it to bid the mean."
        )


def claim_warnings(
    analysis: Analysis, plans: Plans, found: dict[str, Any], risk: float, percentile: float | None
) -> Iterator[str]:
    """`found` is the result's table, and `risk` what the bid allows for claims: their mean, or that `percentile`."""
    yield from _below_the_mean(found, risk, percentile)
    expected, at_start = found["expected_failures"][-1], found["failed_at_start"]
    yield from _terms(plans, found)
    if at_start > 0.05:
        yield (
            f"The road has failed before the cover begins with probability {at_start:.0%}. That counts as one claim, "
            "in year 1."
        )
    if found["rejected"] > _MANY_REJECTED:
        yield (
            f"{found['rejected']:.0%} of the sections are past a limit as laid. They are taken to be put right before "
            "the cover begins, and the bid has no money for that. Add it, or lay a better surface."
        )
    if found["kind"] == "short-term" and expected > 0.5 and found["tiers"] > 1:
        yield (
            f"A section expects {expected:.2g} claims, and a short-term warranty charges only the first failure of "
            "each clause. So a road that is sure to fail costs no more, however bad it is. Set goal.reliability, or "
            'charge every failure with warranty.kind = "long-term".'
        )
    elif found["kind"] == "short-term" and expected > 0.5:
        yield (
            f"The road fails within the warranty with probability {expected:.0%}, and a short-term warranty "
            "charges only the first failure. So a road that is sure to fail costs one claim, however bad it is. Set "
            'goal.reliability, or charge every failure with warranty.kind = "long-term".'
        )
    elif plans.chosen and expected > 1:
        yield (
            f"This plan expects {expected:.3g} failures of each section, as its claims cost less than avoiding "
            "them. If an owner would not accept that, set goal.reliability."
        )
    if found["kind"] != "short-term" and found["repair"] == "minimal":
        yield from _minimal_repair(analysis, plans, expected - at_start)
