"""The condition model by walking single roads through their years."""

import numpy as np


def walked(first, works, years, size=200_000):
    """R at each year's end, and the chance of no failure so far.

    `first` is (median, log_std, years gone). `works` are, by year, a seal's factor or (median, log_std, on_failed).
    """
    rng = np.random.default_rng(0)
    left, never, best, rows = first[0] * 10 ** rng.normal(0, first[1], size) - first[2], True, 1, []
    for year in range(years):
        if isinstance(work := works.get(year), tuple):
            left, best = work[0] * np.where(left > 0, 1, work[2]) * 10 ** rng.normal(0, work[1], size), 1
        elif work and work > best:  # the road goes on wearing as slowly as its best seal says
            left, best = left * work / best, work
        left = left - 1
        never = never & (left > 0)
        rows.append((np.mean(left > 0), np.mean(never)))
    return np.transpose(rows)
