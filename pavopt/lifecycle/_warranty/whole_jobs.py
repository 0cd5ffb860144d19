"""The claims on all of each job's sections, without drawing them all.

Sections are drawn in rounds. A bond turns on the few worst jobs, so after each round the jobs with the fewest claims
are thinned by lot, and those that stay count for more. A job is settled early, and scaled up, once it has so many
claims that their own scatter is nothing beside that between jobs.
"""

import numpy as np

from pavopt._core.arrays import Array
from pavopt.lifecycle._warranty.claims import ENOUGH_CLAIMS, Claims
from pavopt.lifecycle._warranty.jobs import Tally

_CHEAP = 2**24  # steps of a plain clause; so few are all drawn
_MOST_EFFORT = 2**28  # for a batch whose jobs are too much alike to be thinned
_UNLIKE = 0.3  # the jobs' coefficient of variation, from which their first sections tell them apart
_WHOLE_TAIL = 0.02, 0.12  # the least share of the jobs that is kept whole, where sections are dear and where cheap
_RAREST = 1 / 64
_SETTLING, _FEWEST_SECTIONS = 32, 64  # claims, where that coefficient is 1 or more; and sections
_FIRST_STREAM = 2**20


def _amounts(claims: Claims, tally: Tally) -> Array:
    """What each job has claimed so far, in units of the dearest claim.

    They are rounded, so that equal claims tie. Otherwise the processor's last digit would order them, and the same
    seed would give another bond on another computer.
    """
    dearest = claims.worth.max() or 1.0
    return np.tensordot(claims.worth / dearest, tally.counts).round(8)


def _thinned(
    amounts: Array, weights: Array, thinning: Array, whole: float, above: float, rng: np.random.Generator
) -> Array:
    """Each job's chance of staying, or 0 if it goes. The worst `whole` share all stay; `above` is settled already."""
    order = np.argsort(-amounts, kind="stable")
    _, first, tie = np.unique(-amounts[order], return_index=True, return_inverse=True)
    worse = above + np.r_[0, weights[order].cumsum()]
    tail = ((worse[first] + worse[np.r_[first[1:], len(order)]]) / 2)[tie]
    chance = (np.clip((whole / np.maximum(tail, 1e-12)) ** 1.5, _RAREST, 1) * thinning[order]).clip(max=1)
    stays = np.diff(np.floor(np.r_[0, chance.cumsum()] + rng.random())) > 0  # evenly along the order
    chances = np.empty(len(order))
    chances[order] = chance * stays
    return chances


def _scaled_up(tally: Tally, sections: int, rng: np.random.Generator) -> Array:
    """The counts on whole jobs. Each total is blurred by up to half a claim, or percentiles would move in steps."""
    totals = tally.counts.sum(axis=(0, 1))
    blurred = totals + rng.uniform(-0.5, 0.5, len(totals))
    return np.asarray(tally.counts * (blurred / totals * sections / tally.sections))


def whole_jobs(claims: Claims, rng: np.random.Generator) -> tuple[Array, Array]:
    """What some of the batch's jobs claim (years, jobs), and their weights."""
    jobs, sections = claims.jobs, claims.cover.sections
    drawn, tally = jobs.every, claims.tally
    if tally.sections > sections:
        return claims.paid(jobs.tally(drawn, sections, _FIRST_STREAM).counts, rng), drawn.weights

    mean, variance = claims.between_jobs()
    are_unlike = variance > (_UNLIKE * mean) ** 2
    if not are_unlike and (most := max(_MOST_EFFORT // (jobs.effort * sections), 256)) < jobs.size:
        drawn, tally = drawn.take(np.arange(most)), tally.take(np.arange(most))
    weights, thinning = drawn.weights / drawn.weights.sum(), np.ones(len(drawn.weights))
    least_whole = np.clip(4 / jobs.effort, *_WHOLE_TAIL)
    settled: list[tuple[Array, Array]] = []
    while tally.sections < sections:
        is_dear = len(weights) * (sections - tally.sections) * jobs.effort > _CHEAP
        if are_unlike and is_dear and mean * tally.sections >= ENOUGH_CLAIMS:
            above = sum(own.sum() for _, own in settled)
            whole = max(0.12 / (mean * tally.sections) ** 0.6, least_whole)
            chances = _thinned(_amounts(claims, tally), weights, thinning, whole, above, rng)
            stay = np.flatnonzero(chances)
            weights = weights[stay] / chances[stay]
            thinning = thinning[stay] / chances[stay]
            drawn, tally = drawn.take(stay), tally.take(stay)

        may_settle = are_unlike and sections >= 2 * _FEWEST_SECTIONS and jobs.effort * sections * jobs.size > 4 * _CHEAP
        more = min((2 if is_dear else sections) * tally.sections, sections) - tally.sections
        in_twins = may_settle and tally.sections + more <= _FEWEST_SECTIONS
        tally = tally.plus(jobs.tally(drawn, more, _FIRST_STREAM + tally.sections, in_twins=in_twins))

        if may_settle and _FEWEST_SECTIONS <= tally.sections < sections:
            is_settled = tally.counts.sum(axis=(0, 1)) >= _SETTLING * max(mean**2 / variance, 1)
            settled.append((_scaled_up(tally.take(np.flatnonzero(is_settled)), sections, rng), weights[is_settled]))
            stay = np.flatnonzero(~is_settled)
            drawn, tally, weights, thinning = drawn.take(stay), tally.take(stay), weights[stay], thinning[stay]
            if not len(stay):
                break
    counts = np.concatenate([*(own for own, _ in settled), tally.counts], axis=2)
    return claims.paid(counts, rng), np.concatenate([*(own for _, own in settled), weights])
