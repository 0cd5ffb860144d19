"""Which plans each section may have: its committed works, and what its treatments allow."""

import numpy as np

from pavopt._core.arrays import Array, slices
from pavopt.programme._config import Config
from pavopt.programme._menu import Menu
from pavopt.programme._sections import Sections

_NO_EFFECT = 1e-9  # on the mean of R


def allowed(config: Config, menu: Menu, sections: Sections, committed: Array, last: Array, mean: Array) -> Array:
    """(sections, plans). `last` is the year of each section's past work, and `mean` each plan's mean R.

    A committed work is exempt from every test.
    """
    min_age = np.array([one.min_age for one in config.treatments])
    has_floor = sections.limited @ np.array([one.side == "least" for one in config.limits], dtype=bool)
    found = np.empty(mean.shape, bool)
    for rows in slices(len(mean), 2000):
        promised, ok = menu.takes[committed[rows]], found[rows]
        ok[...] = promised @ menu.takes.T == promised.sum(axis=1, keepdims=True)
        for slot, since, without in zip(menu.slots.T, menu.since_overlay.T, menu.without.T, strict=True):
            year, treatment = np.divmod(slot, len(min_age))
            age = np.where(np.isnan(since), np.nan_to_num(sections.age[rows, None]) + year, since)
            # A floor may force an overlay on a road that needs none, but never a seal that does nothing.
            acts = abs(mean[rows] - mean[rows][:, without]) > _NO_EFFECT
            acts |= (has_floor[rows, None] | bool(config.reliability)) & np.array(menu.is_overlay)[treatment]
            passes = sections.eligible[rows][:, treatment] & (age >= min_age[treatment] - 1e-9) & acts
            passes &= year - last[rows, None] >= config.min_gap
            ok &= passes | (slot < 0) | (promised[:, slot] > 0)
    return found
