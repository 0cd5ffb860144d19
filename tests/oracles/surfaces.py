"""The condition model by walking single roads through their years."""

import numpy as np


def walked(first, works, years, size=200_000):
    """R at each year's end, and the chance of no failure so far.

    `first` is (median, log_std, years gone). `works` are, by year, a seal's factor or (median, log_std, on_failed).
    """
    rng = np.random.default_rng(0)
    left, never, is_sealed, rows = first[0] * 10 ** rng.normal(0, first[1], size) - first[2], True, False, []
    for year in range(years):
        if isinstance(work := works.get(year), tuple):
            left, is_sealed = work[0] * np.where(left > 0, 1, work[2]) * 10 ** rng.normal(0, work[1], size), False
        elif work and not is_sealed:
            left, is_sealed = left * work, True
        left = left - 1
        never = never & (left > 0)
        rows.append((np.mean(left > 0), np.mean(never)))
    return np.transpose(rows)
