"""Whether a censored fit's "90%" holds on groups that it has not seen, judged without the fit's own help."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from pavopt._core.arrays import Array
from pavopt.surrogates.censored import Censored

LEVEL = 0.9
FEWEST_WATCHED = 10  # rows, for a share of them to mean anything
_FOLDS = 10
_MOST_UNDECIDED = 0.25


class Turnbull(NamedTuple):
    """The distribution that best explains some intervals (Turnbull, 1976). It has its mass between these ends."""

    low: Array
    high: Array
    mass: Array

    @classmethod
    def of(cls, low: Array, high: Array, weights: Array, entry: Array | None = None) -> "Turnbull":
        """Each value is over `low` and at most `high`, or equal to both. Round the ends of many rows first.

        A row counts only from its `entry` on, so the estimate is conditional on lying above the first entries.
        """
        low, high = np.minimum(low, np.nextafter(high, -np.inf)), np.minimum(high, 1e300)
        entry = np.full(len(low), -np.inf) if entry is None else np.minimum(entry, low)
        # Mass can lie only from a low end to the next high end or entry (Frydman, 1994).
        lows, highs = np.unique(low), np.unique(np.r_[high, entry])
        following = highs[np.searchsorted(highs, lows, "right")]
        innermost = np.r_[lows[1:], np.inf] >= following
        lows, highs, count = lows[innermost], following[innermost], int(innermost.sum())
        entered = np.bincount(np.searchsorted(lows, entry), weights, count + 1)[:-1].cumsum()
        # While more are to come, the fate of the first few must not settle everyone's.
        fewest = np.where(entered < entered[-1] * (1 - 1e-9), FEWEST_WATCHED, 1e-300)
        spans, row = np.unique(
            np.searchsorted(lows, low) * (count + 1) + np.searchsorted(highs, high, "right"), return_inverse=True
        )
        (first, last), weights, mass = np.divmod(spans, count + 1), np.bincount(row, weights), np.full(count, 1 / count)
        for _ in range(2000):
            beyond = np.r_[mass[::-1].cumsum()[::-1], 0]
            shares = weights / np.maximum(beyond[first] - beyond[last], 1e-200)
            claims = (np.bincount(first, shares, count + 1) - np.bincount(last, shares, count + 1)).cumsum()[:-1]
            failures = mass * np.maximum(claims, 0)
            hazard = np.minimum(failures / np.maximum(entered - failures.cumsum() + failures, fewest), 1)
            before, mass = mass, hazard * np.r_[1, np.cumprod(1 - hazard[:-1])]
            if abs(mass - before).sum() < 1e-5:
                break
        return cls(lows, highs, mass)

    def share_above(self, value: float) -> float | None:
        """None if too much of the mass may lie on either side."""
        undecided = self.mass[(self.low < value) & (self.high > value)].sum()
        return (
            float(min(self.mass[self.low >= value].sum() + undecided / 2, 1)) if undecided < _MOST_UNDECIDED else None
        )


def left_out(fit: Censored, groups: Array) -> Array:
    """Each row's ends and entry (3, rows), as chances of failure by a fit to the other groups; or NaN."""
    sample, fold = fit.sample, np.unique(groups, return_inverse=True)[1] % _FOLDS
    chances = np.full((3, len(fold)), np.nan)
    for own in (fold == one for one in np.unique(fold)):
        if rest := Censored.fit(sample.take(~own), fit):
            theirs = sample.take(own)
            ends = np.array([theirs.low, theirs.high, theirs.entry])
            chances[:, own] = ndtr((ends - theirs.terms @ rest.coefficients) / rest.std)
    return chances


def _thirds(predicted: Array, weights: Array) -> Iterator[Array]:
    """Each row's weight in each third, weakest first. Rows of equal prediction are shared alike."""
    tie = np.unique(predicted.round(9), return_inverse=True)[1]
    sizes = np.bincount(tie, weights) / weights.sum()
    for third in range(3):
        inside = np.diff(np.clip(np.r_[0, sizes.cumsum()], third / 3, (third + 1) / 3))
        yield weights * (inside / sizes)[tie]


def coverage(fit: Censored, chances: Array, predicted: Array) -> dict[str, Any]:
    """The share that outlived its 90% life, of `all` and by `thirds` of the `predicted` life. None is "cannot tell"."""
    # Outward, so that rounding never moves an end across the level.
    low, high, weights = np.floor(500 * chances[0]) / 500, np.ceil(500 * chances[1]) / 500, fit.sample.weights
    entry, level, has_failed = np.floor(500 * chances[2]) / 500, round(1 - LEVEL, 9), np.isfinite(fit.sample.high)
    high = np.where(has_failed, high, 2)

    def held(weights: Array) -> float | None:
        rows = (weights > 1e-12) & ~np.isnan(low)
        # It takes rows that were watched from early on, and rows that were watched until their 90% life.
        early, reached = (weights[rows & own].sum() for own in (entry <= level / 4, (low >= level) & (entry < level)))
        cut_short = weights[rows & ~has_failed & (low < level)].sum()
        if early < min(FEWEST_WATCHED, weights[rows].sum() / 2) or not rows.any():
            return None
        if reached < FEWEST_WATCHED / 2 and cut_short > _MOST_UNDECIDED * weights[rows].sum():
            return None
        return Turnbull.of(low[rows], high[rows], weights[rows], entry[rows]).share_above(level)

    return {"all": held(weights), "thirds": [held(own) for own in _thirds(predicted, weights)]}


def shortfalls(found: dict[str, Any], count: float, what: str) -> Iterator[str]:
    """Warnings, where the share that held is lower than chance would explain among `count` sections."""

    def is_short(share: float | None, size: float) -> bool:
        return share is not None and share < LEVEL - max(0.04, 1.28 * (LEVEL * (1 - LEVEL) / size) ** 0.5)

    if found["all"] is None:
        yield f'Too few sections were seen near their 90% life to tell whether "90%" holds for {what}.'
    elif is_short(found["all"], count):
        yield f'For {what}, "90%" held only {found["all"]:.0%} of the time, on sections that were left out of the fit.'
    if is_short(strongest := found["thirds"][-1], count / 3) and len(set(found["thirds"])) > 1:
        yield (
            f'For {what}, "90%" held only {strongest:.0%} of the time in the strongest third, by predicted life. '
            "That is where an optimiser picks, so its reliabilities will be too high."
        )
