"""Improving a choice by chains of swaps (Glover's ejection chains, 1996), which may pass the caps on their way.

A chain starts with one swap, which may be a poor one, and goes on with the best that then offer. Its best part is
kept. So it mends what no single swap can, as where a floor needs one more work and the budget then needs one fewer.
Passing a cap is fined. Where the search is stuck beyond a cap, that fine grows, and within them all, the fines shrink.
The chains themselves are followed in `_kernels/chains.h`.
"""

import numpy as np

from pavopt._core.arrays import Array
from pavopt._kernels import sections as kernel
from pavopt.choice.swaps import Swaps

_LEAST_FINES = (1.5, 1.2, 2.0, 1.05)  # as multiples of the rows' prices, by attempt
_CHAINS_IN_A_ROUND = 1 + kernel.DRAWN_IN_A_ROUND[0]
_ROUNDS_AT_ONCE = 250  # a few milliseconds, after which it may stop, or hear Ctrl-C


def searched(
    swaps: Swaps, room: Array, prices: Array, tiers: Array, *, chains: int, enough: float, attempt: int
) -> Array:
    """The swaps to take, after so many `chains`, or as soon as they add `enough` within the caps.

    `room` is what each row has left, and `tiers` (tiers, rows) rank any excess over it. Each `attempt` has its own
    lots and its own least fines, since no one level suits every problem.
    """
    # A *place* is a plan that a section may have. Each section's first is the plan that it was given.
    sections, section_of_swap = np.unique(swaps.sections, return_inverse=True)
    section = np.r_[np.arange(len(sections)), section_of_swap]
    order = np.argsort(section, kind="stable")
    first = np.r_[0, np.bincount(section).cumsum()]

    # In these units, single precision holds every figure.
    usual_gain = abs(swaps.gain).mean() or 1
    largest_use = abs(swaps.extra).max(axis=0)
    largest_use[largest_use == 0] = 1
    gain = np.r_[np.zeros(len(sections)), swaps.gain][order] / usual_gain
    use = np.vstack([np.zeros((len(sections), len(room))), swaps.extra])[order] / largest_use
    prices = np.minimum(prices * largest_use / usual_gain, 1e12)
    least_fines = np.maximum(_LEAST_FINES[attempt % len(_LEAST_FINES)] * prices, 0.1)
    places = section[order], first, gain, np.ascontiguousarray(use), prices, least_fines, tiers * largest_use

    held, best = first[:-1].copy(), first[:-1].copy()
    room, fines, best_rank = room / largest_use, 2 * least_fines, np.full(len(tiers) + 1, -np.inf)
    rng = np.random.default_rng(attempt)
    rounds = max(chains // _CHAINS_IN_A_ROUND, 1)
    for done in range(0, rounds, _ROUNDS_AT_ONCE):
        drawn = rng.integers(len(section), size=(min(rounds - done, _ROUNDS_AT_ONCE), *kernel.DRAWN_IN_A_ROUND))
        kernel.follow_chains(*places, drawn, held, best, room, fines, best_rank)
        if not best_rank[:-1].any() and best_rank[-1] * usual_gain >= enough:
            break
    taken = order[best] - len(sections)
    return np.asarray(taken[taken >= 0])
