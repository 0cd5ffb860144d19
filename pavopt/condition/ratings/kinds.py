"""What works of one kind did to a rating, as a fit's file stores it."""

from dataclasses import dataclass

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError

FEWEST_WORKS = 8  # of a kind, to say what they do
COVERED_SCORES = (-2.0, -1.25, -0.6, 0.0, 0.6, 1.25, 2.0)


@dataclass(frozen=True)
class Memory:
    """One form for seals and overlays. With w the *wear* before the works, 0 at the best and 1 when worn out,

        wear just after = left + carried · w            pace after = pace · exp(quickening · w)

    Args:
        ageing: The power of the age, which like `log_std` and `wander` takes the place of the law's own.
        better: The scatter of the first reading on that side is size · (w + a little)^growth, in wear.
        worse: Likewise.
        covered: The wear of the roads that such works were laid on, at each of `COVERED_SCORES`.
        longest: The age up to which they were followed.
        millimetres: Their usual thickness, which `pace` is for; None if they have none.
    """

    left: float
    carried: float
    pace: float
    quickening: float
    ageing: float
    log_std: float
    wander: float
    better: tuple[float, float]
    worse: tuple[float, float]
    covered: list[float]
    longest: float
    millimetres: float | None = None

    def __post_init__(self) -> None:
        if len(self.covered) != len(COVERED_SCORES) or min(np.diff(self.covered)) < 0 or not self.pace > 0:
            raise InputError(
                f"a kind's memory needs a positive pace, and {len(COVERED_SCORES)} rising wears in covered"
            )

    def wear_after(self, before: Array, when_new: float) -> Array:
        """Nothing shows that works do more for a worse road than any that they covered.

        Beyond that, works that left half the wear or more take back no more than they did there. Those that left none
        still leave none, and in between the slope is the ratio of what they left to what they took.
        """
        worst = self.covered[-1]
        on_worst = self.left + self.carried * worst
        ratio = (on_worst - when_new) / max(worst - on_worst, 1e-9)
        slope = np.clip(ratio, self.carried, 1)
        return np.where(before <= worst, self.left + self.carried * before, on_worst + slope * (before - worst))

    def pace_after(self, before: Array) -> Array:
        return np.asarray(self.pace * np.exp(self.quickening * before.clip(0, max(self.covered[-1], 0))))


@dataclass(frozen=True)
class FittedKind:
    """With a `memory`, that says what the works do, and the rest only sums them up."""

    pace: float = 1.0  # from the day of the works
    rated_pace: float = 1.0  # from a later reading, which has told part of the story already
    reset: float | None = None  # None if they left it much as it was
    scatter: tuple[float, float] = (0.0, 0.0)  # of that rating from road to road, on the better side and the worse
    gain: float | None = None  # in the curve's years
    works: int = 0  # that these rest on
    memory: Memory | None = None  # None if too few roads were rated before their works

    @property
    def may_renew(self) -> bool:
        """Unless they were seen to leave it much as it was."""
        return self.reset is not None or self.gain is None
