"""Roads drawn by lot, which need no integral. A road is not its reading, so its luck has separate parts.

- Its **pace** and its **level** last as long as its surface.
- Its **wander** is a random walk, so that ln of its pace over h years has the variance wander²/(h + 1).
- The **raters' error** is new at each survey.

At any one date the parts add up to the integral's single score, each weighted by its share of the scatter then. So the
two ways agree on each date's chances, and differ in how often some one of several surveys finds a limit passed. Works
act on each road's own rating. The steps are in `_kernels/drawing.h`.
"""

import numpy as np

from pavopt._core.arrays import Array
from pavopt._kernels import sections as kernel
from pavopt.condition.ratings.effects import Effects, Renewal, stacked
from pavopt.condition.ratings.integral import Roads
from pavopt.condition.ratings.spans import law_for_kernel
from pavopt.condition.ratings.stretches import seal_shares
from pavopt.condition.treatments import ByBefore, Schedule

_SEALS, _RENEWS = 1, 2  # as in drawing.h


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
        self.schedule, self.rows, self.samples = schedule, rows, samples
        self.years = np.array(years, dtype=float)
        self.seed = int(rng.integers(2**63))

    def ratings(self, number: int, effects: Effects, roads: Roads, *, is_read: bool = True) -> Array:
        """(rows, years, samples): what surveys read, or else the roads' own ratings. Each rating has its `number`."""
        wear, renewals = effects.wear, list(effects.renewals.values())
        ratings = np.empty((len(self.rows), len(self.years), self.samples))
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
            is_read,
            ratings,
        )
        return ratings

    def has_reached(self, number: int, effects: Effects, roads: Roads, value: float) -> Array:
        """Whether each survey reads that value or worse."""
        readings, threshold = self.ratings(number, effects, roads), effects.wear.reached_at(value)
        return np.asarray(readings >= threshold if effects.wear.curve.trend > 0 else readings <= threshold)
