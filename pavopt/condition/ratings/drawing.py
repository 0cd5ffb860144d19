"""Roads drawn by lot, which need no integral. A road is not its reading, so its luck has separate parts.

- Its **pace** and its **level** last as long as its surface.
- Its **wander** is a random walk, so that ln of its pace over h years has the variance wander²/(h + 1).
- The **raters' error** is new at each survey.

At any one date the parts add up to the integral's single score, each weighted by its share of the scatter then. So the
two ways agree on each date's chances, and differ in how often some one of several surveys finds a limit passed. Works
act on each road's own rating. The steps are in `_kernels/drawing.h`.
"""

from typing import Any

import numpy as np

from pavopt._core.arrays import Array
from pavopt._kernels import sections as kernel
from pavopt.condition.ratings.effects import Effects, Renewal, stacked
from pavopt.condition.ratings.integral import Roads
from pavopt.condition.ratings.spans import law_for_kernel
from pavopt.condition.ratings.stretches import seal_shares
from pavopt.condition.treatments import ByBefore, Schedule

_SEALS, _RENEWS = 1, 2  # as in drawing.h
_ROUNDING = 1e-12  # years along a curve


def _packed(renewal: Renewal) -> Array:
    covered = renewal.covered or ByBefore.constant(0)
    by_before = np.array([renewal.before, renewal.rating, renewal.pace, renewal.better, renewal.worse, renewal.fresh])
    knots = np.arange(max(len(renewal.before), len(covered.before)))
    tables = by_before, np.array([covered.before, covered.value])
    return np.vstack([table[:, knots.clip(max=table.shape[1] - 1)] for table in tables])


def _works(effects: Effects, roads: Roads, rows: Array, schedule: Schedule) -> Array:
    """(rows, works, fields), as the kernel takes them."""
    treatment = schedule.treatment
    renews = effects.renews[treatment]
    effect = np.where(renews, _RENEWS, _SEALS * (effects.size[treatment] > 0))
    number = np.where(renews, (effects.renews.cumsum() - 1)[treatment], effects.table[treatment])

    share, carry = seal_shares(schedule, effects)
    share = share * carry ** np.broadcast_to(roads.start.past_seals, len(roads.pace))[rows, None]
    share = np.where(renews, np.where(effects.remembers[treatment], share, 1), share * effects.size[treatment])
    pace = roads.pace[rows, None] * effects.of_thickness(treatment, schedule.millimetres)
    draw = np.broadcast_to(1 + np.arange(treatment.shape[1]), treatment.shape)

    has_seen = np.zeros(len(effects.renews), bool)
    has_seen[[number for number, renewal in effects.renewals.items() if renewal.covered]] = True
    is_blind = has_seen[treatment] & (renews.cumsum(axis=1) == 1) & (schedule.years <= roads.unknown_until[rows, None])
    return np.stack([schedule.years, effect, number, share, pace, draw, is_blind], axis=2, dtype=float)


class Lots:
    """Some `rows` of sections, each under its own plan of the `schedule`, at `years` that are in order."""

    def __init__(self, schedule: Schedule, rows: Array, years: Array, samples: int, rng: np.random.Generator) -> None:
        self.schedule, self.rows = schedule, rows
        self.years = np.array(years, dtype=float)
        self.seed = int(rng.integers(2**63))
        self.shape = len(rows), len(self.years), samples

    def _draw(self, number: int, effects: Effects, roads: Roads, **asked: Any) -> None:
        wear, renewals = effects.wear, list(effects.renewals.values())
        kernel.drawn_ratings(
            *law_for_kernel(wear),
            effects.gain_tables,
            stacked([_packed(renewal) for renewal in renewals], rows=8),
            np.array([(one.log_std, one.wander, one.ageing) for one in renewals], dtype=float).reshape(-1, 3),
            wear.loading,
            float(wear.curve.at(0)),
            self.seed,
            number,
            roads.start.take(self.rows).packed(),
            roads.log_std[self.rows],
            _works(effects, roads, self.rows, self.schedule),
            self.years,
            **asked,
        )

    def ratings(self, number: int, effects: Effects, roads: Roads) -> Array:
        """(rows, years, samples): what surveys read. Each rating has its own `number`."""
        ratings = np.empty(self.shape)
        self._draw(number, effects, roads, ratings=ratings)
        return ratings

    def count_reached(self, number: int, effects: Effects, roads: Roads, value: float, counts: Array) -> None:
        """Add 1 to the `counts`, which are bytes, for each survey that reads that value or worse."""
        curve, limit = effects.wear.curve, effects.wear.reached_at(value)
        place = float(curve.first_place(limit)) - _ROUNDING
        if curve.trend * (limit - curve.rating[-1]) > 0:
            place = np.inf
        elif curve.trend * (limit - curve.rating[0]) <= 0:
            place = -np.inf
        self._draw(number, effects, roads, counts=counts, limit=limit, limit_place=place)
