"""Jobs drawn by lot, section by section, and inspected year by year."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pavopt.models import Input, Model
from pavopt.uncertainty import lognormal


@dataclass(frozen=True)
class TwoModes(Model):
    """Both lives rest on the soil, so they go together."""

    size: Any = 1.0
    unit_cost: float = 0.0

    @property
    def modes(self):
        return ("cracking", "rutting")

    def inputs(self):
        scatter = {"soil": Input(lognormal(1, cv=0.3)), "mix": Input(lognormal(1, cv=0.4))}
        return {"size": Input(self.size, unit_cost=self.unit_cost)} | scatter

    def log_capacity(self, stage):
        return [np.log(life) for life in two_lives(stage["size"], stage["soil"], stage["mix"])]


def two_lives(size, soil, mix):
    return 1e6 * size * soil * mix, 1.3e6 * size * soil**2


def of_mean(mean, cv, score):
    """A lognormal's value at a normal score."""
    spread = np.sqrt(np.log1p(cv**2))
    return mean * np.exp(spread * score - spread**2 / 2)


def claims(is_due, inputs, remedies, years, sections, correlation, *, renew=False, jobs=20_000, **terms):
    """What is claimed (jobs, years, clauses), at today's prices and for a quantity of 1.

    `is_due(scores, laid, year)` says which clauses (clauses, jobs, sections) are broken, from the sections' scores
    (inputs, jobs, sections) and the years in which they were laid. Each clause keeps its own scores and years.
    The `terms` may give `mends` (clauses, clauses), and `inspected`, which has each clause's years.
    """
    rng, prices = np.random.default_rng(0), np.array(remedies, dtype=float)
    mends = np.array(terms.get("mends", prices[:, None] >= prices))
    inspected = terms.get("inspected", [range(years + 1)] * len(prices))
    of_job = np.sqrt(correlation) * rng.normal(size=(inputs, jobs, 1))

    def fresh():
        return of_job + np.sqrt(1 - correlation) * rng.normal(size=(inputs, jobs, sections))

    scores, laid = [fresh()] * len(prices), np.zeros((len(prices), jobs, sections))
    covered, paid = np.ones(laid.shape, bool), np.zeros((jobs, years, len(prices)))
    for year in range(1, years + 1):
        mended = np.zeros(laid.shape, bool)
        for clause in np.argsort(-prices, kind="stable"):
            if prices[clause] and year in inspected[clause]:
                is_paid = is_due(scores[clause], laid[clause], year)[clause] & covered[clause] & ~mended[clause]
                paid[:, year - 1, clause] = prices[clause] * is_paid.mean(axis=1)
                mended[mends[clause]] |= is_paid
        if renew:
            new = fresh()
            scores = [np.where(is_mended, new, old) for is_mended, old in zip(mended, scores, strict=True)]
            laid = np.where(mended, year, laid)
        else:
            covered &= ~mended
    return paid


def traffic_of_jobs(mean, cv, jobs=20_000):
    """(jobs, 1): the first year's ESALs, which a job's sections share."""
    return of_mean(mean, cv, np.random.default_rng(7).normal(size=(jobs, 1)))
