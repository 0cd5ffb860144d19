"""Each course's Miner's sum through a plan's periods.

In a period, a sum starts from the share that is kept of its last value, and grows in step with the ESALs.
The rows of a period's `wear` are those shares, course by course, and then each one's damage per ESAL.
A sum that has no last value starts from the share itself.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from pavopt._core.arrays import Array
from pavopt.models._courses import Course
from pavopt.models._incremental.stack import checked
from pavopt.models.contract import PlanHistory, Stage

FAILED = 1e6  # the sum of a cracked surface: so far past 1 that a smoothed count takes it as failed too


def with_sums(stack: Sequence[Course]) -> list[Course]:
    """The checked courses, and a cracked one at the surface: that has failed, until it is covered."""
    return [*stack[: stack[0].kind == "cracked"], *checked(stack)]


def wear_of(stack: Sequence[Course], stage: Stage, damage_per_esal: Sequence[Array]) -> list[Array]:
    starts, slopes = ([FAILED], [0.0]) if stack[0].kind == "cracked" else ([], [])
    for course, damage in zip(checked(stack), damage_per_esal, strict=True):
        starts.append(course.kept if stage.overlays else 0.0 if course.damage is None else course.damage)
        slopes.append(damage * (course.presence * np.exp(-stage.log_calibration(course.mode))))
    return list(map(np.asarray, starts + slopes))


def sums(names: Sequence[Sequence[tuple[str, str]]], history: PlanHistory) -> Iterator[tuple[int, str, str, Array]]:
    """Each period, with the mode and name of each of its courses, and that one's sum (plans, moments, samples).

    It holds only at the moments that lie in that period.
    """
    last: dict[tuple[str, str], Array] = {}
    for period, (own, wear) in enumerate(zip(names, history.wear, strict=True)):
        for key, kept, slope in zip(own, wear, wear[len(own) :], strict=False):
            start = kept * last.get(key, 1.0)
            last[key] = start + slope * history.period_esals[:, period]
            if (history.period == period).any():
                yield period, *key, start[:, None] + slope[:, None] * history.esals
